import { PepsiError } from 'pepsi-psi/backend';
import type { Column } from '#backend';
import {
  Excerpt,
  excerptRowBytes,
  KEY_CHUNK_ROWS,
  keysInMemory,
  type Data,
  type DataReader,
  type KeyReader,
  type ServerSet,
} from '#sets';
import type { BatchRange } from '../hashing/batch-range.js';
import { MAX_HASH_COUNT } from '../hashing/bin-shape.js';
import { EMPTY } from '../hashing/cuckoo.js';
import { createHasher, type Binning, type Hasher, type Locations } from '../hashing/hasher.js';
import { Segments } from '../hashing/segments.js';

/** How a set is laid out, and how much of the layout may be in memory. */
export interface ServerTableOptions {
  readonly binning: Binning;
  readonly slots: number;
  /** The plan's bound on any bin (μ). */
  readonly binLoad: number;
  /** Whether to remember which row of the set each entry came from. */
  readonly withRows: boolean;
  /** The most memory for the entries at hand. */
  readonly budgetBytes: number;
  /** Reads the set's keys, on every pass. By default they are in memory. */
  readonly readKeys?: KeyReader;
  /** Columns that are not in memory, of which each window copies its own rows. Needs `withRows`. */
  readonly data?: { readonly reader: DataReader; readonly columns: Data };
}

/** The entries of a run of batches. */
interface Window extends BatchRange {
  readonly tags: Uint32Array;
  readonly rows: Int32Array;
  /** What `rows` are rows of. */
  readonly set: ServerSet;
}

/** Where one hash function puts one chunk of keys. */
interface Chunk extends Locations {
  readonly firstRow: number;
  readonly keys: Uint32Array;
  readonly hash: number;
}

/**
 * The server's side of the hashing (T_s): every id in each of its candidate bins.
 *
 * The bins are cut into tables of one ciphertext's width. A batch is the i-th entry of every bin of
 * one table; batches are numbered table by table. Those past a table's fullest bin would hold only
 * dummies and are left out, so the time of a query shows that bin's load.
 *
 * Only a window of batches is in memory. Another window costs one more pass over the ids, and
 * over any data that was left in a file.
 */
export class ServerTable {
  /** The number of batches in all tables. */
  readonly batchCount: number;
  private readonly hasher: Hasher;
  private readonly loads: Uint32Array;
  /** The first batch of each table, and then `batchCount`. */
  private readonly firstBatch: Uint32Array;
  private window?: Window;

  /** @throws {@link PepsiError} `HASHING_FAILED` if a bin overflows. An id is never dropped. */
  constructor(
    private readonly set: ServerSet,
    private readonly options: ServerTableOptions,
  ) {
    const { binning, slots, binLoad } = options;
    this.hasher = createHasher(binning);
    const loads = (this.loads = new Uint32Array(binning.bins));
    for (const { bins } of this.entries()) {
      for (let row = 0; row < bins.length; row++) loads[bins[row]]++;
    }
    this.firstBatch = new Uint32Array(binning.bins / slots + 1);
    for (let table = 0; table < binning.bins / slots; table++) {
      // An empty table keeps one batch, so that every response is made in the same way.
      const fullest = this.loadsOf(table).reduce((a, b) => Math.max(a, b), 1);
      if (fullest > binLoad) {
        throw new PepsiError(
          'HASHING_FAILED',
          `A bin holds more than the ${binLoad} entries of the plan. Plan again with a new seed.`,
        );
      }
      this.firstBatch[table + 1] = this.firstBatch[table] + fullest;
    }
    this.batchCount = this.firstBatch[binning.bins / slots];
  }

  /** The first batch of a table. */
  startOf(table: number): number {
    return this.firstBatch[table];
  }

  /** The part of `range` that lies in each table it touches. */
  *byTable(range: BatchRange): Generator<BatchRange & { readonly table: number }> {
    for (let table = 0; table + 1 < this.firstBatch.length; table++) {
      const start = Math.max(range.start, this.firstBatch[table]);
      const end = Math.min(range.end, this.firstBatch[table + 1]);
      if (start < end) yield { table, start, end };
    }
  }

  /** The most batches that the budget lets one window have. */
  get windowBatches(): number {
    const { slots, withRows, budgetBytes, data } = this.options;
    const dataBytes = data ? excerptRowBytes({ ...this.set, ...data.columns }) : 0;
    const batchBytes = slots * (4 * (this.hasher.tagWords + Number(withRows)) + dataBytes);
    return Math.max(1, Math.floor(budgetBytes / batchBytes));
  }

  /** Brings in as much from the start of `range` as the budget allows, unless all of that is in. */
  hold({ start, end }: BatchRange): void {
    const length = Math.min(end - start, this.windowBatches);
    if (length === 0 || this.has(start, start + length)) return;
    this.drop();
    this.window = this.collect({ start, end: start + length });
  }

  /** Frees the batches at hand. */
  drop(): void {
    this.window = undefined;
  }

