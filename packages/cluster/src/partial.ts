import { decode, encode } from 'cborg';
import * as v from 'valibot';
import { covers, validate, type BatchRange, type PartialResult } from '#core';
import { unavailable } from './errors.js';
import { rangeSchema } from './messages.js';

const schema = v.strictObject({
  ranges: v.array(rangeSchema),
  tables: v.array(v.strictTuple([v.number(), v.array(v.instance(Uint8Array))])),
  operations: v.strictObject({
    multiplyPlain: v.number(),
    multiply: v.number(),
    lookup: v.number(),
    rotate: v.number(),
  }),
});

/** A worker's sums, as CBOR. */
export function encodePartial(partial: PartialResult): Uint8Array {
  return encode(partial);
}

/** @throws {@link PepsiError} `UNAVAILABLE` unless the bytes are sums over exactly `range`. */
export function decodePartial(bytes: Uint8Array, range: BatchRange): PartialResult {
  const partial = validate(schema, decode(bytes), 'a partial result', 'UNAVAILABLE');
  if (covers(partial.ranges, range)) return partial;
  throw unavailable('A worker returned sums over other batches than it was given.');
}
