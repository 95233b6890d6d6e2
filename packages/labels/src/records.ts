import {
  bitLength,
  PepsiError,
  WideSlots,
  type Context,
  type LabelColumn,
  type Slots,
} from 'pepsi-psi/core';

/*
 * A label travels as a record: its bytes, zeros up to the limit, and then its length plus one.
 * No label's record is zero, which is left to mean "no match". The paper sends the bare label, and
 * so loses the label 0.
 */

const recordBits = (limit: number): number => 8 * limit + bitLength(limit + 1);

/** The limbs of the records of one batch. A dummy's record is zero. */
export function writeRecords(
  context: Context<unknown>,
  { bytes, offsets, limit }: LabelColumn,
  entries: Int32Array,
): Slots[] {
  const records = new WideSlots(context, recordBits(limit));
  const target = new Uint8Array(records.words.buffer);
  const stride = 4 * records.stride;
  for (let slot = 0; slot < entries.length; slot++) {
    const row = entries[slot];
    if (row < 0) continue;
    const from = offsets[row];
    const length = (offsets[row + 1] - from) | 0;
    const to = slot * stride;
    for (let byte = 0; byte < length; byte++) target[to + byte] = bytes[from + byte];
    target[to + limit] = length + 1;
    if (length >= 0xff) target[to + limit + 1] = (length + 1) >>> 8;
  }
  return records.toLimbs();
}

/**
 * Takes one table's limbs off the front of `limbs`.
 *
 * @returns The label in each slot that has one.
 * @throws {@link PepsiError} `MALFORMED_MESSAGE` if a slot holds neither a record nor zero.
 */
export function takeRecords(
  context: Context<unknown>,
  limit: number,
  limbs: Slots[],
): Map<number, Uint8Array> {
  const { words, stride } = WideSlots.take(context, recordBits(limit), limbs);
  const found = new Map<number, Uint8Array>();
  for (let slot = 0; slot < context.slots; slot++) {
    const record = new Uint8Array(words.buffer, 4 * stride * slot, 4 * stride);
    const length = record[limit] + ((record.at(limit + 1) ?? 0) << 8) - 1;
    if (length > limit || record.subarray(Math.max(0, length), limit).some(Boolean)) {
      throw new PepsiError('MALFORMED_MESSAGE', 'The response is not a list of padded labels.');
    }
    if (length >= 0) found.set(slot, record.slice(0, length));
  }
  return found;
}
