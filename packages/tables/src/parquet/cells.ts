/** Parquet's physical values as text. The library's own conversion makes a float of a decimal. */
import { isUtf8 } from 'node:buffer';
import type { SchemaElement } from 'hyparquet';
import { DEFAULT_PARSERS, parseFloat16 } from 'hyparquet/src/convert.js';
import { formatDecimal } from 'pepsi-psi/core';
import { clockText, momentText } from '#ids';
import { floatText, singleText } from '../floats.js';
import type { CellKind } from '../table.js';

/** A value as a page holds it. */
export type Physical = boolean | number | bigint | Uint8Array;

/** How a column's values are written out. */
export interface CellFormat {
  readonly kind?: CellKind;
  /** @param page - The values among which the first stands. */
  text(value: Physical, page: ArrayLike<unknown>): string;
}

/** Twice the digits of the widest decimal that Arrow has. */
const MAX_SCALE = 152;

const NANOSECONDS = { DAYS: 86_400_000_000_000n, MILLIS: 1_000_000n, MICROS: 1000n, NANOS: 1n };

function bufferOf(value: Physical): Buffer {
  const { buffer, byteOffset, byteLength } = value as Uint8Array;
  return Buffer.from(buffer, byteOffset, byteLength);
}

function unitsOf(value: Physical): bigint {
  if (!(value instanceof Uint8Array)) return BigInt(value);
  return BigInt.asIntN(8 * value.length, BigInt(`0x0${bufferOf(value).toString('hex')}`));
}

function utf8Of(value: Physical): string {
  const text = bufferOf(value).toString();
  // Replacement characters would make different ids equal.
  if (!text.includes('\uFFFD') || isUtf8(value as Uint8Array)) return text;
  throw new Error('a text is not UTF-8.');
}

/** Bytes that are not marked as text are text if the whole first page is, and else hex. */
function unmarkedBytes(): CellFormat {
  let isText: boolean | undefined;
  const isPrintable = (value: unknown): boolean =>
    !(value instanceof Uint8Array) || (isUtf8(value) && value.every((byte) => byte >= 9));
  return {
    text(value, page) {
      isText ??= Array.from(page).every(isPrintable);
      return isText ? utf8Of(value) : bufferOf(value).toString('hex');
    },
  };
}

function moments(unit: bigint): CellFormat {
  return { text: (count) => momentText(unitsOf(count) * unit) };
}

/** Times of day or durations, in units of so many nanoseconds. */
export function clockTimes(unit: bigint): CellFormat {
  return { text: (count) => clockText(unitsOf(count) * unit) };
}

/** Months have no fixed length, so they stand apart. */
function intervalText(value: Physical): string {
  const [months, days, rest] = [0, 4, 8].map((at) => BigInt(bufferOf(value).readUInt32LE(at)));
  const clock = clockText(days * NANOSECONDS.DAYS + rest * NANOSECONDS.MILLIS);
  return months === 0n ? clock : `${months} months ${clock}`;
}

/** How to write a column that is neither nested nor repeated. */
export function cellFormatOf(element: SchemaElement): CellFormat {
  const { type, converted_type: converted = '', logical_type: logical } = element;
  const marked = logical?.type ?? converted;
  if (marked === 'DECIMAL') {
    const scale = (logical?.type === 'DECIMAL' ? logical.scale : element.scale) ?? 0;
    if (scale > MAX_SCALE) throw new Error(`a column has ${scale} decimals.`);
    return { kind: 'decimal', text: (value) => formatDecimal(unitsOf(value), scale) };
  }
  if (marked === 'DATE') return moments(NANOSECONDS.DAYS);
  if (logical?.type === 'TIMESTAMP') return moments(NANOSECONDS[logical.unit]);
  if (logical?.type === 'TIME') return clockTimes(NANOSECONDS[logical.unit]);
  if (converted.startsWith('TIME')) {
    const unit = converted.endsWith('MILLIS') ? NANOSECONDS.MILLIS : NANOSECONDS.MICROS;
    return converted.startsWith('TIMESTAMP') ? moments(unit) : clockTimes(unit);
  }
  if (converted === 'INTERVAL') return { text: intervalText };
  if (marked === 'UUID') {
    return { text: (bytes) => DEFAULT_PARSERS.uuidFromBytes(bytes as Uint8Array) as string };
  }
  if (marked === 'FLOAT16') {
    return { kind: 'number', text: (bytes) => floatText(parseFloat16(bytes as Uint8Array)!, 2048) };
  }
  if (converted.startsWith('UINT') || (logical?.type === 'INTEGER' && !logical.isSigned)) {
    const bits = type === 'INT64' ? 64 : 32;
    return { kind: 'decimal', text: (value) => String(BigInt.asUintN(bits, unitsOf(value))) };
  }
  switch (type) {
    case 'INT96':
      return moments(NANOSECONDS.NANOS);
    case 'FLOAT':
      return { kind: 'number', text: (value) => singleText(value as number) };
    case 'DOUBLE':
      return { kind: 'number', text: (value) => floatText(value as number) };
    case 'BYTE_ARRAY':
    case 'FIXED_LEN_BYTE_ARRAY':
      return ['STRING', 'UTF8', 'ENUM', 'JSON'].includes(marked)
        ? { text: utf8Of }
        : unmarkedBytes();
    default:
      return { kind: type === 'BOOLEAN' ? undefined : 'decimal', text: String };
  }
}
