import {
  defineFunction,
  PepsiError,
  splitLabelList,
  type CircuitFunction,
  type Id,
  type JsonObject,
} from 'pepsi-psi/core';
import { takeRecords, writeRecords } from './records.js';

/** One of the client's ids, with a label that the server holds for it. */
export interface LabelledId {
  /** The id, as the client gave it. */
  readonly id: Id;
  /** The label, byte for byte. */
  readonly label: Uint8Array;
}

/**
 * The matching ids with their labels, in the client's order. An id that has a list of labels
 * (`duplicates: 'keep-labels'`) comes once for each.
 *
 * This is the paper's labelled PSI: each match indicator is multiplied by its entry's label. A long
 * label is cut into limbs that share the indicator, so matching is done once. No mask is needed,
 * since a bin without a match holds zeros.
 *
 * @example
 * ```ts
 * import { simd } from 'pepsi-psi/backend-simd';
 * import { createClient, createServer, createServerSet } from 'pepsi-psi/core';
 * import { labels } from 'pepsi-psi/labels';
 *
 * const set = createServerSet([
 *   { id: 'ann', label: 'Oslo' },
 *   { id: 'bo', label: 'Lima' },
 * ]);
 * const both = { backend: simd, function: labels };
 * const server = await createServer({ ...both, set });
 * const client = await createClient({ ...both, plan: server.publishedPlan });
 * const query = await client.query(['bo', 'cy']);
 * const [{ id, label }] = await query.decode(await server.respond(query.request));
 * console.log(id, new TextDecoder().decode(label)); // bo Lima
 * ```
 */
export const labels: CircuitFunction<JsonObject, void, LabelledId[]> = defineFunction({
  name: 'labels',
  source: { url: import.meta.url, export: 'labels' },
  reads: ['labels'],

  batch(context) {
    const { circuit, match, set, entries } = context;
    const limbs = writeRecords(context, set.labels!, entries);
    return limbs.map((limb) => circuit.multiplyPlain(match, limb));
  },

  finish: ({ totals }) => totals.flat(),

  decode(outputs, context) {
    const { limit, lists } = context.labels!;
    const limbs = outputs.values();
    const found = Array.from({ length: context.tables }, () => takeRecords(context, limit, limbs));
    const matches = context.items.filter(({ table, slot }) => found[table].has(slot));
    if (matches.length !== found.reduce((count, table) => count + table.size, 0)) {
      throw new PepsiError('MALFORMED_MESSAGE', 'The response has a label in a bin with no id.');
    }
    return matches.flatMap(({ id, table, slot }) => {
      const bytes = found[table].get(slot)!;
      return (lists ? splitLabelList(bytes) : [bytes]).map((label) => ({ id, label }));
    });
  },
});
