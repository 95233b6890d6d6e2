import type { Needs, Rotation } from 'pepsi-psi/backend';
import type { KeyShape, Chain } from './parameters.js';

/** What a key-switching key is for. */
export type KeyName = Rotation | 'relinearization';

/** A key that a circuit needs. */
export interface KeyUse {
  readonly name: KeyName;
  /** The layers that may use it, in rising order. */
  readonly layers: readonly number[];
}

/**
 * The primes of a key from a secret s′ to s. Each of its digits is an encryption of zero, with P·s′
 * added to c0 modulo that digit's own primes, where P is the product of the key's special primes.
 */
export interface KeyLayout extends KeyShape {
  readonly name: KeyName;
  /** The highest level at which it switches. */
  readonly level: number;
  /** The data primes of that level, and then its special primes. */
  readonly primes: readonly bigint[];
}

/** SEAL's keys are hybrid ones in the simplest shape. */
const SEAL_SHAPE: KeyShape = { digitSize: 1, specialCount: 1 };

/** The key-switching keys that a circuit needs, in the order in which they are sent. */
export function keyUses({ layers, rotations, rotationLayers }: Needs): KeyUse[] {
  const indices = [...layers.keys()];
  const products = indices.filter((index) => layers[index].operation === 'multiply');
  const rotating = [...new Set(rotations)].map((name) => {
    const first = rotationLayers?.[rotations.indexOf(name)] ?? 0;
    return { name, layers: indices.filter((index) => index >= first && layers[index].rotates) };
  });
  return products.length > 0
    ? [{ name: 'relinearization', layers: products }, ...rotating]
    : rotating;
}

/** The level that a hybrid key is made for. One that no layer uses gets the lowest. */
export function levelOf({ layers }: KeyUse, levels: readonly number[]): number {
  return levels[layers.at(0) ?? levels.length - 1];
}

/** The layout of each key that a circuit needs. */
export function keyLayouts(needs: Needs, chain: Chain): KeyLayout[] {
  const { primes, specialPrimes, keys, levels } = chain;
  return keyUses(needs).map((use) => {
    const { digitSize, specialCount } = keys ? keys[use.name] : SEAL_SHAPE;
    const level = keys ? levelOf(use, levels) : primes.length;
    const own = primes.slice(0, level).concat(specialPrimes.slice(0, specialCount));
    return { digitSize, specialCount, name: use.name, level, primes: own };
  });
}

/** The primes of the public encryption key. Beside hybrid keys it is made for the last layer only. */
export function encryptionKeyPrimes({ primes, specialPrimes, keys, levels }: Chain): bigint[] {
  return keys ? primes.slice(0, levels.at(-1)) : [...primes, ...specialPrimes];
}

/** How many digits a polynomial has at some level. */
export function digitCount(level: number, digitSize: number): number {
  return Math.ceil(level / digitSize);
}

/** For each digit of a polynomial at some level, the indices of its data primes. */
export function digitsOf(level: number, digitSize: number): number[][] {
  const digits: number[][] = [];
  for (let row = 0; row < level; row++) (digits[Math.floor(row / digitSize)] ??= []).push(row);
  return digits;
}

/** The Euclidean norm of the digits' moduli. A key switch's noise grows with its ratio to P. */
export function digitNorm(primes: readonly bigint[], level: number, digitSize: number): number {
  const moduli = new Array<number>(digitCount(level, digitSize)).fill(1);
  for (let row = 0; row < level; row++) moduli[Math.floor(row / digitSize)] *= Number(primes[row]);
  return Math.hypot(...moduli);
}
