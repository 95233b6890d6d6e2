import { PepsiError, WideSlots, type Context, type LabelColumn, type Slots } from 'pepsi-psi/core';

/*
 * A label travels as a record: its bytes, zeros up to the limit, and then its length plus one.
 * No label's record is zero, which is left to mean "no match". The paper sends the bare label, and
 * so loses the label 0.
 */

const recordBits = (limit: number): number => 8 * limit + WideSlots.bitsFor(limit + 1);

/** The labels of so many slots stay in the nearest cache. */
const SLOTS_AT_ONCE = 64;
/** So many limbs fill whole words, whatever their width. */
const PIECE_LIMBS = 32;

/** The limbs of one record. */
export function limbCount(context: Context<unknown>): number {
  return WideSlots.limbCount(context, recordBits(context.labels!.limit));
}

/**
 * Gives the limbs of one batch's records by their index. A dummy's record is zero.
 *
 * They are made a piece at a time, so that a long label's are never all in memory: ask in order.
 */
export function writeRecords(
  context: Context<unknown>,
  labels: LabelColumn,
  entries: Int32Array,
): (limb: number) => Slots {
  const places = locate(labels.offsets, entries);
  const pieceBits = PIECE_LIMBS * (WideSlots.bitsFor(context.plaintextModulus) - 1);
  let piece: { readonly index: number; readonly limbs: readonly Slots[] } | undefined;

  return (limb) => {
    const index = Math.floor(limb / PIECE_LIMBS);
    if (piece?.index !== index) {
      const start = index * pieceBits;
      const records = new WideSlots(context, Math.min(pieceBits, recordBits(labels.limit) - start));
      copyLabels(records, start / 8, labels.bytes, places);
      writeLengths(records, labels.limit - start / 8, places.lengths);
      piece = { index, limbs: records.toLimbs() };
    }
    return piece.limbs[limb % PIECE_LIMBS];
  };
}

/** Fills a piece of each record with its label's bytes from `offset` on. */
function copyLabels(
  { words, stride }: WideSlots,
  offset: number,
  bytes: Uint8Array,
  { starts, lengths }: Places,
): void {
  const source = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  // Word by word across a few slots: the labels lie anywhere, and this way their fetches overlap.
  for (let first = 0; first < lengths.length; first += SLOTS_AT_ONCE) {
    const end = Math.min(lengths.length, first + SLOTS_AT_ONCE);
    for (let word = 0, byte = offset; word < stride; word++, byte += 4) {
      for (let slot = first, to = first * stride + word; slot < end; slot++, to += stride) {
        const left = lengths[slot] - byte;
        if (left >= 4) words[to] = source.getUint32(starts[slot] + byte, true);
        else {
          for (let at = 0; at < left; at++) {
            words[to] |= bytes[starts[slot] + byte + at] << (8 * at);
          }
        }
      }
    }
  }
}

/** Writes each length plus one in two bytes from `offset` on, as far as those lie in the piece. */
function writeLengths({ words, stride }: WideSlots, offset: number, lengths: Int32Array): void {
  const target = new Uint8Array(words.buffer);
  for (let byte = Math.max(0, offset); byte < Math.min(4 * stride, offset + 2); byte++) {
    for (let slot = 0; slot < lengths.length; slot++) {
      target[4 * stride * slot + byte] = (lengths[slot] + 1) >>> (8 * (byte - offset));
    }
  }
}

/** Where each entry's label is. A dummy's has the length −1. */
interface Places {
  readonly starts: Float64Array;
  readonly lengths: Int32Array;
}

function locate(offsets: Float64Array, entries: Int32Array): Places {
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
