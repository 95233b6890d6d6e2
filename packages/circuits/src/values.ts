import { formatDecimal, type ValueColumn, type ValueFormat } from 'pepsi-psi/core';

/** For each value column, by name, an exact decimal number such as `'-19.99'`. */
export type ColumnTotals = Record<string, string>;

/** Writes one total for each column, in units of that column times 10^-extraDecimals. */
export function formatTotals(
  columns: readonly ValueFormat[],
  totals: readonly bigint[],
  extraDecimals = 0,
): ColumnTotals {
  return Object.fromEntries(
    columns.map(({ name, decimals }, at) => [
      name,
      formatDecimal(totals[at], decimals + extraDecimals),
    ]),
  );
}

/** A column as words, the low one of each value first, so that a batch step needs no bigint. */
export function wordsOf({ values }: ValueColumn): Uint32Array {
  return new Uint32Array(values.buffer, values.byteOffset, 2 * values.length);
}

/** |x|. */
export function magnitude(x: bigint): bigint {
  return x < 0n ? -x : x;
}
