/** Unpacks a page. */
import { brotliDecompressSync, gunzipSync } from 'node:zlib';
import type { CompressionCodec, Compressors } from 'hyparquet';
import { decompressLz4, decompressLz4Raw, decompressZstd } from 'hyparquet-compressors';
import type { parquetHeader } from 'hyparquet/src/column.js';
import { decompressPage } from 'hyparquet/src/datapage.js';

/** What precedes a page's body. */
export type PageHeader = ReturnType<typeof parquetHeader>;

/** The library's types leave out that this can write into a given buffer. */
const zstdInto = decompressZstd as (bytes: Uint8Array, into: Uint8Array) => Uint8Array;

/**
 * The old codec `LZ4` is Hadoop's frames, or from fastparquet one bare block. The library
 * (hyparquet-compressors 1.1) gives up on a block whose first bytes pass for a frame's lengths.
 */
function eitherLz4(bytes: Uint8Array, length: number): Uint8Array {
  const { view } = readerOf(bytes);
  const isFramed =
    bytes.length >= 8 && view.getUint32(0) <= length && view.getUint32(4) <= bytes.length - 8;
  return (isFramed ? decompressLz4 : decompressLz4Raw)(bytes, length);
}

/** Each stops at the length that the page's header states. Snappy is built in, and does too. */
const COMPRESSORS: Compressors = {
  GZIP: (bytes, length) => gunzipSync(bytes, { maxOutputLength: length }),
  BROTLI: (bytes, length) => brotliDecompressSync(bytes, { maxOutputLength: length }),
  ZSTD: (bytes, length) => zstdInto(bytes, new Uint8Array(length)),
  LZ4: eitherLz4,
  LZ4_RAW: decompressLz4Raw,
};

/** Bytes as the library reads them. */
export function readerOf(bytes: Uint8Array): { view: DataView; offset: number } {
  return { view: new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength), offset: 0 };
}

/** A page's body without compression. In version 2, its levels never had any. */
export function unpack(
  packed: Uint8Array,
  header: PageHeader,
  codec: CompressionCodec,
): Uint8Array {
  const second = header.data_page_header_v2;
  if (codec === 'UNCOMPRESSED' || second?.is_compressed === false) return packed;
  const levels = packed.subarray(0, second?.definition_levels_byte_length ?? 0);
  const length = header.uncompressed_page_size - levels.length;
  if (length === 0) return levels;
  const rest = decompressPage(packed.subarray(levels.length), length, codec, COMPRESSORS);
  return levels.length > 0 ? Buffer.concat([levels, rest]) : rest;
}
