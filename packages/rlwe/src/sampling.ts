import { randomWords } from './random.js';

/** SEAL's errors count this many coins for and as many against: a deviation of 3.24. */
const COINS = 21;

/** Coefficients uniform in {−1, 0, 1}. */
export function sampleTernary(count: number): Int32Array {
  const coefficients = new Int32Array(count);
  for (let filled = 0; filled < count;) {
    for (const word of randomWords(count - filled)) {
      // 2^32 − 1 values split evenly in three.
      if (word !== 0) coefficients[filled++] = (word % 3) - 1;
    }
  }
  return coefficients;
}

/** Coefficients from SEAL's error distribution, a centred binomial. */
export function sampleError(count: number): Int32Array {
  const words = randomWords(2 * count);
  const coefficients = new Int32Array(count);
  for (let at = 0; at < count; at++) {
    coefficients[at] =
      ones(words[2 * at] >>> (32 - COINS)) - ones(words[2 * at + 1] >>> (32 - COINS));
  }
  return coefficients;
}

/** The number of set bits, without a branch or a table. */
function ones(word: number): number {
  const pairs = word - ((word >>> 1) & 0x55555555);
  const nibbles = (pairs & 0x33333333) + ((pairs >>> 2) & 0x33333333);
  return Math.imul((nibbles + (nibbles >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24;
}
