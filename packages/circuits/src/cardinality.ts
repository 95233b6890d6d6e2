import { defineFunction, type CircuitFunction, type JsonObject, type Takes } from 'pepsi-psi/core';
import { allowEitherKey, interpolable, symmetric } from '#core';
import { countOfRows } from './either-key.js';
import { maskCount, readCount } from './masked-count.js';

/**
 * How many of the client's distinct ids the server holds, and not which (the paper's
 * PSI-Cardinality). The response is one ciphertext if the client's size is below t.
 *
 * @example
 * ```ts
 * import { simd } from 'pepsi-psi/backend-simd';
 * import { cardinality } from 'pepsi-psi/circuits';
 * import { createClient, createServer, createServerSet } from 'pepsi-psi/core';
 *
 * const set = createServerSet([2, 3, 5, 7], { ids: 'uint32' });
 * const both = { backend: simd, function: cardinality };
 * const server = await createServer({ ...both, set });
 * const client = await createClient({ ...both, plan: server.publishedPlan });
 * const query = await client.query([1, 2, 3]);
 * console.log(await query.decode(await server.respond(query.request))); // 2
 * ```
 */
export const cardinality: CircuitFunction<JsonObject, void, number, Takes<object>> = defineFunction(
  {
    name: 'cardinality',
    source: { url: import.meta.url, export: 'cardinality' },

    finish: (context) => maskCount(context, context.clientSize, 0),

    decode: (outputs, context) =>
      readCount(outputs, context, context.clientSize, context.items.length),
  },
);

symmetric(cardinality);
interpolable(cardinality, { countOnly: true });
allowEitherKey(cardinality, { fn: countOfRows(cardinality), asksPairs: true, weightsOnly: true });
