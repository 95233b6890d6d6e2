import { PepsiError, WideSlots, type Context, type Slots, type ValueColumn } from 'pepsi-psi/core';
import { wordsOf } from './values.js';

/** The representative of x in [0, modulus). */
export function residue(x: bigint, modulus: bigint): bigint {
  return ((x % modulus) + modulus) % modulus;
}

/** The integer of least size with the given residues modulo distinct primes. */
export function fromResidues(residues: readonly bigint[], primes: readonly bigint[]): bigint {
  let [x, product] = [0n, 1n];
  primes.forEach((prime, index) => {
    const inverse = power(product, prime - 2n, prime);
    x += product * residue((residues[index] - x) * inverse, prime);
    product *= prime;
  });
  return 2n * x > product ? x - product : x;
}

function power(base: bigint, exponent: bigint, modulus: bigint): bigint {
  if (exponent === 0n) return 1n;
  const root = power(base, exponent / 2n, modulus);
  return (root * root * (exponent % 2n === 1n ? base : 1n)) % modulus;
}

/** (r + v) mod p in the slot of each entry. A dummy never matches, so its slot is left zero. */
export function addValuesModulo(
  p: number,
  r: Slots,
  column: ValueColumn,
  entries: Int32Array,
): Slots {
  const v = wordsOf(column);
  const twoTo32 = 2 ** 32 % p;
  const twoTo48 = 2 ** 48 % p;
  const result = new Uint32Array(r.length);
  for (let slot = 0; slot < entries.length; slot++) {
    const row = entries[slot];
    if (row < 0) continue;
    // The high word goes in as two halves, the upper one signed, to keep |x| below 2^47 and exact.
    const high = v[2 * row + 1];
    const x = r[slot] + v[2 * row] + (high & 0xffff) * twoTo32 + (high >> 16) * twoTo48;
    result[slot] = x - Math.floor(x / p) * p;
  }
  return result;
}

/** Cuts residues modulo p into limbs for the main circuit. */
export function residueLimbs(context: Context<unknown>, p: number, residues: Slots): Slots[] {
  const wide = new WideSlots(context, WideSlots.bitsFor(p));
  wide.words.set(residues);
  return wide.toLimbs();
}

/**
 * Takes what {@link residueLimbs} made from `limbs`.
 *
 * @throws {@link PepsiError} `MALFORMED_MESSAGE`.
 */
export function takeResidues(
  context: Context<unknown>,
  p: number,
  limbs: Iterator<Slots, undefined>,
): Slots {
  const { words } = WideSlots.fromLimbs(context, WideSlots.bitsFor(p), limbs);
  if (words.every((word) => word < p)) return words;
  throw new PepsiError('MALFORMED_MESSAGE', 'The response has a residue that is out of range.');
}
