import {
  combine,
  defineFunction,
  mapResult,
  PepsiError,
  withOptions,
  type CircuitFunction,
  type JsonObject,
  type Takes,
} from 'pepsi-psi/core';
import { symmetric } from '#core';
import { cardinality } from './cardinality.js';
import { gateOnCount, type GateOptions } from './gate.js';
import { maskedSums } from './masked-sum.js';
import { statisticsOf, type ColumnStatistics } from './moments.js';
import type { SelectionSpec } from './select.js';
import { SQUARE_BITS, squaresOf } from './squares.js';
import { eachColumn } from './values.js';

function sumsOf(
  spec: Omit<SelectionSpec<JsonObject>, 'mask'>,
): CircuitFunction<JsonObject, void, bigint[]> {
  const { batch, finish, read } = maskedSums(spec);
  return { name: 'statistics', reads: ['values'], batch, finish, decode: read };
}

const moments = combine({
  count: cardinality,
  sums: sumsOf(eachColumn),
  squares: sumsOf({ widths: ({ values }) => values.map(() => SQUARE_BITS), addend: squaresOf }),
});

const described = mapResult(moments, ({ count, sums, squares }, { values }) => {
  const columns = values.map(({ name, decimals }, at): [string, ColumnStatistics] => {
    // Cauchy and Schwarz: no real values have a smaller sum of squares.
    if (BigInt(count) * squares[at] >= sums[at] ** 2n) {
      return [name, statisticsOf(count, sums[at], squares[at], decimals)];
    }
    throw new PepsiError('MALFORMED_MESSAGE', 'The response has sums that no values have.');
  });
  return Object.fromEntries(columns);
});

/**
 * For each value column, the count, the mean and the sample standard deviation over the matching ids,
 * as in PSI-Stats. Each is exact until it is rounded, 12 decimals past the column's own.
 *
 * **It reveals the count, the sum and the sum of squares**, and so both values if two ids match. With
 * the option `minMatches`, fewer matches give `null`.
 *
 * @example
 * ```ts
 * import { simd } from 'pepsi-psi/backend-simd';
 * import { statistics } from 'pepsi-psi/circuits';
 * import { createClient, createServer, createServerSet } from 'pepsi-psi/core';
 *
 * const set = createServerSet([1, 3, 5].map((value) => ({ id: value, value })), { ids: 'uint32' });
 * const both = { backend: simd, function: statistics };
 * const server = await createServer({ ...both, set, clientSize: 4 });
 * const client = await createClient({ ...both, plan: server.publishedPlan });
 * const query = await client.query([1, 2, 3, 5]);
 * const result = await query.decode(await server.respond(query.request));
 * console.log(result); // { value: { count: 3, mean: '3', deviation: '2' } }
 * ```
 */
export const statistics: CircuitFunction<
  GateOptions,
  void,
  Record<string, ColumnStatistics> | null,
  Takes<GateOptions>
> = defineFunction({
  ...gateOnCount({ ...withOptions(described, {}), name: 'statistics' }),
  source: { url: import.meta.url, export: 'statistics' },
});

symmetric(statistics);
