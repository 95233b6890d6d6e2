import type { SlotSpace } from 'pepsi-psi/backend';
import { isPrime } from '#backend';

/** How far the downward search for primes of one size and ring degree has come. */
interface Scan {
  readonly found: bigint[];
  next: bigint;
}

const scans = new Map<number, Scan>();

/** The number of binary digits of a positive integer. */
export function bitLength(value: bigint): number {
  const digits = value.toString(16);
  return 4 * (digits.length - 1) + 32 - Math.clz32(parseInt(digits[0], 16));
}

/** The size of the narrowest primes that lie above t. */
export function leastPrimeBits({ plaintextModulus }: SlotSpace): number {
  return Math.floor(Math.log2(plaintextModulus)) + 1;
}

/** The product of some integers. */
export function product(factors: readonly bigint[]): bigint {
  return factors.reduce((result, factor) => result * factor, 1n);
}

/**
 * Distinct primes above t that are 1 modulo 2N, each the largest left of its size. Small sizes hold
 * few such primes, so a size that has run out gives way to the next, up to `maxBits`.
 *
 * @param taken - Primes not to use.
 * @returns `undefined` if there are not enough.
 */
export function findPrimes(
  space: SlotSpace,
  sizes: readonly number[],
  maxBits: number,
  taken: readonly bigint[] = [],
): bigint[] | undefined {
  const primes = [...taken];
  for (const size of sizes) {
    let prime: bigint | undefined;
    for (let bits = size; prime === undefined; bits++) {
      if (bits > maxBits) return undefined;
      prime = largestUnused(space, bits, primes);
    }
    primes.push(prime);
  }
  return primes.slice(taken.length);
}

function largestUnused(space: SlotSpace, bits: number, used: bigint[]): bigint | undefined {
  for (let rank = 0; ; rank++) {
    const prime = nthLargest(space.slots, bits, rank);
    if (prime === undefined || prime <= space.plaintextModulus) return undefined;
    if (!used.includes(prime)) return prime;
  }
}

function nthLargest(degree: number, bits: number, rank: number): bigint | undefined {
  const step = BigInt(2 * degree);
  const scan = scans.get(degree + bits) ?? { found: [], next: (1n << BigInt(bits)) - step + 1n };
  scans.set(degree + bits, scan);
  for (; scan.found.length <= rank && scan.next > 1n << BigInt(bits - 1); scan.next -= step) {
    if (isPrime(scan.next)) scan.found.push(scan.next);
  }
  return scan.found.at(rank);
}
