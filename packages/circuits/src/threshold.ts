import {
  addAll,
  checkKeys,
  defineFunction,
  multiplyMod,
  nonZeroMask,
  PepsiError,
  sumsByResidue,
  type CircuitFunction,
} from 'pepsi-psi/core';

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
export const threshold: CircuitFunction<ThresholdOptions, void, boolean> = defineFunction({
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

  finish(context) {
    const { circuit, random, totals, slots, plaintextModulus: t } = context;
    const [count] = sumsByResidue(context, addAll(circuit, totals.flat()));

    // The count is at most m, so there is no need to test for more.
    const tests = Math.min(context.options.atLeast, context.clientSize + 1);
    const outputs = Math.ceil(tests / slots);
    const places = outputs * slots;
    const offset = Number(random('offset').below(BigInt(places)));

    return Array.from({ length: outputs }, (_, output) => {
      const i = (slot: number): number => (output * slots + slot + offset) % places;
      const r = nonZeroMask(random(`multipliers of output ${output}`), slots, t);
      const slope = r.map((x, slot) => (i(slot) < tests ? x : 0));
      const intercept = r.map((x, slot) => (i(slot) < tests ? multiplyMod(x, t - i(slot), t) : x));
      return circuit.addPlain(circuit.multiplyPlain(count, slope), intercept);
    });
  },

  decode(outputs, { items, options }) {
    const zeros = outputs.reduce((sum, output) => sum + output.filter((x) => x === 0).length, 0);
    if (zeros > 1 || (zeros === 0 && items.length < options.atLeast)) {
      throw new PepsiError('MALFORMED_MESSAGE', 'The response is not the answer to a threshold.');
    }
    return zeros === 0;
  },
});
