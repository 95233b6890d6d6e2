import {
  WideSlots,
  type BatchContext,
  type Context,
  type Encrypted,
  type FinishContext,
  type ServerContext,
  type Slots,
  type ValueColumn,
} from 'pepsi-psi/core';
import { completeSelection, differenceOnMatch } from './select.js';
import { sharesOf, takeSum } from './shares.js';
import { wordsOf } from './values.js';

const BITS = 64;

/** The three steps of a sum. */
export interface MaskedSum<Options> {
  readonly batch: (context: BatchContext<Options>) => Encrypted[];
  readonly finish: (context: FinishContext<Options>) => Encrypted[];
  /** Each column's sum plus its offset, which must fit in 64 signed bits. */
  readonly read: (outputs: readonly Slots[], context: Context<Options>) => bigint[];
}

/**
 * Shows, for each column, the sum of the matching values plus an offset, and nothing else.
 *
 * The paper adds values within slots, which wraps at t; adding limbs apart would show each limb's
 * sum. Here nothing is added under encryption. Each bin selects v + r modulo 2^64 on a match and r
 * otherwise, for shares r of the offset, and the client adds up the bins.
 *
 * @param offsetOf - Must give the same number throughout a response.
 */
export function maskedSum<Options>(
  offsetOf: (context: ServerContext<Options>, column: number) => bigint,
): MaskedSum<Options> {
  function maskOf(context: ServerContext<Options>, column: number, table: number): WideSlots {
    const total = table === 0 ? offsetOf(context, column) : 0n;
    return sharesOf(context, { purpose: `column ${column}`, bits: BITS, total }, table);
  }

  return {
    batch(context) {
      const { circuit, match, set, entries, table, once } = context;
      return set.values.flatMap((values, column) => {
        const r = once(`mask ${column}`, () => maskOf(context, column, table));
        const limbsOfR = once(`limbs ${column}`, () => r.toLimbs());
        const masked = addValues(context, r, values, entries);
        return differenceOnMatch(circuit, match, masked.toLimbs(), limbsOfR);
      });
    },

    finish(context) {
      const { circuit, totals, values } = context;
      const limbs = totals[0].length / values.length;
      return values.flatMap((_, column) =>
        totals.flatMap((ofTable, table) => {
          const differences = ofTable.slice(column * limbs, (column + 1) * limbs);
          return completeSelection(circuit, differences, maskOf(context, column, table).toLimbs());
        }),
      );
    },

    read(outputs, context) {
      const limbs = outputs.values();
      return context.values.map(() => BigInt.asIntN(BITS, takeSum(context, BITS, limbs)));
    },
  };
}

/** r + v modulo 2^64 in the slot of each entry. A dummy never matches, so its slot is left zero. */
function addValues(
  context: Context<unknown>,
  { words: r }: WideSlots,
  column: ValueColumn,
  entries: Int32Array,
): WideSlots {
  const v = wordsOf(column);
  const result = new WideSlots(context, BITS);
  const { words } = result;
  for (let slot = 0; slot < entries.length; slot++) {
    const row = entries[slot];
    if (row < 0) continue;
    const low = r[2 * slot] + v[2 * row];
    words[2 * slot] = low;
    words[2 * slot + 1] = r[2 * slot + 1] + v[2 * row + 1] + Number(low > 0xffffffff);
  }
  return result;
}
