import { PepsiError, WideSlots, type Context, type LabelColumn, type Slots } from 'pepsi-psi/core';

/*
 * A label travels as a record: its bytes, zeros up to the limit, and then its length plus one.
 * No label's record is zero, which is left to mean "no match". The paper sends the bare label, and
 * so loses the label 0.
 */

const recordBits = (limit: number): number => 8 * limit + WideSlots.bitsFor(limit + 1);

/** The labels of so many slots stay in the nearest cache. */
const SLOTS_AT_ONCE = 64;

/** The limbs of one record. */
export function limbCount(context: Context<unknown>): number {
  return WideSlots.limbCount(context, recordBits(context.labels!.limit));
}

/** The limbs of the records of one batch. A dummy's record is zero. */
export function writeRecords(
  context: Context<unknown>,
  { bytes, offsets, limit }: LabelColumn,
  entries: Int32Array,
): Iterable<Slots> {
  const records = new WideSlots(context, recordBits(limit));
  const target = new DataView(records.words.buffer);
  const source = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const { starts, lengths } = locate(offsets, entries);
  const stride = 4 * records.stride;
  // Word by word across a few slots: the labels lie anywhere, and this way their fetches overlap.
  for (let first = 0; first < entries.length; first += SLOTS_AT_ONCE) {
    const end = Math.min(entries.length, first + SLOTS_AT_ONCE);
    for (let byte = 0; byte < limit; byte += 4) {
      for (let slot = first, to = first * stride + byte; slot < end; slot++, to += stride) {
        const left = lengths[slot] - byte;
        if (left >= 4) target.setInt32(to, source.getInt32(starts[slot] + byte, true), true);
        else {
          for (let at = 0; at < left; at++)
            target.setUint8(to + at, bytes[starts[slot] + byte + at]);
        }
      }
    }
  }
  for (let slot = 0, to = limit; slot < entries.length; slot++, to += stride) {
    const mark = lengths[slot] + 1;
    target.setUint8(to, mark);
    if (mark > 0xff) target.setUint8(to + 1, mark >>> 8);
  }
  return records.limbs();
}

/** Where each entry's label is. A dummy's has the length −1. */
function locate(
  offsets: Float64Array,
  entries: Int32Array,
): { starts: Float64Array; lengths: Int32Array } {
  const starts = new Float64Array(entries.length);
  const lengths = new Int32Array(entries.length).fill(-1);
  for (let slot = 0; slot < entries.length; slot++) {
    const row = entries[slot];
    if (row < 0) continue;
    starts[slot] = offsets[row];
    lengths[slot] = offsets[row + 1] - offsets[row];
  }
  return { starts, lengths };
}

/**
 * Joins limbs into records.
 *
 * @returns For each place in the limbs, its label, or nothing if its record is zero.
 * @throws {@link PepsiError} `MALFORMED_MESSAGE` if a place holds neither a record nor zero.
 */
export function readRecords(
  { plaintextModulus, labels }: Context<unknown>,
  limbs: readonly Slots[],
): (Uint8Array | undefined)[] {
  const { limit } = labels!;
  const space = { slots: limbs[0].length, plaintextModulus };
  const { words, stride } = WideSlots.fromLimbs(space, recordBits(limit), limbs.values());
  return Array.from({ length: space.slots }, (_, place) => {
    const record = new Uint8Array(words.buffer, 4 * stride * place, 4 * stride);
    const length = record[limit] + ((record.at(limit + 1) ?? 0) << 8) - 1;
    if (length > limit || record.subarray(Math.max(0, length), limit).some(Boolean)) {
      throw new PepsiError('MALFORMED_MESSAGE', 'The response is not a list of padded labels.');
    }
    return length < 0 ? undefined : record.slice(0, length);
  });
}
