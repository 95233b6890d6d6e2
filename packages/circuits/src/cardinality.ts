import { defineFunction, type CircuitFunction, type JsonObject } from 'pepsi-psi/core';
import { maskCount, readCount } from './masked-count.js';

/**
 * How many of the client's distinct ids the server holds, and not which (the paper's
 * PSI-Cardinality). The response is one ciphertext if the client's size is below t.
 *
 * @example
 * ```ts
 * const set = createServerSet(['ann', 'bo', 'cy']);
 * const server = await createServer({ backend: seal, function: cardinality, set });
 * // A query for ['bo', 'cy', 'di'] gives 2.
 * ```
 */
export const cardinality: CircuitFunction<JsonObject, void, number> = defineFunction({
  name: 'cardinality',
  source: { url: import.meta.url, export: 'cardinality' },

  finish: (context) => maskCount(context, context.clientSize, 0),

  decode: (outputs, context) =>
    readCount(outputs, context, context.clientSize, context.items.length),
});
