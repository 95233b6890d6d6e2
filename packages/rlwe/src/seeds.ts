import { keyStream } from '#backend';

/** The length of the seed that stands for a uniform polynomial beside hybrid keys. */
export const HYBRID_SEED_BYTES = 32;

/**
 * The uniform residues that a seed stands for modulo one prime below 2^30.
 *
 * They come from ChaCha20 under the seed, with the prime and a count of attempts as the first two
 * words of the nonce. Each attempt gives a word for each residue still missing.
 * Those below the largest multiple of the prime that
 * 32 bits hold are reduced, and the others are passed over.
 */
export function expandSeed(seed: Uint8Array, degree: number, prime: number): Int32Array {
  const limit = 2 ** 32 - (2 ** 32 % prime);
  const residues = new Int32Array(degree);
  for (let attempt = 0, filled = 0; filled < degree; attempt++) {
    const words = keyStream(seed, [prime, attempt, 0], degree - filled);
    for (let at = 0; at < words.length; at++) {
      // Several times as fast as `%`, on words that are not small integers.
      if (words[at] < limit) residues[filled++] = words[at] - Math.floor(words[at] / prime) * prime;
    }
  }
  return residues;
}
