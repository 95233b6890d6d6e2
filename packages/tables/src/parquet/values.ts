/** Decodes a page of a flat column in slices. fastparquet puts millions of values in one page. */
import type { DecodedArray, Encoding, SchemaElement } from 'hyparquet';
import { convert, DEFAULT_PARSERS } from 'hyparquet/src/convert.js';
import { readDataPage } from 'hyparquet/src/datapage.js';
import { deltaBinaryUnpack } from 'hyparquet/src/delta.js';
import { readPlain } from 'hyparquet/src/plain.js';
import { readVarInt } from 'hyparquet/src/thrift.js';
import type { Physical } from './cells.js';
import { readerOf, type PageHeader } from './page-body.js';
import { readRuns } from './runs.js';

/** Some values of a column, with `null` for those that are missing. */
export type Slice = ArrayLike<Physical | null | undefined>;

/** What a page is decoded with. */
export interface PageContext {
  readonly element: SchemaElement;
  readonly dictionary?: Slice;
  /** Is told of memory before it is taken, and may refuse it. */
  readonly reserve: (bytes: number) => void;
}

/** A multiple of 8, so that a slice of booleans ends with a byte. */
const SLICE_VALUES = 2 ** 13;

/** About what a value takes in memory as an object, besides its bytes. */
const OBJECT_BYTES = 64;

const PARSERS = { ...DEFAULT_PARSERS, timestampFromNanoseconds: (count: bigint) => count };

/** Without its logical type, a column is left unconverted. Its levels have been read already. */
function decoderOf({ name, type, type_length }: SchemaElement): Parameters<typeof readDataPage>[2] {
  return {
    pathInSchema: [name],
    type: type!,
    element: { name, type, type_length },
    schemaPath: [],
    codec: 'UNCOMPRESSED',
    parsers: PARSERS,
    utf8: false,
  };
}

const bytesPerValue = ({ type }: SchemaElement): number =>
  /^(INT(32|64)|FLOAT|DOUBLE)$/.test(type!) ? 8 : OBJECT_BYTES;

function plainValues(reader: ReturnType<typeof readerOf>, count: number, of: SchemaElement): Slice {
  const values = readPlain(reader, of.type!, count, of.type_length);
  // The library's views may reach past the page, into whatever shares its buffer.
  if (reader.offset > reader.view.byteLength) throw new Error('a page is cut short.');
  return convert(values, decoderOf(of)) as Slice;
}

/** The bytes that a page's values take from their predecessors, of which its size says nothing. */
function sharedBytes(bytes: Uint8Array, count: number): number {
  // The number of prefixes follows the sizes of a block and of its parts.
  const ahead = readerOf(bytes);
  const [, , stated] = [readVarInt(ahead), readVarInt(ahead), readVarInt(ahead)];
  const prefixes = new Int32Array(Math.min(stated, count));
  deltaBinaryUnpack(readerOf(bytes), prefixes.length, prefixes);
  return prefixes.reduce((sum, prefix) => sum + Math.abs(prefix), 0);
}

/** Gives, for each slice of a page's values in turn, the values from `start` up to `end`. */
function slicer(
  bytes: Uint8Array,
  encoding: Encoding,
  count: number,
  { element, dictionary, reserve }: PageContext,
): (start: number, end: number) => Slice {
  const reader = readerOf(bytes);
  if (encoding === 'PLAIN') return (start, end) => plainValues(reader, end - start, element);
  if (encoding === 'RLE' && element.type === 'BOOLEAN') {
    const bits = readRuns(bytes.subarray(4), 1, new Uint8Array(count));
    return (start, end) => Array.from(bits.subarray(start, end), Boolean);
  }
  if (encoding.endsWith('_DICTIONARY')) {
    if (dictionary === undefined) throw new Error('a dictionary is missing.');
    reserve(4 * count);
    const codes = readRuns(bytes.subarray(1), reader.view.getUint8(0), new Uint32Array(count));
    return (start, end) => Array.from(codes.subarray(start, end), (code) => dictionary[code]);
  }
  reserve(bytesPerValue(element) * count);
  if (encoding === 'DELTA_BINARY_PACKED') {
    // The library's 32-bit decoder (hyparquet 1.33) cuts a first value of 33 bits, which DuckDB
    // writes for an unsigned column. So all are decoded in 64 bits, and wrapped afterwards.
    const wide = new BigInt64Array(count);
    deltaBinaryUnpack(reader, count, wide);
    if (element.type === 'INT64') return (start, end) => wide.subarray(start, end);
    const wrapped = (value: bigint): number => Number(BigInt.asIntN(32, value));
    return (start, end) => Array.from(wide.subarray(start, end), wrapped);
  }
  if (encoding === 'RLE') throw new Error('a column that is not boolean is stored as runs.');
  if (encoding === 'DELTA_BYTE_ARRAY') reserve(sharedBytes(bytes, count));
  const header = { num_values: count, encoding } as Parameters<typeof readDataPage>[1];
  const all: DecodedArray = readDataPage(bytes, header, decoderOf(element)).dataPage;
  return (start, end) => all.slice(start, end) as Slice;
}

/** The values of a dictionary's page. */
export function readDictionary(body: Uint8Array, count: number, context: PageContext): Slice {
  context.reserve(bytesPerValue(context.element) * count);
  return plainValues(readerOf(body), count, context.element);
}

/** The values of a data page, in slices that are not empty. */
export function* readValues(
  body: Uint8Array,
  { data_page_header: first, data_page_header_v2: second }: PageHeader,
  context: PageContext,
): Generator<Slice> {
  const { encoding, num_values: count } = (first ?? second)!;
  if (second?.repetition_levels_byte_length) throw new Error('a flat column has repetitions.');
  context.reserve(count);
  const isPresent = new Uint8Array(count).fill(1);
  let valuesAt = second?.definition_levels_byte_length ?? 0;
  if (context.element.repetition_type !== 'REQUIRED') {
    if (!second) valuesAt = 4 + readerOf(body).view.getUint32(0, true);
    readRuns(body.subarray(second ? 0 : 4, valuesAt), 1, isPresent);
  }
  const present = isPresent.reduce((sum, bit) => sum + bit, 0);
  if (second && present !== count - second.num_nulls) throw new Error("a page's levels are wrong.");
  const sliceOf = present > 0 && slicer(body.subarray(valuesAt), encoding, present, context);

  let values: Slice = [];
  let [used, taken] = [0, 0];
  function next(): Slice[number] {
    if (used === values.length && sliceOf) {
      [values, used] = [sliceOf(taken, Math.min(present, taken + SLICE_VALUES)), 0];
      taken += SLICE_VALUES;
    }
    return values[used++];
  }
  for (let start = 0; start < count; start += SLICE_VALUES) {
    const slice: Slice[number][] = [];
    for (const bit of isPresent.subarray(start, start + SLICE_VALUES)) {
      slice.push(bit ? next() : null);
    }
    yield slice;
  }
}
