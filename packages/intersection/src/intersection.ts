import {
  defineFunction,
  PepsiError,
  type CircuitFunction,
  type GivenId,
  type JsonObject,
  type Takes,
} from 'pepsi-psi/core';
import { allowEitherKey, interpolable } from '#core';

/**
 * The distinct ids of the client that the server holds, in the client's order.
 *
 * The server returns, for each bin, how many of its entries equal the client's (the paper's
 * Algorithms 2 and 3). That needs no mask: it is the result, and 0 in the bins without an id.
 *
 * @example
 * ```ts
 * import { simd } from 'pepsi-psi/backend-simd';
 * import { createClient, createServer, createServerSet } from 'pepsi-psi/core';
 * import { intersection } from 'pepsi-psi/intersection';
 *
 * const set = createServerSet(['ann', 'bo', 'cy']);
 * const both = { backend: simd, function: intersection };
 * const server = await createServer({ ...both, set });
 * const client = await createClient({ ...both, plan: server.publishedPlan });
 * const query = await client.query(['bo', 'di']);
 * console.log(await query.decode(await server.respond(query.request))); // [ 'bo' ]
 * ```
 */
export const intersection: CircuitFunction<
  JsonObject,
  void,
  GivenId[],
  Takes<object>
> = defineFunction({
  name: 'intersection',
  source: { url: import.meta.url, export: 'intersection' },

  finish: ({ totals }) => totals.map(([matches]) => matches),

  decode(matches, { items }) {
    if (matches.some((table) => table.some((count) => count > 1))) {
      throw new PepsiError('MALFORMED_MESSAGE', 'The response is not a list of match indicators.');
    }
    return items.filter(({ table, slot }) => matches[table][slot] === 1).map(({ id }) => id);
  },
});

interpolable(intersection, {});

allowEitherKey<GivenId[]>(intersection, {
  fn: intersection,
  asksPairs: false,
  forRows(matches, rows) {
    const found = new Set(matches);
    return rows.filter(({ keys }) => keys.some((key) => found.has(key))).map(({ id }) => id);
  },
});
