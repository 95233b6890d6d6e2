import {
  defineFunction,
  type CircuitFunction,
  type ClientContext,
  type JsonObject,
  type Takes,
} from 'pepsi-psi/core';
import { allowEitherKey, symmetric } from '#core';
import { sumOfRows } from './either-key.js';
import { gateOnCount, type GateOptions } from './gate.js';
import { maskedSums } from './masked-sum.js';
import { eachColumn, formatTotals, type ColumnTotals } from './values.js';

const { batch, finish, read } = maskedSums<JsonObject>(eachColumn);

/**
 * The same function as {@link sum}, typed for its option `minMatches`: with fewer matches than that,
 * the result is `null` and the client learns nothing else.
 */
export const gatedSum: CircuitFunction<
  GateOptions,
  void,
  ColumnTotals | null,
  Takes<GateOptions>
> = defineFunction({
  ...gateOnCount({
    name: 'sum',
    reads: ['values'],
    batch,
    finish,
    decode: (outputs, context: ClientContext<JsonObject, void>) =>
      formatTotals(context.values, read(outputs, context)),
  }),
  source: { url: import.meta.url, export: 'sum' },
});

/**
 * For each value column, the exact sum over the matching ids (the paper's PSI-Sum). The client
 * learns neither which ids matched nor how many.
 *
 * A set is refused when it is built if any sum over it could leave 64 signed bits. A server may set
 * the option `minMatches`, which makes `null` a result: {@link gatedSum} has that in its type.
 *
 * @example
 * ```ts
 * import { simd } from 'pepsi-psi/backend-simd';
 * import { sum } from 'pepsi-psi/circuits';
 * import { createClient, createServer, createServerSet } from 'pepsi-psi/core';
 *
 * const set = createServerSet([
 *   { id: 'ann', value: '19.99' },
 *   { id: 'bo', value: '-5.00' },
 * ]);
 * const both = { backend: simd, function: sum };
 * const server = await createServer({ ...both, set });
 * const client = await createClient({ ...both, plan: server.publishedPlan });
 * const query = await client.query(['ann', 'bo', 'cy']);
 * console.log(await query.decode(await server.respond(query.request))); // { value: '14.99' }
 * ```
 */
export const sum: CircuitFunction<
  JsonObject,
  void,
  ColumnTotals,
  Takes<GateOptions>
> = gatedSum as CircuitFunction<JsonObject, void, ColumnTotals>;

symmetric(sum);
allowEitherKey(sum, { fn: sumOfRows(sum), asksPairs: true });
