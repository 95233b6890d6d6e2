import {
  addAll,
  checkKeys,
  defineFunction,
  nonZeroMask,
  PepsiError,
  reduceMod,
  sumsByResidue,
  type CircuitFunction,
  type GivenId,
  type JsonObject,
  type Slots,
  type Takes,
} from 'pepsi-psi/core';

/** The client's private input to {@link kthMatch}. */
export interface KthMatchInput {
  /** Which match to return, counting from 1. */
  readonly k: number;
}

/**
 * The k-th id of the intersection, or `null` if there are fewer than k.
 *
 * The order is fixed by the plan and the client's set, so with both unchanged k = 1, 2, … lists each
 * match once. It is not the order in which the ids were given.
 *
 * Let I be a bin's match indicator and E the number of matches in the bins before it. The bin
 * returns r · (2E + I − (2k − 1)) for a uniform non-zero r. That is zero if I = 1 and E = k − 1, and
 * otherwise uniform and non-zero. The paper's k · I − 1 − E would take a product of ciphertexts once
 * k is encrypted, and its r may be zero.
 *
 * Bins are ordered by the reversed bits of their slot, and then by table. With S_j the matches in all
 * slots that agree with slot i on their low j bits, those that first differ from it at bit j number
 * S_j − S_(j+1), and they come before it if that bit of i is set. So E is linear in the S_j, and one
 * layer of plaintext products applies both its coefficients and r.
 *
 * @example
 * ```ts
 * import { simd } from 'pepsi-psi/backend-simd';
 * import { createClient, createServer, createServerSet } from 'pepsi-psi/core';
 * import { kthMatch } from 'pepsi-psi/kth-match';
 *
 * const set = createServerSet([2, 3, 5, 7], { ids: 'uint32' });
 * const both = { backend: simd, function: kthMatch };
 * const server = await createServer({ ...both, set });
 * const client = await createClient({ ...both, plan: server.publishedPlan });
 * const query = await client.query([1, 4, 5], { input: { k: 1 } });
 * console.log(await query.decode(await server.respond(query.request))); // 5
 * ```
 */
export const kthMatch: CircuitFunction<
  JsonObject,
  KthMatchInput,
  GivenId | null,
  Takes<object, true>
> = defineFunction({
  name: 'kth-match',
  source: { url: import.meta.url, export: 'kthMatch' },

  // With k at most m + 1, the masked number lies within ±(2m + 1), so only 0 is zero modulo t.
  needs: ({ clientSize }) => ({ minPlaintextModulus: 2 * clientSize + 2, primeModulus: true }),

  encode({ input, clientSize, slots, plaintextModulus }) {
    const k = Math.min(readK(input), clientSize + 1);
    return { main: [new Uint32Array(slots).fill(reduceMod(1 - 2 * k, plaintextModulus))] };
  },

  finish(context) {
    const { circuit, random, slots, plaintextModulus: t } = context;
    const indicators = context.totals.map(([indicator]) => indicator);
    const sums = sumsByResidue(context, addAll(circuit, indicators));

    // 1 − 2k, plus twice the matches in the same slot of earlier tables.
    let before = circuit.input(0);
    return indicators.map((indicator, table) => {
      const withinSlot = circuit.add(before, indicator);
      before = circuit.add(withinSlot, indicator);
      const r = nonZeroMask(random(`multipliers of table ${table}`), slots, t);
      return addAll(circuit, [
        circuit.multiplyPlain(withinSlot, r),
        ...sums.map((sum, j) => circuit.multiplyPlain(sum, () => coefficients(j, r, t))),
      ]);
    });
  },

  decode(outputs, { items }) {
    const zeros = outputs.reduce((count, table) => count + table.filter((x) => x === 0).length, 0);
    const found = items.find(({ table, slot }) => outputs[table][slot] === 0);
    if (zeros !== (found ? 1 : 0)) {
      throw new PepsiError('MALFORMED_MESSAGE', 'The response does not single out one id.');
    }
    return found?.id ?? null;
  },
});

/** What S_j is multiplied by in r · 2E: in slot i, 2r times (bit j of i, less bit j − 1). */
function coefficients(j: number, r: Slots, modulus: number): Slots {
  const bit = (word: number): number => (word >>> j) & 1;
  return r.map((factor, i) => reduceMod(2 * factor * (bit(i) - bit(i << 1)), modulus));
}

function readK(input: KthMatchInput | undefined): number {
  if (!input || !Number.isSafeInteger(input.k) || input.k < 1) {
    throw new PepsiError('INVALID_INPUT', 'kth-match takes the input { k }, an integer from 1.');
  }
  checkKeys(input, ['k'], 'the input of kth-match');
  return input.k;
}
