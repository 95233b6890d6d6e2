import { PepsiError } from 'pepsi-psi/backend';
import { allocate, withRoom } from './grow.js';
import { LIST_PREFIX_BYTES } from './labels.js';
import { MAX_LABEL_BYTES, type LabelColumn } from './server-set.js';

/** The default limit is a multiple of this, so that it does not give away the longest label. */
const LIMIT_STEP = 16;

/**
 * Collects a label column. Labels go into a log, as pieces, and are sorted into rows at the end,
 * so that replacing or extending a row's label moves nothing.
 */
export class LabelBuilder {
  readonly #limit: number | undefined;
  readonly #lists: boolean;
  #log = new Uint8Array(0);
  #pieces = 0;
  /** Piece i has the log's bytes from `#pieceStart[i]` up to `#pieceStart[i + 1]`. */
  #pieceStart = new Float64Array(1);
  #pieceRow = new Uint32Array(0);
  /** A row's pieces before this one have been replaced. */
  #firstPiece = new Uint32Array(0);
  #rowLength = new Uint16Array(0);

  constructor(limit: number | undefined, lists: boolean) {
    this.#limit = limit;
    this.#lists = lists;
  }

  /** Whether a row, which must not be a list, has this label. */
  has(row: number, label: Uint8Array): boolean {
    const start = this.#pieceStart[this.#firstPiece[row]];
    return (
      label.length === this.#rowLength[row] &&
      label.every((byte, at) => byte === this.#log[start + at])
    );
  }

  /** Gives a row this label alone. */
  set(row: number, label: Uint8Array): void {
    this.#write(row, label, 0);
    this.#firstPiece = withRoom(this.#firstPiece, row + 1);
    this.#firstPiece[row] = this.#pieces - 1;
  }

  /** Adds a label to a row's list. */
  extend(row: number, label: Uint8Array): void {
    this.#write(row, label, this.#rowLength[row]);
  }

  /** The column of the first `size` rows. */
  build(size: number): LabelColumn {
    const offsets = allocate(Float64Array, size + 1);
    let longest = 1;
    for (let row = 0; row < size; row++) {
      offsets[row + 1] = offsets[row] + this.#rowLength[row];
      longest = Math.max(longest, this.#rowLength[row]);
    }
    const bytes = allocate(Uint8Array, offsets[size]);
    const filled = allocate(Uint16Array, size);
    for (let piece = 0; piece < this.#pieces; piece++) {
      const row = this.#pieceRow[piece];
      if (piece < this.#firstPiece[row]) continue;
      const label = this.#log.subarray(this.#pieceStart[piece], this.#pieceStart[piece + 1]);
      bytes.set(label, offsets[row] + filled[row]);
      filled[row] += label.length;
    }
    const limit = this.#limit ?? Math.ceil(longest / LIMIT_STEP) * LIMIT_STEP;
    return { offsets, bytes, limit, lists: this.#lists };
  }

  #write(row: number, label: Uint8Array, lengthBefore: number): void {
    const prefix = this.#lists ? LIST_PREFIX_BYTES : 0;
    const length = lengthBefore + prefix + label.length;
    this.#checkLength(length);
    const start = this.#pieceStart[this.#pieces];
    const end = start + prefix + label.length;
    this.#log = withRoom(this.#log, end);
    if (this.#lists) this.#log.set([label.length & 0xff, label.length >> 8], start);
    this.#log.set(label, start + prefix);
    this.#pieceRow = withRoom(this.#pieceRow, this.#pieces + 1);
    this.#pieceStart = withRoom(this.#pieceStart, this.#pieces + 2);
    this.#rowLength = withRoom(this.#rowLength, row + 1);
    this.#pieceRow[this.#pieces] = row;
    this.#pieceStart[++this.#pieces] = end;
    this.#rowLength[row] = length;
  }

  #checkLength(length: number): void {
    const limit = this.#limit ?? MAX_LABEL_BYTES;
    if (length <= limit) return;
    const subject = this.#lists ? "This id's labels, with their lengths, take" : 'The label takes';
    const advice =
      length <= MAX_LABEL_BYTES
        ? 'Raise it with labelBytes (--label-bytes).'
        : `No limit can exceed ${MAX_LABEL_BYTES}.`;
    throw new PepsiError(
      'INVALID_INPUT',
      `${subject} ${length} bytes, but the set's limit is ${limit}. ${advice}`,
    );
  }
}
