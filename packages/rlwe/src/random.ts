/** The most that `crypto.getRandomValues` fills in one call. */
const WORDS_PER_CALL = 16384;

/** Any number of words from the platform's cryptographic generator. */
export function randomWords(count: number): Uint32Array {
  const words = new Uint32Array(count);
  for (let at = 0; at < count; at += WORDS_PER_CALL) {
    crypto.getRandomValues(words.subarray(at, at + WORDS_PER_CALL));
  }
  return words;
}
