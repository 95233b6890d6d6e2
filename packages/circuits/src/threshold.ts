import {
  addAll,
  checkKeys,
  defineFunction,
  multiplyMod,
  nonZeroMask,
  PepsiError,
  sumsByResidue,
  type CircuitFunction,
  type Context,
  type Encrypted,
  type FinishContext,
  type Slots,
  type Takes,
} from 'pepsi-psi/core';
import { symmetric } from '#core';
import { subtract } from './arithmetic.js';
import { copiesOfMatch, countCopies, sumCopies } from './count-copies.js';

/** The public options of {@link threshold}. */
export interface ThresholdOptions {
  /** The least number of matches that gives `true` (T), from 1. Default 1. */
  readonly atLeast: number;
}

/**
 * Whether at least T of the client's distinct ids match, and nothing else.
 *
 * The count is summed into every slot. For each i below T, one slot returns r · (count − i) with a
 * uniform non-zero r; the other slots return r alone. So there is a zero exactly if count < T. Those
 * T slots start at a uniform place and wrap around, so the zero's place is uniform whatever the count.
 *
 * A spoilt slot makes the count uniform, which tells nothing of the set, but would mostly read as
 * `true`. So each further copy of the count has a pair of the last slots, which return
 * r + (copy − count) and −r, and `decode` refuses unless they cancel.
 *
 * @example
 * ```ts
 * import { simd } from 'pepsi-psi/backend-simd';
 * import { threshold } from 'pepsi-psi/circuits';
 * import { createClient, createServer, createServerSet } from 'pepsi-psi/core';
 *
 * const set = createServerSet([2, 3, 5, 7], { ids: 'uint32' });
 * const both = { backend: simd, function: threshold };
 * const server = await createServer({ ...both, set, options: { atLeast: 3 } });
 * const client = await createClient({ ...both, plan: server.publishedPlan });
 * const query = await client.query([1, 2, 3]);
 * console.log(await query.decode(await server.respond(query.request))); // false
 * ```
 */
export const threshold: CircuitFunction<
  ThresholdOptions,
  void,
  boolean,
  Takes<Partial<ThresholdOptions>>
> = defineFunction({
  name: 'threshold',
  source: { url: import.meta.url, export: 'threshold' },

  options(given) {
    checkKeys(given, ['atLeast'], 'the function threshold');
    const { atLeast = 1 } = given;
    if (typeof atLeast !== 'number' || !Number.isSafeInteger(atLeast) || atLeast < 1) {
      throw new PepsiError('INVALID_OPTION', 'atLeast must be an integer from 1.');
    }
    return { atLeast };
  },

  needs: ({ clientSize }) => ({ minPlaintextModulus: clientSize + 1, primeModulus: true }),

  batch: (context) => copiesOfMatch(context),

  finish(context) {
    const { circuit, random, slots, plaintextModulus: t } = context;
    const [count, ...copies] = countsOf(context);
    const differences = copies.map((copy) => subtract(context, copy, count));

    // The count is at most m, so there is no need to test for more.
    const tests = Math.min(context.options.atLeast, context.clientSize + 1);
    const outputs = Math.ceil((tests + witnessSlots(context)) / slots);
    const places = outputs * slots - witnessSlots(context);
    const offset = Number(random('offset').below(BigInt(places)));

    const r = nonZeroMask(random('multipliers'), outputs * slots, t);
    const i = (place: number): number => (place + offset) % places;
    const isTest = (place: number): boolean => place < places && i(place) < tests;
    const slope = r.map((x, place) => (isTest(place) ? x : 0));
    const intercept = r.map((x, place) => (isTest(place) ? multiplyMod(x, t - i(place), t) : x));
    for (let place = places; place < r.length; place += 2) intercept[place + 1] = t - r[place];

    return Array.from({ length: outputs }, (_, output) => {
      const own = (all: Slots): Slots => all.slice(output * slots, (output + 1) * slots);
      const only = (place: number): Slots => own(r.map((_, at) => Number(at === place)));
      const products = [
        circuit.multiplyPlain(count, own(slope)),
        ...differences.map((each, at) => circuit.multiplyPlain(each, () => only(places + 2 * at))),
      ];
      return circuit.addPlain(addAll(circuit, products), own(intercept));
    });
  },

  decode(outputs, context) {
    const { items, options, plaintextModulus: t } = context;
    const slots = outputs.flatMap((output) => [...output]);
    const pairs = slots.splice(slots.length - witnessSlots(context));
    const agree = pairs.every((x, at) => x + pairs[at ^ 1] === t);
    const zeros = slots.filter((x) => x === 0).length;
    if (!agree || zeros > 1 || (zeros === 0 && items.length < options.atLeast)) {
      throw new PepsiError('MALFORMED_MESSAGE', 'The response is not the answer to a threshold.');
    }
    return zeros === 0;
  },
});

symmetric(threshold);

/** A pair for each further copy of the count. */
function witnessSlots(context: Context<unknown>): number {
  return 2 * (countCopies(context) - 1);
}

/** A function that borrows this finishing step may bring totals of its own, whose sum is the count. */
function countsOf(context: FinishContext<unknown>): Encrypted[] {
  const { circuit, totals } = context;
  if (totals[0].length === countCopies(context)) return sumCopies(context);
  return sumsByResidue(context, addAll(circuit, totals.flat())).slice(0, 1);
}
