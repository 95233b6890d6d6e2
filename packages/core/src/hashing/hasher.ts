import { encryptBlocks } from '#backend';
import type { IdKind } from '#sets';
import { deriveKey, SeededStream } from '../random.js';
import { rangeOf, type BinShape } from './bin-shape.js';
import { Segments, type Segmentation } from './segments.js';

/** The longest tag of a text id: an AES block less the word that picks the bin. */
export const MAX_EFFECTIVE_BITS = 96;

/** The public choices that decide where ids go. */
export interface Binning extends BinShape, Segmentation {
  readonly ids: IdKind;
  /** Whether a `uint32` id is hashed as the digest of a text id is. By default bin and tag determine it. */
  readonly longTags?: boolean;
  readonly effectiveBits: number;
  readonly seed: Uint8Array;
}

/** Where some ids land under one hash function. */
export interface Locations {
  /** The server's bin for each id: the client's bin, in the segment that the tag's low bits name. */
  readonly bins: Uint32Array;
  /** What stands for each id in its bin, as `tagWords` little-endian words: its codeword's rank. */
  readonly tags: Uint32Array;
}

/** Permutation-based hashing: a keyed permutation of an id is split into a bin and a tag. */
export interface Hasher {
  /** The words in one tag. */
  readonly tagWords: number;
  /** Locates the ids with these keys under hash function `index`. */
  locate(keys: Uint32Array, index: number): Locations;
}

/** How many tags `uint32` ids can have in one bin: each remainder, under each function that fills it. */
export function exactTagCount(shape: BinShape): number {
  return functionsPerBin(shape) * Math.ceil(2 ** 32 / rangeOf(shape, 0).size);
}

function functionsPerBin({ partitioned, hashCount }: BinShape): number {
  return partitioned ? 1 : hashCount;
}

/** Builds the hash functions that both parties derive from the plan. */
export function createHasher(binning: Binning): Hasher {
  const hasher =
    binning.ids === 'uint32' && !binning.longTags ? exactHasher(binning) : lossyHasher(binning);
  const segments = new Segments(binning);
  const { tagWords } = hasher;
  return {
    tagWords,
    locate(keys, index) {
      const { bins, tags } = hasher.locate(keys, index);
      const { first } = rangeOf(binning, index);
      for (let row = 0; row < bins.length; row++) {
        bins[row] = segments.slotOf(first + bins[row], tags[row * tagWords] & (segments.count - 1));
      }
      return { bins, tags };
    },
  };
}

/**
 * Bin and tag together determine the id, so there are no false matches. Where hash functions share
 * bins the tag must name the function, which the paper's does not: two ids can share a bin and a
 * remainder under two of them.
 *
 * Like the next hasher, it counts bins from the start of the function's range.
 */
function exactHasher(binning: Binning): Hasher {
  const tagWords = exactTagCount(binning) > 2 ** 32 ? 2 : 1;
  const sharing = functionsPerBin(binning);
  const rounds = Array.from({ length: binning.hashCount }, (_, index) =>
    feistelRounds(binning.seed, index),
  );

  return {
    tagWords,
    locate(keys, index) {
      const { size } = rangeOf(binning, index);
      const images = permuteWords(keys, rounds[index]);
      const tags = new Uint32Array(keys.length * tagWords);
      for (let row = 0; row < keys.length; row++) {
        const remainder = Math.floor(images[row] / size);
        const tag = remainder * sharing + (index % sharing);
        images[row] -= remainder * size;
        tags[row * tagWords] = tag;
        if (tagWords === 2) tags[row * tagWords + 1] = tag / 2 ** 32;
      }
      return { bins: images, tags };
    },
  };
}

/** The first word of an AES image of the digest picks the bin; the rest is cut down to the tag. */
function lossyHasher(binning: Binning): Hasher {
  const { effectiveBits, seed } = binning;
  const tagWords = Math.ceil(effectiveBits / 32);
  const spareBits = 32 * tagWords - effectiveBits;
  return {
    tagWords,
    locate(keys, index) {
      const key = deriveKey(seed, `hash ${index}`).subarray(0, 16);
      const images = encryptBlocks(key, binning.ids === 'text' ? keys : widen(keys));
      const count = images.length / 4;
      const { size } = rangeOf(binning, index);
      const located = { bins: new Uint32Array(count), tags: new Uint32Array(count * tagWords) };
      for (let row = 0; row < count; row++) {
        located.bins[row] = images[4 * row] % size;
        for (let word = 0; word < tagWords; word++) {
          const drop = word === tagWords - 1 ? spareBits : 0;
          located.tags[row * tagWords + word] = images[4 * row + 1 + word] >>> drop;
        }
      }
      return located;
    },
  };
}

/** Each word as a block of its own. */
function widen(words: Uint32Array): Uint32Array {
  const blocks = new Uint32Array(4 * words.length);
  for (let row = 0; row < words.length; row++) blocks[4 * row] = words[row];
  return blocks;
}

const FEISTEL_ROUNDS = 6;
const HALF = 2 ** 16;

/** Each round function is a whole random table, so runs of ids spread like random ones. */
function feistelRounds(seed: Uint8Array, index: number): Uint16Array {
  const words = new SeededStream(seed, `hash ${index}`).words((FEISTEL_ROUNDS * HALF) / 2);
  return new Uint16Array(words.buffer);
}

/** A Feistel network on 16-bit halves, round by round so that one table at a time is in cache. */
function permuteWords(words: Uint32Array, tables: Uint16Array): Uint32Array {
  const state = words.slice();
  for (let table = 0; table < tables.length; table += HALF) {
    for (let row = 0; row < state.length; row++) {
      const right = state[row] & 0xffff;
      state[row] = (right << 16) | ((state[row] >>> 16) ^ tables[table + right]);
    }
  }
  return state;
}
