import {
  addAll,
  defineFunction,
  PepsiError,
  sumSlots,
  zeroSumMask,
  type CircuitFunction,
  type Context,
  type Decimal,
  type JsonObject,
  type ServerContext,
  type Slots,
  type Takes,
} from 'pepsi-psi/core';
import { readClientValues } from './client-values.js';
import { addValuesModulo, fromResidues, residue, residueLimbs, takeResidues } from './residues.js';
import { completeSelection, differenceOnMatch } from './select.js';
import { formatTotals, magnitude, type ColumnTotals } from './values.js';

/** The client's private input to {@link innerProduct}. */
export interface InnerProductInput {
  /** One number for each id, in the same order. No id may be repeated. */
  readonly values: readonly Decimal[];
}

/** A column's values sum to less than this in size: its positive and negative ones fit 63 bits. */
const COLUMN_WEIGHT = 2n ** 64n;

/** Each |c| is at most 2^63, so a result is below 2^127 in size. These multiply to over 2^128. */
const SIDES = { count: 5, minPlaintextModulus: 51_000_000 };

/**
 * For each value column, the exact sum of the client's value c times the server's value v over the
 * matching ids (the paper's PSI-Inner-Product). The result has the decimals of both together.
 *
 * The paper multiplies within slots, which wraps at t. Here the result is found modulo each of five
 * primes p. In the main circuit each bin selects v + r mod p on a match and r otherwise, for an
 * independent uniform r. A side circuit modulo p, which has no part in matching, gives the client
 * Σ c · r under a zero-sum mask. The client subtracts that from its own Σ c · (v + r).
 *
 * @example
 * ```ts
 * import { simd } from 'pepsi-psi/backend-simd';
 * import { innerProduct } from 'pepsi-psi/circuits';
 * import { createClient, createServer, createServerSet } from 'pepsi-psi/core';
 *
 * const set = createServerSet([
 *   { id: 'ann', value: '19.99' },
 *   { id: 'bo', value: '-5.00' },
 * ]);
 * const both = { backend: simd, function: innerProduct };
 * const server = await createServer({ ...both, set });
 * const client = await createClient({ ...both, plan: server.publishedPlan });
 * const query = await client.query(['ann', 'bo', 'cy'], { input: { values: [2, -1, 7] } });
 * console.log(await query.decode(await server.respond(query.request))); // { value: '44.98' }
 * ```
 */
export const innerProduct: CircuitFunction<
  JsonObject,
  InnerProductInput,
  ColumnTotals,
  Takes<object, true>
> = defineFunction({
  name: 'inner-product',
  source: { url: import.meta.url, export: 'innerProduct' },
  reads: ['values'],

  needs: () => ({ sides: SIDES }),

  encode({ input, items, tables, slots, sideModuli }) {
    const { units } = readClientValues(input, items);
    const sides = sideModuli.map((p) => {
      const c = Array.from({ length: tables }, () => new Uint32Array(slots));
      items.forEach(({ table, slot }, at) => {
        c[table][slot] = Number(residue(units[at], BigInt(p)));
      });
      return c;
    });
    return { sides };
  },

  batch(context) {
    const { circuit, match, set, entries, table, once } = context;
    return partsOf(context).flatMap((part) => {
      const { name, column, p } = part;
      const r = once(`mask of ${name}`, () => maskOf(context, part, table));
      const limbsOfR = once(`limbs of ${name}`, () => residueLimbs(context, p, r));
      const masked = addValuesModulo(p, r, set.values[column], entries);
      return differenceOnMatch(circuit, match, residueLimbs(context, p, masked), limbsOfR);
    });
  },

  finish(context) {
    const { circuit, sides, random, slots } = context;
    const differences = context.totals.map((ofTable) => [...ofTable]);
    return partsOf(context).flatMap((part) => {
      const { name, p } = part;
      const side = sides[part.side];
      const masks = differences.map((_, table) => maskOf(context, part, table));
      const selected = masks.flatMap((r, table) => {
        const limbs = residueLimbs(context, p, r);
        return completeSelection(circuit, differences[table].splice(0, limbs.length), limbs);
      });
      const products = masks.map((r, table) => side.multiplyPlain(side.input(table), r));
      const zeroSum = zeroSumMask(random(`${name}, correction`), slots, p);
      return [...selected, side.addPlain(addAll(side, products), zeroSum)];
    });
  },

  decode(outputs, context) {
    const { input, items, tables, values, sideModuli } = context;
    const { units, decimals } = readClientValues(input, items);
    const rest = outputs.values();
    const residues = partsOf(context).map(({ p }) => {
      const selected = Array.from({ length: tables }, () => takeResidues(context, p, rest));
      const correction = BigInt(sumSlots(rest.next().value!, p));
      const terms = items.map(({ table, slot }, at) => units[at] * BigInt(selected[table][slot]));
      return terms.reduce((sum, term) => sum + term, -correction);
    });
    const primes = sideModuli.map(BigInt);
    const totals = values.map(() => fromResidues(residues.splice(0, primes.length), primes));

    const largest = units.map(magnitude).reduce((a, b) => (a > b ? a : b), 0n);
    if (totals.some((total) => magnitude(total) > largest * COLUMN_WEIGHT)) {
      throw new PepsiError('MALFORMED_MESSAGE', 'The response has a total that is out of range.');
    }
    return formatTotals(values, totals, decimals);
  },
});

/** One column modulo one prime. */
interface Part {
  readonly name: string;
  readonly column: number;
  readonly side: number;
  readonly p: number;
}

function partsOf({ values, sideModuli }: Context<unknown>): Part[] {
  return values.flatMap((_, column) =>
    sideModuli.map((p, side) => ({ name: `column ${column} modulo ${p}`, column, side, p })),
  );
}

function maskOf(context: ServerContext<unknown>, { name, p }: Part, table: number): Slots {
  return context.random(`${name}, table ${table}`).uniform(context.slots, p);
}
