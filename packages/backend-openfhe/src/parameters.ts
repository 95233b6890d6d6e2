import type { JsonObject, Needs, Rotation, Sizes } from 'pepsi-psi/backend';

/**
 * What the adapter asks of OpenFHE. The bindings cannot name primes or mix their sizes, so a modulus
 * chain is a count and a width. N and t are in the needs.
 */
export interface OpenFheParameters extends JsonObject {
  /** The scheme. */
  readonly scheme: 'bfv' | 'bgv';
  /** The width of every prime of the ciphertext modulus. */
  readonly primeBits: number;
  /** How many primes a fresh ciphertext has. A ciphertext with k primes is at *level* k. */
  readonly primeCount: number;
}

/** An evaluation key: the one that products need, or the one for a rotation. */
export type KeyName = 'relinearize' | Rotation;

/** The longest chain on offer. A key grows with its square, and WebAssembly has 4 GB. */
export const MAX_PRIMES = 16;

/** Every prime is at least 2^(primeBits - this). Planning assumes it and contexts check it. */
export const PRIME_SHORTFALL_BITS = 0.25;

/** The evaluation keys that some needs take, in their order on the wire. */
export function keyNames({ layers, rotations }: Needs): KeyName[] {
  const multiplies = layers.some((layer) => layer.operation === 'multiply');
  return [...(multiplies ? (['relinearize'] as const) : []), ...new Set(rotations)];
}

/** A ciphertext and the public key are two polynomials; an evaluation key is two for each prime. */
export function sizesOf(needs: Needs, { primeBits, primeCount }: OpenFheParameters): Sizes {
  const { slots } = needs.space;
  const output = (2 * slots * primeBits) / 8;
  const input = output * primeCount;
  return {
    publicKeys: input * (1 + keyNames(needs).length * primeCount),
    input,
    output,
    resident: 2 * slots * 8 * primeCount,
  };
}

/**
 * The multiplicative depth to ask for, so that OpenFHE makes a chain of the wanted length.
 *
 * Its BFV derives the length from a noise estimate that has no place for weights, plaintext
 * products or flooding. This inverts that estimate (`ParamsGenBFVRNSInternal`), and takes the depth
 * that lands nearest the middle of the last prime, where a small change upstream does not matter.
 *
 * @returns Nothing if no depth gives that length safely.
 */
export function depthToAskFor(
  { slots, plaintextModulus: t }: Needs['space'],
  { scheme, primeBits, primeCount }: OpenFheParameters,
): number | undefined {
  if (scheme === 'bgv') return primeCount - 1;
  const [expansion, maxError] = [2 * Math.sqrt(slots), 6 * 3.19];
  const growth = 8 * slots * t;
  const fresh = maxError * (1 + 2 * expansion);
  const keySwitch = expansion * primeCount * 2 ** (primeBits - 1) * maxError;
  const offCentre = (depth: number): number =>
    Math.log2(4 * t) +
    (depth - 1) * Math.log2(growth) +
    Math.log2(growth * fresh + depth * keySwitch) -
    (primeCount - 0.5) * primeBits;
  const depth = Math.max(1, 1 + Math.round(-offCentre(1) / Math.log2(growth)));
  return Math.abs(offCentre(depth)) < primeBits / 2 - 2 ? depth : undefined;
}
