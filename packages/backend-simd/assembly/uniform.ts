// The uniform polynomial that a seed stands for, as SEAL samples it.
import { BLOCK_BYTES, writeBlock } from './blake2x';

const BLOCK_WORDS: u32 = BLOCK_BYTES / 8;
const BLOCK = memory.data(BLOCK_BYTES, 16);
const SPARE_BLOCK = memory.data(BLOCK_BYTES, 16);

/**
 * Reduces N 64-bit words of the seed's stream, from word `first` on, modulo p. A word that is not
 * below `limit` is replaced by the next spare one; those start after the words of all primes.
 *
 * @returns The index of the next spare word.
 */
export function sampleUniform(
  out: usize,
  seed: usize,
  first: u32,
  spare: u32,
  limit: u64,
  n: u32,
  prime: u32,
): u32 {
  for (let index: u32 = 0; index < n; index++) {
    const place = (first + index) % BLOCK_WORDS;
    if (index === 0 || place === 0) writeBlock(BLOCK, seed, (first + index) / BLOCK_WORDS);
    let word = load<u64>(BLOCK + 8 * place);
    for (; word >= limit; spare++) {
      writeBlock(SPARE_BLOCK, seed, spare / BLOCK_WORDS);
      word = load<u64>(SPARE_BLOCK + 8 * (spare % BLOCK_WORDS));
    }
    store<u32>(out + 4 * index, <u32>(word % <u64>prime));
  }
  return spare;
}
