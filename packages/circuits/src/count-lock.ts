/*
 * A key that the client gets only if the count is in a range, without learning the count.
 *
 * Each count c of the range has a record of slots. Its first returns r · (count − c) for a uniform
 * non-zero r, and each other r · (count − c) + a word of the key, for a uniform r. So the record of the
 * true count is a zero and then the key, and all others are uniform. The records begin at a uniform
 * count and wrap around, so the zero's place is uniform too.
 *
 * A word of the key also gains r′ · (copy − c) for each further copy of the count, with its own
 * uniform r′. So it shows only if every copy is c, which a spoilt request cannot bring about.
 */
import {
  addAll,
  multiplyMod,
  nonZeroMask,
  PepsiError,
  reduceMod,
  sumSlots,
  type Context,
  type Encrypted,
  type FinishContext,
  type Slots,
} from 'pepsi-psi/core';
import { sumCopies } from './count-copies.js';

const KEY_BITS = 128;

/** Where the records lie, one after another through the outputs. */
interface Records {
  readonly count: number;
  /** The slots of each. */
  readonly width: number;
  readonly outputs: number;
}

function recordsOf(context: Context<unknown>, least: number): Records {
  const { clientSize, serverSize, slots, plaintextModulus } = context;
  const count = Math.max(0, Math.min(clientSize, serverSize) - least + 1);
  const width = 1 + Math.ceil(KEY_BITS / Math.floor(Math.log2(plaintextModulus)));
  return { count, width, outputs: Math.ceil((count * width) / slots) };
}

/** How many outputs {@link lockKey} makes. */
export function lockOutputs(context: Context<unknown>, least: number): number {
  return recordsOf(context, least).outputs;
}

/**
 * A fresh key, and outputs that show it exactly if at least `least` ids match. It needs a prime t
 * above the client's size, and the copies of the count as the last totals.
 */
export function lockKey(
  context: FinishContext<unknown>,
  least: number,
): { key: Slots; outputs: Encrypted[] } {
  const { circuit, random, slots, plaintextModulus: t } = context;
  const records = recordsOf(context, least);
  const key = random('key').uniform(records.width - 1, t);
  if (records.count === 0) return { key, outputs: [] };

  const counts = sumCopies(context);
  context.disclose({ gateFailure: records.count / t ** counts.length });
  const offset = Number(random('offset').below(BigInt(records.count)));
  const outputs = Array.from({ length: records.outputs }, (_, output) => {
    const multipliers = random(`multipliers of output ${output}`);
    const slopes = counts.map(() => new Uint32Array(slots));
    const intercept = new Uint32Array(slots);
    const end = Math.min(slots, records.count * records.width - output * slots);
    for (let slot = 0; slot < end; slot++) {
      const place = output * slots + slot;
      const [record, field] = [Math.floor(place / records.width), place % records.width];
      const c = least + ((record + offset) % records.count);
      const rs =
        field === 0 ? nonZeroMask(multipliers, 1, t) : multipliers.uniform(counts.length, t);
      rs.forEach((r, copy) => (slopes[copy][slot] = r));
      const word = field === 0 ? 0 : key[field - 1];
      intercept[slot] = reduceMod(word - multiplyMod(sumSlots(rs, t), c, t), t);
    }
    const products = counts.map((count, copy) => circuit.multiplyPlain(count, slopes[copy]));
    return circuit.addPlain(addAll(circuit, products), intercept);
  });
  return { key, outputs };
}

/**
 * The key in what {@link lockKey} made, or nothing if too few ids matched.
 *
 * @throws {@link PepsiError} `MALFORMED_MESSAGE` if several records are marked.
 */
export function findKey(
  outputs: readonly Slots[],
  context: Context<unknown>,
  least: number,
): Slots | undefined {
  const { slots } = context;
  const { count, width } = recordsOf(context, least);
  const at = (place: number): number => outputs[Math.floor(place / slots)][place % slots];
  const starts = Array.from({ length: count }, (_, record) => record * width);
  const [start, ...others] = starts.filter((place) => at(place) === 0);
  if (others.length > 0) {
    throw new PepsiError('MALFORMED_MESSAGE', 'The response marks more than one count.');
  }
  if (start === undefined) return undefined;
  return Uint32Array.from({ length: width - 1 }, (_, word) => at(start + 1 + word));
}
