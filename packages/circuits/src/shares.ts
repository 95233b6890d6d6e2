import { WideSlots, type Context, type ServerContext, type Slots } from 'pepsi-psi/core';

/** A number split among all bins: the shares are uniform, but for summing to it modulo 2^bits. */
export interface Sharing {
  /** Names the sharing within a response. */
  readonly purpose: string;
  readonly bits: number;
  readonly total: bigint;
}

/**
 * The shares of one table. They take no other table's to compute, so workers agree on them: table i
 * sums to c_i − c_(i+1) for random c, which cancel around the cycle, and table 0 has the total too.
 */
export function sharesOf(
  context: ServerContext<unknown>,
  { purpose, bits, total }: Sharing,
  table: number,
): WideSlots {
  const { random, tables, slots } = context;
  const link = (index: number): bigint =>
    random(`${purpose}, link ${index % tables}`).below(1n << BigInt(bits));
  const target = (table === 0 ? total : 0n) + link(table) - link(table + 1);

  const shares = new WideSlots(context, bits);
  shares.words.set(random(`${purpose}, table ${table}`).words(shares.words.length));
  shares.set(0, shares.get(0) + target - sumOf(shares, slots));
  return shares;
}

/** Takes the limbs of one number from every bin from `limbs`, and sums the numbers. */
export function takeSum(
  context: Context<unknown>,
  bits: number,
  limbs: Iterator<Slots, undefined>,
): bigint {
  let sum = 0n;
  for (let table = 0; table < context.tables; table++) {
    sum += sumOf(WideSlots.fromLimbs(context, bits, limbs), context.slots);
  }
  return BigInt.asUintN(bits, sum);
}

function sumOf(wide: WideSlots, slots: number): bigint {
  let sum = 0n;
  for (let slot = 0; slot < slots; slot++) sum += wide.get(slot);
  return sum;
}
