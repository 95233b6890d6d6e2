import type { Polynomial } from './engine.js';
import { randomWords } from './random.js';

/** A residue below 2^30, shifted by one limb, is still exact in a double. */
const LIMB_BITS = 22;

/**
 * A polynomial whose coefficients are `scale` times independent integers, uniform in
 * [−2^(width − 1), 2^(width − 1)), from the platform's cryptographic generator.
 */
export function sampleFlood(
  degree: number,
  primes: readonly bigint[],
  width: number,
  scale: number,
): Polynomial {
  // Each integer is a run of limbs, the most significant first.
  const count = Math.ceil(width / LIMB_BITS);
  const limbs = randomWords(degree * count);
  for (let at = 0; at < limbs.length; at++) limbs[at] >>>= 32 - LIMB_BITS;
  for (let at = 0; at < limbs.length; at += count) limbs[at] >>>= count * LIMB_BITS - width;

  const flood = new Uint32Array(2 * degree * primes.length);
  let integers: bigint[] | undefined;
  primes.forEach((prime, row) => {
    const residues = flood.subarray(2 * degree * row, 2 * degree * (row + 1));
    const shift = prime - ((BigInt(scale) << BigInt(width - 1)) % prime);
    if (prime < 2 ** 30) {
      reduceSmall(limbs, count, scale, Number(shift), Number(prime), residues);
    } else {
      integers ??= toIntegers(limbs, count, BigInt(scale));
      const wide = new BigUint64Array(residues.buffer, residues.byteOffset, degree);
      for (let at = 0; at < degree; at++) wide[at] = (integers[at] + shift) % prime;
    }
  });
  return flood;
}

/** Horner's rule on the scaled limbs, in doubles: every sum stays below 2^53. */
function reduceSmall(
  limbs: Uint32Array,
  count: number,
  scale: number,
  shift: number,
  prime: number,
  into: Uint32Array,
): void {
  for (let at = 0, next = 0; at < into.length; at += 2) {
    let residue = 0;
    for (const end = next + count; next < end; next++) {
      const value = residue * 2 ** LIMB_BITS + limbs[next] * scale;
      // The quotient is below 2^23 and no nearer than 2^-30 to the next integer, so it floors right.
      residue = value - Math.floor(value / prime) * prime;
    }
    residue += shift;
    into[at] = residue >= prime ? residue - prime : residue;
  }
}

function toIntegers(limbs: Uint32Array, count: number, scale: bigint): bigint[] {
  const integers: bigint[] = [];
  for (let next = 0; next < limbs.length;) {
    const end = next + count;
    let integer = BigInt(count % 2 === 1 ? limbs[next++] : 0);
    for (; next < end; next += 2) {
      const pair = limbs[next] * 2 ** LIMB_BITS + limbs[next + 1];
      integer = (integer << BigInt(2 * LIMB_BITS)) + BigInt(pair);
    }
    integers.push(integer * scale);
  }
  return integers;
}
