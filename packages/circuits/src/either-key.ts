/*
 * The count and the sum over rows that match on either of two keys. Both are masked sums over the set's
 * signed columns, so they show neither which key matched nor how many entries did.
 */
import {
  checkKeys,
  defineFunction,
  PepsiError,
  WideSlots,
  type CircuitFunction,
  type Context,
  type JsonObject,
} from 'pepsi-psi/core';
import { maskedSums } from './masked-sum.js';
import { eachColumn, formatTotals, wordsOf, type ColumnTotals } from './values.js';

/** No row counts more than twice. One more bit is the sign. */
const countBits = ({ serverSize }: Context<unknown>): number =>
  WideSlots.bitsFor(2 * serverSize) + 1;

const weights = maskedSums<JsonObject>({
  widths: (context) => [countBits(context)],
  addend(context) {
    const [column, { entries }] = [wordsOf(context.set.values.at(-1)!), context];
    const wide = new WideSlots(context, countBits(context));
    const { words, stride } = wide;
    for (let slot = 0; slot < entries.length; slot++) {
      if (entries[slot] < 0) continue;
      for (let at = 0; at < stride; at++) {
        words[slot * stride + at] = column[2 * entries[slot] + at];
      }
    }
    return wide;
  },
});

/** What stands in for `cardinality`: the sum of the weights, which are the last column. */
export function countOfRows({
  name,
  source,
}: CircuitFunction<JsonObject, void, number>): CircuitFunction<JsonObject, void, number> {
  return defineFunction({
    name,
    source,
    reads: ['values'],
    batch: weights.batch,
    finish: weights.finish,
    decode(outputs, context) {
      const count = Number(weights.read(outputs, context)[0]);
      if (count >= 0 && count <= 2 * context.serverSize) return count;
      throw new PepsiError('MALFORMED_MESSAGE', 'The response has a count that is out of range.');
    },
  });
}

/** The weights are left out, since a sum does not show how many rows matched. */
const totals = maskedSums<JsonObject>({
  ...eachColumn,
  widths: (context) => eachColumn.widths(context).slice(0, -1),
});

/** What stands in for `sum`. */
export function sumOfRows({
  name,
  source,
}: CircuitFunction<JsonObject, void, ColumnTotals>): CircuitFunction<
  JsonObject,
  void,
  ColumnTotals
> {
  return defineFunction({
    name,
    source,
    reads: ['values'],
    options({ minMatches, ...others }) {
      checkKeys(others, [], `the function ${name}`);
      if (minMatches === undefined) return {};
      throw new PepsiError(
        'UNSUPPORTED',
        'A set that matches on either key takes no minMatches (--min-matches): one row could ' +
          'count as three matches.',
      );
    },
    needs({ values }) {
      if (values.length > 1) return {};
      throw new PepsiError('INVALID_INPUT', `The function ${name} needs a set with values.`);
    },
    batch: totals.batch,
    finish: totals.finish,
    decode: (outputs, context) =>
      formatTotals(context.values.slice(0, -1), totals.read(outputs, context)),
  });
}
