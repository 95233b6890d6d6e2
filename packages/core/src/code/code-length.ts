import { leastSuchThat } from '../search.js';

/** The number of ways to choose k of n. */
export function binomial(n: number, k: number): bigint {
  let result = 1n;
  for (let i = 1; i <= k; i++) result = (result * BigInt(Math.max(0, n - k + i))) / BigInt(i);
  return result;
}

/** The shortest length (ℓ) at which there are `count` codewords of the given weight (h). */
export function codeLength(count: bigint, hammingWeight: number): number {
  return leastSuchThat((length) => binomial(length, hammingWeight) >= count, hammingWeight)!;
}