  /** The tags of one batch. A new window, if one is needed, reaches at most to `end`. */
  column(table: number, batch: number, end: number): Column {
    const { start, tags } = this.windowAt(batch, end);
    const width = this.options.slots * this.hasher.tagWords;
    const depth = batch - this.firstBatch[table];
    const loads = this.loadsOf(table);
    const occupied = new Uint8Array(loads.length);
    for (let slot = 0; slot < loads.length; slot++) occupied[slot] = (depth - loads[slot]) >>> 31;
    return { tags: tags.subarray((batch - start) * width, (batch - start + 1) * width), occupied };
  }

  /** The batch after the last that is in memory together with this one. */
  windowEnd(batch: number, end: number): number {
    return this.windowAt(batch, end).end;
  }

  /** A set that holds the entries of one batch: the whole set, unless its data is in a file. */
  setOf(batch: number, end: number): ServerSet {
    return this.options.data ? this.windowAt(batch, end).set : this.set;
  }

  /** The row of {@link setOf} in each slot of one batch, or −1 for a dummy. Needs `withRows`. */
  rows(batch: number, end: number): Int32Array {
    const { start, rows } = this.windowAt(batch, end);
    const { slots } = this.options;
    return rows.slice((batch - start) * slots, (batch - start + 1) * slots);
  }

  private has(start: number, end: number): boolean {
    return this.window !== undefined && this.window.start <= start && end <= this.window.end;
  }

  private windowAt(batch: number, end: number): Window {
    if (!this.has(batch, batch + 1)) this.hold({ start: batch, end });
    return this.window!;
  }

  private loadsOf(table: number): Uint32Array {
    return this.loads.subarray(table * this.options.slots, (table + 1) * this.options.slots);
  }

  private collect({ start, end }: BatchRange): Window {
    const { binning, slots, withRows, data } = this.options;
    const { tagWords } = this.hasher;
    const tags = new Uint32Array((end - start) * slots * tagWords);
    const rows = new Int32Array(withRows ? (end - start) * slots : 0).fill(EMPTY);
    const nextBatch = this.loads.map((_, bin) => this.firstBatch[Math.floor(bin / slots)]);
    const capacity = Math.min(rows.length, this.set.size);
    const excerpt = data && new Excerpt({ ...this.set, ...data.columns }, data.reader, capacity);
    const cells = data && new Int32Array(KEY_CHUNK_ROWS * MAX_HASH_COUNT).fill(EMPTY);
    for (const chunk of this.entries()) {
      for (let row = 0; row < chunk.bins.length; row++) {
        const bin = chunk.bins[row];
        const batch = nextBatch[bin]++;
        if (batch < start || batch >= end) continue;
        const cell = (batch - start) * slots + (bin & (slots - 1));
        for (let word = 0; word < tagWords; word++) {
          tags[cell * tagWords + word] = chunk.tags[row * tagWords + word];
        }
        if (cells) cells[row * MAX_HASH_COUNT + chunk.hash] = cell;
        else if (withRows) rows[cell] = chunk.firstRow + row;
      }
      if (excerpt && chunk.hash === binning.hashCount - 1) copyRows(chunk, cells!, excerpt, rows);
    }
    return { start, end, tags, rows, set: excerpt?.toSet() ?? this.set };
  }

  /** Every entry, in an order that is the same on every worker. */
  private *entries(): Generator<Chunk> {
    const { binning, readKeys = keysInMemory(this.set) } = this.options;
    const spread = binning.evenSegments ? inTurns(binning) : undefined;
    for (let firstRow = 0; firstRow < this.set.size; firstRow += KEY_CHUNK_ROWS) {
      const keys = readKeys(firstRow / KEY_CHUNK_ROWS);
      for (let hash = 0; hash < binning.hashCount; hash++) {
        const located = this.hasher.locate(keys, hash);
        spread?.(located.bins);
        yield { firstRow, keys, hash, ...located };
      }
    }
  }
}

/** Moves entries, in place and as they come, each to the next segment of its bin. */
function inTurns(binning: Binning): (slots: Uint32Array) => void {
  const segments = new Segments(binning);
  const turns = new Int32Array(binning.bins / segments.count);
  return (slots) => {
    for (let row = 0; row < slots.length; row++) {
      const bin = segments.binOf(slots[row]);
      slots[row] = segments.slotOf(bin, turns[bin]++ & (segments.count - 1));
    }
  };
}

/**
 * Copies each row of a chunk that has an entry in the window, and points those entries at the copy.
 *
 * @param cells - For each row and hash function, the entry's cell in the window. It is left empty.
 */
function copyRows(chunk: Chunk, cells: Int32Array, excerpt: Excerpt, rows: Int32Array): void {
  for (let row = 0; row < chunk.bins.length; row++) {
    let copy: number | undefined;
    for (let at = row * MAX_HASH_COUNT; at < (row + 1) * MAX_HASH_COUNT; at++) {
      if (cells[at] === EMPTY) continue;
      rows[cells[at]] = copy ??= excerpt.append(chunk.firstRow + row, chunk.keys, row);
      cells[at] = EMPTY;
    }
  }
}
