import { PepsiError } from 'pepsi-psi/backend';
import { Excerpt, excerptRowBytes, KEY_CHUNK_ROWS, type ServerSet } from '#sets';
import { rangeOf } from '../hashing/bin-shape.js';
import { createHasher, type Binning } from '../hashing/hasher.js';
import type { TableSource } from '../plan/matcher.js';
import { HASH_WORDS } from './identity.js';

/** The entries of one bin. */
export interface Bin {
  readonly index: number;
  /** What is left of each entry's hash. */
  readonly hashes: Uint32Array;
  /** Each entry's row of `set`, if the function reads any data. */
  readonly rows: Int32Array;
  readonly set: ServerSet;
}

/** A pass over the ids is quick, so they are collected in strips that take little memory. */
const STRIP_BYTES = { least: 2 ** 24, most: 2 ** 27 };

/** The most memory for a strip, beside a table that may take so much. */
export function stripBytesFor(budgetBytes: number): number {
  return Math.min(STRIP_BYTES.most, Math.max(STRIP_BYTES.least, budgetBytes / 2));
}

/**
 * The server's bins from `start` up to `end`, each with every id that may lie there.
 *
 * @param capacity - The most entries in a bin.
 * @throws {@link PepsiError} `HASHING_FAILED` if one has more. An id is never dropped.
 */
export function* collectBins(
  source: TableSource,
  binning: Binning,
  capacity: number,
  { start, end }: { start: number; end: number },
): Generator<Bin> {
  const { set, readKeys, withRows, data, budgetBytes } = source;
  const hasher = createHasher(binning);
  const columns = data && { ...set, ...data.columns };
  const entryBytes = 4 * (HASH_WORDS + Number(withRows)) + (columns ? excerptRowBytes(columns) : 0);
  const widest = Math.max(1, Math.floor(stripBytesFor(budgetBytes) / (capacity * entryBytes)));

  /** One pass over the ids, for bins of one hash function. */
  function* strip(hash: number, first: number, count: number): Generator<Bin> {
    const hashes = new Uint32Array(count * capacity * HASH_WORDS);
    const rows = new Int32Array(withRows ? count * capacity : 0);
    const loads = new Int32Array(count);
    const excerpt = data && new Excerpt(columns!, data.reader, Math.min(rows.length, set.size));
    for (let firstRow = 0; firstRow < set.size; firstRow += KEY_CHUNK_ROWS) {
      const keys = readKeys(firstRow / KEY_CHUNK_ROWS);
      const { bins, tags } = hasher.locate(keys, hash);
      for (let row = 0; row < bins.length; row++) {
        const bin = bins[row] - first;
        if (bin < 0 || bin >= count) continue;
        if (loads[bin] === capacity) throw overflow(capacity);
        const cell = bin * capacity + loads[bin]++;
        for (let word = 0; word < HASH_WORDS; word++) {
          hashes[cell * HASH_WORDS + word] = tags[row * HASH_WORDS + word];
        }
        if (withRows) rows[cell] = excerpt?.append(firstRow + row, keys, row) ?? firstRow + row;
      }
    }
    const held = excerpt?.toSet() ?? set;
    for (let bin = 0; bin < count; bin++) {
      const [from, to] = [bin * capacity, bin * capacity + loads[bin]];
      const own = hashes.subarray(from * HASH_WORDS, to * HASH_WORDS);
      yield { index: first + bin, hashes: own, rows: rows.subarray(from, to), set: held };
    }
  }

  for (let hash = 0; hash < binning.hashCount; hash++) {
    const { first, size } = rangeOf(binning, hash);
    const last = Math.min(end, first + size);
    for (let bin = Math.max(start, first); bin < last; bin += widest) {
      yield* strip(hash, bin, Math.min(widest, last - bin));
    }
  }
}

function overflow(capacity: number): PepsiError {
  return new PepsiError(
    'HASHING_FAILED',
    `A bin holds more than the ${capacity} entries of the plan. Plan again with a new seed.`,
  );
}
