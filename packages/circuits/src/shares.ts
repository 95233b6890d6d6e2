import {
  defineFunction,
  WideSlots,
  type CircuitFunction,
  type Context,
  type Id,
  type JsonObject,
  type ValueFormat,
  type Takes,
} from 'pepsi-psi/core';
import { maskedColumns } from './masked-columns.js';
import { addBit, type MaskContext } from './select.js';
import { negate, uniformWide } from './sharing.js';
import { VALUE_BITS } from './values.js';

/**
 * One party's additive shares modulo 2^64, with one for each bin in every list. Each is an unsigned
 * decimal integer. As JSON, this is the file format.
 */
export interface Shares {
  /** Names the format. */
  readonly format: 'pepsi-psi shares 1';
  /** Whose they are. */
  readonly party: 'client' | 'server';
  /** The same for both parties, and for no other response. */
  readonly responseId: string;
  /** Shares of 1 for a bin whose id matches, and of 0 for any other. */
  readonly match: readonly string[];
  /** For each value column, shares of the matching value in units of its last decimal, or of 0. */
  readonly columns: readonly (ValueFormat & {
    /** The shares. Their sums are signed, in two's complement. */
    readonly shares: readonly string[];
  })[];
}

/** The client's shares, with its map from bins to ids. */
export interface ClientShares extends Shares {
  /** The id in each bin, or `null` for an empty one. */
  readonly ids: readonly (Id | null)[];
}

const matchMask = (context: MaskContext<unknown>, table: number): WideSlots =>
  uniformWide(context, `match, table ${table}`, VALUE_BITS);

/**
 * Additive shares of each bin's match and values, for another protocol to go on from: "circuit PSI".
 * The client gets x + r and the server keeps −r, for uniform r, so neither learns anything yet. The
 * server's {@link Shares} go to the `onResult` of `respond`. A set need not have values.
 *
 * @example
 * ```ts
 * import { simd } from 'pepsi-psi/backend-simd';
 * import { shares, type Shares } from 'pepsi-psi/circuits';
 * import { createClient, createServer, createServerSet } from 'pepsi-psi/core';
 *
 * const set = createServerSet([2, 3, 5, 7], { ids: 'uint32' });
 * const both = { backend: simd, function: shares };
 * const server = await createServer({ ...both, set, clientSize: 4 });
 * const client = await createClient({ ...both, plan: server.publishedPlan });
 * const query = await client.query([1, 2, 3]);
 * let theirs!: Shares;
 * const onResult = (result: unknown) => void (theirs = result as Shares);
 * const ours = await query.decode(await server.respond(query.request, { onResult }));
 *
 * const bin = ours.ids.indexOf(2);
 * console.log(BigInt.asUintN(64, BigInt(ours.match[bin]!) + BigInt(theirs.match[bin]!))); // 1n
 * ```
 */
export const shares: CircuitFunction<
  JsonObject,
  void,
  ClientShares,
  Takes<object>
> = defineFunction({
  name: 'shares',
  source: { url: import.meta.url, export: 'shares' },
  reads: ['values'],
  dataOptional: true,

  batch: (context) => [...maskedColumns.batch(context), context.match],

  finish: (context) => [
    ...maskedColumns.finish(context),
    ...context.totals.flatMap((own, table) =>
      addBit(context, own.at(-1)!, matchMask(context, table)),
    ),
  ],

  serverResult(context) {
    const match = Array.from({ length: context.tables }, (_, table) => matchMask(context, table));
    const negatives = [...maskedColumns.masks(context), match].map((tables) => tables.map(negate));
    return describe(context, 'server', negatives);
  },

  decode(outputs, context) {
    const limbs = outputs.values();
    const columns = maskedColumns.read(limbs, context);
    const match = Array.from({ length: context.tables }, () =>
      WideSlots.fromLimbs(context, VALUE_BITS, limbs),
    );
    const ids = new Array<Id | null>(binCount(context)).fill(null);
    for (const { id, table, slot } of context.items) ids[binOf(context, table, slot)] = id;
    return { ...describe(context, 'client', [...columns, match]), ids };
  },
});

/** @param bySlot - The shares of each column and then of the match, table by table. */
function describe(
  context: Context<unknown> & { readonly responseId?: string },
  party: Shares['party'],
  bySlot: readonly (readonly WideSlots[])[],
): Shares {
  // At most one of a bin's slots matches, so their sum is the bin's, and each party can add its own.
  const byBin = bySlot.map((tables) => {
    const sums = new BigUint64Array(binCount(context));
    tables.forEach(({ words }, table) => {
      new BigUint64Array(words.buffer).forEach((share, slot) => {
        sums[binOf(context, table, slot)] += share;
      });
    });
    return Array.from(sums, String);
  });
  return {
    format: 'pepsi-psi shares 1',
    party,
    responseId: context.responseId!,
    match: byBin.at(-1)!,
    columns: context.values.map(({ name, decimals }, at) => ({
      name,
      decimals,
      shares: byBin[at],
    })),
  };
}

function binCount({ tables, slots, segments }: Context<unknown>): number {
  return (tables * slots) / segments;
}

/** A bin's slots are evenly spaced in one row. */
function binOf({ slots, rows, segments }: Context<unknown>, table: number, slot: number): number {
  const width = slots / rows / segments;
  return (table * rows + Math.floor((slot * rows) / slots)) * width + (slot % width);
}
