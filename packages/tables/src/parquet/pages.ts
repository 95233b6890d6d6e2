/**
 * Reads a column a page at a time. The library's own loop holds a whole row group, and unpacks a
 * page to whatever size its header or its content says.
 */
import type { FileHandle } from 'node:fs/promises';
import type { ColumnMetaData, SchemaElement } from 'hyparquet';
import { parquetHeader } from 'hyparquet/src/column.js';
import { readerOf, unpack, type PageHeader } from './page-body.js';
import { readDictionary, readValues, type Slice } from './values.js';

/** A page that is large in the file is no trap, so this many times its size there is not counted. */
const ORDINARY_RATIO = 16;

/** Most headers are tiny, but their statistics may quote long values. */
const HEADER_BYTES = [2 ** 10, 2 ** 16, 2 ** 24];

/** Some bytes of a file, in a buffer of their own. Fewer at its end. */
export async function readAt(
  handle: FileHandle,
  position: number,
  length: number,
): Promise<Uint8Array<ArrayBuffer>> {
  const { buffer, bytesRead } = await handle.read(new Uint8Array(length), 0, length, position);
  return bytesRead === length ? buffer : buffer.slice(0, bytesRead);
}

async function readHeader(handle: FileHandle, position: number): Promise<[PageHeader, number]> {
  for (const length of HEADER_BYTES) {
    const reader = readerOf(await readAt(handle, position, length));
    try {
      const header = parquetHeader(reader);
      if (reader.offset < length) return [header, reader.offset];
    } catch (error) {
      if (!(error instanceof RangeError)) throw error;
    }
  }
  throw new Error("a page's header has no end.");
}

/** An open file. */
export interface PageSource {
  readonly handle: FileHandle;
  readonly size: number;
  /** Is told of memory that is about to be taken, which it may refuse, or was given back. */
  readonly hold: (bytes: number) => void;
}

/** The physical values of one column of one row group, in slices. */
export async function* readPages(
  { handle, size, hold }: PageSource,
  chunk: ColumnMetaData,
  element: SchemaElement,
): AsyncGenerator<Slice> {
  let position = Number(chunk.dictionary_page_offset || chunk.data_page_offset);
  let dictionary: Slice | undefined;
  for (let left = Number(chunk.num_values); left > 0;) {
    const [header, headerLength] = await readHeader(handle, position);
    const { compressed_page_size: packed, uncompressed_page_size: expanded } = header;
    const start = position + headerLength;
    position = start + packed;
    if (!(packed >= 0 && expanded >= 0 && position <= size)) {
      throw new Error('a page is cut short.');
    }
    let [reserved, held] = [-ORDINARY_RATIO * packed, 0];
    const reserve = (bytes: number): void => {
      reserved += bytes;
      hold(Math.max(0, reserved) - held);
      held = Math.max(0, reserved);
    };
    reserve(expanded);
    const body = unpack(await readAt(handle, start, packed), header, chunk.codec);
    const context = { element, dictionary, reserve };
    const counts = header.data_page_header ?? header.data_page_header_v2;
    if (counts) {
      yield* readValues(body, header, context);
      left -= counts.num_values;
      hold(-held);
    } else if (header.dictionary_page_header) {
      dictionary = readDictionary(body, header.dictionary_page_header.num_values, context);
    } else {
      throw new Error('a page is of an unknown kind.');
    }
  }
}
