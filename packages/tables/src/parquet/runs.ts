import { readVarInt } from 'hyparquet/src/thrift.js';
import { readerOf } from './page-body.js';

/**
 * Fills an array from Parquet's hybrid of repeated and bit-packed runs.
 *
 * The library's decoder (hyparquet 1.33) loses bits of values that are wider than 24, such as the
 * codes of fastparquet's large categories, and follows a damaged length through billions of values.
 */
export function readRuns<Values extends Uint8Array | Uint32Array>(
  bytes: Uint8Array,
  width: number,
  values: Values,
): Values {
  if (width === 0) return values;
  if (width > 32) throw new Error('a run is too wide.');
  const reader = readerOf(bytes);
  const range = 2 ** width;
  // The bits that were read and not yet used: at most 39, which a float holds exactly.
  let [waiting, scale] = [0, 1];
  function next(): number {
    for (; scale < range; scale *= 256) waiting += scale * reader.view.getUint8(reader.offset++);
    const value = waiting % range;
    waiting = (waiting - value) / range;
    scale /= range;
    return value;
  }
  for (let seen = 0; seen < values.length;) {
    const header = readVarInt(reader) >>> 0;
    const [isPacked, length] = [header % 2 === 1, header >>> 1];
    const end = Math.min(values.length, seen + (isPacked ? 8 * length : length));
    [waiting, scale] = [0, 1];
    if (isPacked) for (let at = seen; at < end; at++) values[at] = next();
    else values.fill(next(), seen, end);
    seen = end;
  }
  return values;
}
