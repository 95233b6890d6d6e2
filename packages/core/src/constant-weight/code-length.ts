import { binomial } from '#backend';
import { leastSuchThat } from '../search.js';

/** The shortest length (ℓ) at which there are `count` codewords of the given weight (h). */
export function codeLength(count: bigint, hammingWeight: number): number {
  return leastSuchThat((length) => binomial(length, hammingWeight) >= count, hammingWeight)!;
}
