import { readPiece, type Data, type DataReader } from './data-source.js';
import { allocate } from './grow.js';
import { KEY_WORDS } from './keys.js';
import { labelAt } from './labels.js';
import type { ServerSet } from './server-set.js';

/** The most that one row of an {@link Excerpt} of this set takes. */
export function excerptRowBytes({ ids, labels, values }: Omit<ServerSet, 'keys'>): number {
  return 4 * KEY_WORDS[ids] + 8 * values.length + (labels ? 8 + labels.limit : 0);
}

/** Copies chosen rows of a set whose data is in a file into a set in memory. */
export class Excerpt {
  readonly #room: ServerSet;
  #size = 0;
  #piece?: { readonly index: number; readonly data: Data };

  /** @param from - The set, with only the columns to copy. */
  constructor(
    private readonly from: Omit<ServerSet, 'keys'>,
    private readonly reader: DataReader,
    capacity: number,
  ) {
    const { ids, labels, values, annotations } = from;
    this.#room = {
      ids,
      size: capacity,
      annotations,
      keys: allocate(Uint32Array, capacity * KEY_WORDS[ids]),
      labels: labels && {
        ...labels,
        offsets: allocate(Float64Array, capacity + 1),
        bytes: allocate(Uint8Array, capacity * labels.limit),
      },
      values: values.map((column) => ({ ...column, values: allocate(BigInt64Array, capacity) })),
    };
  }

  /**
   * Copies a row, and returns its number in the excerpt. If rows come in rising order, no piece is
   * read twice.
   *
   * @param keys - Has the row's key as its `keyRow`-th.
   */
  append(row: number, keys: Uint32Array, keyRow: number): number {
    const room = this.#room;
    const to = this.#size++;
    const words = KEY_WORDS[room.ids];
    for (let word = 0; word < words; word++) {
      room.keys[to * words + word] = keys[keyRow * words + word];
    }
    const { labels, values } = this.#pieceWith(row);
    const at = row % this.reader.pieceRows;
    for (let column = 0; column < values.length; column++) {
      room.values[column].values[to] = values[column].values[at];
    }
    if (labels) {
      const { offsets, bytes } = room.labels!;
      const label = labelAt(labels, at);
      bytes.set(label, offsets[to]);
      offsets[to + 1] = offsets[to] + label.length;
    }
    return to;
  }

  /** The rows so far. */
  toSet(): ServerSet {
    const { ids, keys, labels, values, annotations } = this.#room;
    const size = this.#size;
    return {
      ids,
      size,
      annotations,
      keys: keys.subarray(0, size * KEY_WORDS[ids]),
      labels: labels && {
        ...labels,
        offsets: labels.offsets.subarray(0, size + 1),
        bytes: labels.bytes.subarray(0, labels.offsets[size]),
      },
      values: values.map((column) => ({ ...column, values: column.values.subarray(0, size) })),
    };
  }

  #pieceWith(row: number): Data {
    const index = Math.floor(row / this.reader.pieceRows);
    if (this.#piece?.index !== index) {
      this.#piece = { index, data: readPiece(this.reader, this.from, index) };
    }
    return this.#piece.data;
  }
}
