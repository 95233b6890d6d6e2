import { PepsiError, type ServerSet } from 'pepsi-psi/core';
import { KEY_CHUNK_ROWS, MAX_LABEL_BYTES, type DataReader } from '#core';
import type { Header } from './header.js';
import { spanReader, type OpenFile, type Span } from './spans.js';

/** The most bytes of data that are read at a time. */
const PIECE_BYTES = 2 ** 22;

/** Where a stored set's labels and values lie, as plain data: one span a piece, in each column. */
export type DataFile = OpenFile & {
  readonly pieceRows: number;
  readonly values: readonly { readonly name: string; readonly pieces: readonly Span[] }[];
  readonly labels: { readonly lengths: readonly Span[]; readonly bytes: readonly Span[] } | null;
};

/** How many rows make a piece. The header need not have been verified. */
export function pieceRowsOf({ labels, values }: Header): number {
  const rowBytes = 8 * values.length + (labels ? Math.min(labels.limit, MAX_LABEL_BYTES) : 0);
  return Math.min(KEY_CHUNK_ROWS, 2 ** Math.floor(Math.log2(PIECE_BYTES / rowBytes)));
}

/** Fills in where each label starts, and where the last ends. */
export function toOffsets(lengths: Uint16Array, offsets: Float64Array): Float64Array {
  for (let row = 0; row < lengths.length; row++) offsets[row + 1] = offsets[row] + lengths[row];
  return offsets;
}

/** Reads labels and values from the file. */
export function readData(file: DataFile): DataReader {
  const columns = new Map(
    file.values.map(({ name, pieces }) => [name, spanReader(file, pieces, BigInt64Array)]),
  );
  const labels = file.labels && {
    lengths: spanReader(file, file.labels.lengths, Uint16Array),
    bytes: spanReader(file, file.labels.bytes, Uint8Array),
  };
  const missing = (what: string): never => {
    throw new PepsiError('INVALID_INPUT', `${file.path} has no ${what}.`);
  };
  return {
    pieceRows: file.pieceRows,
    values: (name, piece) => columns.get(name)?.(piece) ?? missing(`column "${name}"`),
    labels(piece) {
      if (!labels) return missing('labels');
      const lengths = labels.lengths(piece);
      const offsets = toOffsets(lengths, new Float64Array(lengths.length + 1));
      return { offsets, bytes: labels.bytes(piece) };
    },
  };
}

/** Names the data for any thread. */
export function dataSourceOf(file: DataFile): ServerSet['dataSource'] {
  return { url: import.meta.url, export: 'readData', argument: file };
}
