import { defineFunction, type CircuitFunction, type JsonObject } from 'pepsi-psi/core';
import { maskedSum } from './masked-sum.js';
import { formatTotals, type ColumnTotals } from './values.js';

const { batch, finish, read } = maskedSum<JsonObject>(() => 0n);

/**
 * For each value column, the exact sum over the matching ids (the paper's PSI-Sum). The client
 * learns neither which ids matched nor how many.
 *
 * A set is refused when it is built if any sum over it could leave 64 signed bits.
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
export const sum: CircuitFunction<JsonObject, void, ColumnTotals> = defineFunction({
  name: 'sum',
  source: { url: import.meta.url, export: 'sum' },
  reads: ['values'],
  batch,
  finish,
  decode: (outputs, context) => formatTotals(context.values, read(outputs, context)),
});
