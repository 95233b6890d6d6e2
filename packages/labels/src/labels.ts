import {
  defineFunction,
  PepsiError,
  splitLabelList,
  type CircuitFunction,
  type ClientItem,
  type Context,
  type GivenId,
  type JsonObject,
  type Slots,
  type Takes,
} from 'pepsi-psi/core';
import { allowEitherKey, interpolable } from '#core';
import { labelsOfRows } from './either-key.js';
import { foldTotals, selectLimbs, unfoldLimbs } from './folding.js';
import { limbCount, readRecords, writeRecords } from './records.js';

/** One of the client's ids, with a label that the server holds for it. */
export interface LabelledId {
  /** The id, as the client gave it. */
  readonly id: GivenId;
  /** The label, byte for byte. */
  readonly label: Uint8Array;
}

/**
 * The matching ids with their labels, in the client's order. An id that has a list of labels
 * (`duplicates: 'keep-labels'`) comes once for each.
 *
 * This is the paper's labelled PSI: each match indicator is multiplied by its entry's label. A long
 * label is cut into limbs that share the indicator, so matching is done once. No mask is needed,
 * since a bin without a match holds zeros. Limbs share ciphertexts, so a response grows with the
 * client's bins and not with the slots.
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
export const labels: CircuitFunction<
  JsonObject,
  void,
  LabelledId[],
  Takes<object>
> = defineFunction({
  name: 'labels',
  source: { url: import.meta.url, export: 'labels' },
  reads: ['labels'],
  opensLabels: true,

  batch(context) {
    const limbAt = writeRecords(context, context.set.labels!, context.entries);
    return selectLimbs(context, limbCount(context), limbAt);
  },

  finish: (context) =>
    context.totals.flatMap((totals) => foldTotals(context, totals, limbCount(context))),

  decode(outputs, context) {
    const { items, tables } = context;
    const byTable = Array.from({ length: tables }, (): ClientItem[] => []);
    for (const item of items) byTable[item.table].push(item);

    const perTable = outputs.length / tables;
    const found = new Map(
      byTable.flatMap((own, table) => {
        const read = readTable(
          context,
          outputs.slice(table * perTable, (table + 1) * perTable),
          own,
        );
        return own.map((item, at) => [item, read[at]] as const);
      }),
    );
    return items.flatMap((item) => {
      const bytes = found.get(item);
      if (bytes === undefined) return [];
      const own =
        item.openLabels?.(bytes) ?? (context.labels!.lists ? splitLabelList(bytes) : [bytes]);
      return own.map((label) => ({ id: item.id, label }));
    });
  },
});

interpolable(labels, {
  payload: { limbCount, write: (context, set, rows) => writeRecords(context, set.labels!, rows) },
});

allowEitherKey<LabelledId[]>(labels, { fn: labels, asksPairs: true, forRows: labelsOfRows });

/** The label of each item of one table, if it matched. */
function readTable(
  context: Context<unknown>,
  outputs: readonly Slots[],
  items: readonly ClientItem[],
): (Uint8Array | undefined)[] {
  const limbs = unfoldLimbs(
    context,
    outputs,
    items.map(({ slot }) => slot),
    limbCount(context),
  );
  if (countNonZero(limbs) !== countNonZero(outputs)) {
    throw new PepsiError('MALFORMED_MESSAGE', 'The response has a label in a bin with no id.');
  }
  return readRecords(context, limbs);
}

function countNonZero(plaintexts: readonly Slots[]): number {
  return plaintexts.reduce((count, slots) => count + slots.filter(Boolean).length, 0);
}
