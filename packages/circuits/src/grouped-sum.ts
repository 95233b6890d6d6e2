import {
  checkKeys,
  defineFunction,
  PepsiError,
  WideSlots,
  type CircuitFunction,
  type ClientContext,
  type Context,
  type Encrypted,
  type Id,
  type Takes,
} from 'pepsi-psi/core';
import { gateOnCount, type GateOptions } from './gate.js';
import { maskedColumns } from './masked-columns.js';
import { addInto, select } from './select.js';
import { negate, sharesOf, sumOf } from './sharing.js';
import { formatTotals, VALUE_BITS, type ColumnTotals } from './values.js';

/** The public options of {@link groupedSum}. */
export interface GroupedSumOptions extends GateOptions {
  /** The most groups in a query, from 1 to 64. Default 4. Each costs as much response as `sum` does. */
  readonly maxGroups: number;
}

/** The client's private input to {@link groupedSum}: the group of each of its ids. */
export type Groups = ReadonlyMap<Id, string>;

const MAX_GROUPS = 64;

const UNCHECKED_GROUPS =
  'Before format version 3 the groups of grouped-sum are not checked, so a client that cheats can ' +
  'tell which of its ids match, and test guesses at their values. Answer only plans of version 3.';

const checksBits = ({ formatVersion = 3 }: Context<unknown>): boolean => formatVersion >= 3;

const byGroup: CircuitFunction<GroupedSumOptions, Groups, Record<string, ColumnTotals>> = {
  name: 'grouped-sum',
  reads: ['values'],

  options({ maxGroups = 4, ...others }) {
    checkKeys(others, [], 'the function grouped-sum, besides maxGroups and minMatches');
    const most = Number.isInteger(maxGroups) ? (maxGroups as number) : 0;
    if (most >= 1 && most <= MAX_GROUPS) return { maxGroups: most };
    throw new PepsiError('INVALID_OPTION', `maxGroups must be an integer from 1 to ${MAX_GROUPS}.`);
  },

  // For each group and table, 1 in the slots of the group's ids. Groups that are not used are zeros.
  encode(context) {
    const { options, tables, slots, items, input } = context;
    const names = groupNames(context);
    const main = Array.from({ length: options.maxGroups * tables }, () => new Uint32Array(slots));
    for (const { id, table, slot } of items) {
      main[names.indexOf(input.get(id)!) * tables + table][slot] = 1;
    }
    return { main };
  },

  // A selection by anything but a bit would show something of r, and so of one id's value.
  batch(context) {
    const { circuit, options, tables, table } = context;
    const membership = (_: unknown, group: number): Encrypted =>
      circuit.input(group * tables + table);
    if (checksBits(context)) {
      context.clientBits('groups', () => Array.from({ length: options.maxGroups }, membership));
    }
    return maskedColumns.batch(context);
  },

  // For each group a bin also gives s − r if it is a member, and s otherwise, for shares s of zero.
  finish(context) {
    const { circuit, options, tables } = context;
    if (!checksBits(context)) context.disclose({ warning: UNCHECKED_GROUPS });
    const masks = maskedColumns.masks(context);
    const outputs = maskedColumns.finish(context, masks);
    masks.forEach((byTable, column) => {
      const negatives = byTable.map(negate);
      for (let group = 0; group < options.maxGroups; group++) {
        const sharing = {
          purpose: `column ${column}, group ${group}`,
          bits: VALUE_BITS,
          total: 0n,
        };
        negatives.forEach((negative, table) => {
          const s = sharesOf(context, sharing, table);
          const difference = addInto(addInto(new WideSlots(context, VALUE_BITS), s), negative);
          outputs.push(...select(circuit, circuit.input(group * tables + table), difference, s));
        });
      }
    });
    return outputs;
  },

  decode(outputs, context) {
    const { options, tables, items, input, values } = context;
    const names = groupNames(context);
    const limbs = outputs.values();
    const takeTable = (): WideSlots => WideSlots.fromLimbs(context, VALUE_BITS, limbs);
    const byColumn = maskedColumns.read(limbs, context).map((selected) => {
      const totals = Array.from({ length: options.maxGroups }, () =>
        sumOf(Array.from({ length: tables }, takeTable)),
      );
      for (const { id, table, slot } of items) {
        totals[names.indexOf(input.get(id)!)] += selected[table].get(slot);
      }
      return totals.map((total) => BigInt.asIntN(VALUE_BITS, total));
    });
    return Object.fromEntries(
      names.map((name, group) => [
        name,
        formatTotals(
          values,
          byColumn.map((totals) => totals[group]),
        ),
      ]),
    );
  },
};

/**
 * For each of the client's groups, such as test and control, the exact sum of each value column over
 * its matching ids. The server learns neither the groups nor how many there are.
 *
 * It reveals each group's totals, and the client forms the groups: one with a single id shows that
 * id's value. The option `minMatches` is for **all groups together**. With fewer matches in all, the
 * result is `null`; with enough, every group's total is given, however few of its own ids match.
 *
 * @example
 * ```ts
 * import { simd } from 'pepsi-psi/backend-simd';
 * import { groupedSum } from 'pepsi-psi/circuits';
 * import { createClient, createServer, createServerSet } from 'pepsi-psi/core';
 *
 * const set = createServerSet([1, 2, 3].map((id) => ({ id, value: 10 * id })), { ids: 'uint32' });
 * const both = { backend: simd, function: groupedSum };
 * const server = await createServer({ ...both, set, clientSize: 4 });
 * const client = await createClient({ ...both, plan: server.publishedPlan });
 * const input = new Map([[1, 'test'], [2, 'control'], [3, 'test']]);
 * const query = await client.query(input.keys(), { input });
 * const result = await query.decode(await server.respond(query.request));
 * console.log(result); // { test: { value: '40' }, control: { value: '20' } }
 * ```
 */
export const groupedSum: CircuitFunction<
  GroupedSumOptions,
  Groups,
  Record<string, ColumnTotals> | null,
  Takes<Partial<GroupedSumOptions>, true>
> = defineFunction({
  ...gateOnCount(byGroup),
  source: { url: import.meta.url, export: 'groupedSum' },
});

/** The groups that have an id, in the order of their first. */
function groupNames({ input, items, options }: ClientContext<GroupedSumOptions, Groups>): string[] {
  const groups = items.map(({ id }) =>
    input instanceof Map ? (input as Groups).get(id) : undefined,
  );
  const missing = groups.findIndex((group) => typeof group !== 'string');
  if (missing >= 0) {
    throw new PepsiError(
      'INVALID_INPUT',
      'grouped-sum takes a Map from each id to the name of its group, and ' +
        `id ${items[missing].positions[0] + 1} has none.`,
    );
  }
  const names = [...new Set(groups as string[])];
  if (names.length <= options.maxGroups) return names;
  throw new PepsiError(
    'LIMIT_EXCEEDED',
    `The server takes at most ${options.maxGroups} groups (--max-groups), and there are ${names.length}.`,
  );
}
