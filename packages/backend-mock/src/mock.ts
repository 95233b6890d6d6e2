import {
  checkKeys,
  checkLength,
  packingPrime,
  PepsiError,
  type HeBackend,
  type Layer,
  type Needs,
  type SlotSpace,
} from 'pepsi-psi/backend';
import { withOwnSource } from '#backend';
import { MockEvaluator, type MockCounts } from './evaluator.js';
import { MockKeyHolder } from './key-holder.js';
import { settle, type MockOptions } from './options.js';
import { ciphertextBytes, KEY_BYTES } from './wire.js';

/** A backend that is **not encryption**, with a tally of what it did. */
export interface MockBackend extends HeBackend {
  /** Calls so far, over all evaluators in this thread. */
  readonly counts: Readonly<Record<string, number>>;
}

/** The ring degree whose primes the mock offers, so that t is what SEAL's would be. */
const TYPICAL_DEGREE = 8192;

/** Seconds, in the proportions of a lattice library, so that the planner picks typical plans. */
const COSTS: Readonly<Record<Layer['operation'], number>> = {
  encrypt: 1e-4,
  multiplyPlain: 1e-4,
  multiply: 2e-3,
  lookup: 2e-3,
};

/**
 * Makes a backend that computes on cleartext but keeps the rules: depth, noise weights, slot count,
 * plaintext modulus, key identity, declared rotations, and freeing each ciphertext once.
 *
 * **It is not encryption.** Its messages hold the client's set in the clear.
 *
 * @example
 * ```ts
 * import { createMock } from 'pepsi-psi/backend-mock';
 * import { createClient, createServer, createServerSet } from 'pepsi-psi/core';
 * import { intersection } from 'pepsi-psi/intersection';
 *
 * const backend = createMock({ slots: 64, maxDepth: 3 });
 * const set = createServerSet([2, 3, 5, 7], { ids: 'uint32' });
 * const both = { backend, function: intersection, allowInsecureBackend: true };
 * const server = await createServer({ ...both, set });
 * const client = await createClient({ ...both, plan: server.publishedPlan });
 * const query = await client.query([1, 2]);
 * console.log(await query.decode(await server.respond(query.request))); // [ 2 ]
 * ```
 */
export function createMock(options: MockOptions = {}): MockBackend {
  const { slots, rows, maxDepth, plaintextModulus: onlyModulus, capabilities } = settle(options);
  const counts: MockCounts = {};

  function spaces(atLeast: number): SlotSpace[] {
    const plaintextModulus = onlyModulus ?? packingPrime(TYPICAL_DEGREE, atLeast);
    const fits = plaintextModulus >= atLeast && plaintextModulus < 2 ** 30;
    return fits ? [{ slots, plaintextModulus, rows }] : [];
  }

  function whyNot({ space, layers, rotations, floodBits }: Needs): string | undefined {
    const count = (operation: string): number =>
      layers.filter((layer) => layer.operation === operation).length;
    const offered = spaces(space.plaintextModulus).at(0)?.plaintextModulus;
    if (space.slots !== slots || space.rows !== rows || space.plaintextModulus !== offered) {
      return 'has no such slot space';
    }
    if (count('multiply') > 0 && !capabilities.multiply) return 'cannot multiply ciphertexts';
    if (count('multiply') > maxDepth) return `allows a depth of at most ${maxDepth}`;
    if (count('lookup') > 0 && !capabilities.lookup) return 'cannot look up tables';
    if (rotations.length > 0 && !capabilities.rotate) return 'cannot rotate';
    if (floodBits > 0 && !capabilities.flood) return 'cannot flood noise';
    return undefined;
  }

  return withOwnSource<MockBackend>({
    name: 'mock',
    format: 'insecure-mock-1',
    securityBits: 0,
    capabilities,
    source: { url: import.meta.url, export: 'createMock', argument: { ...options } },
    counts,
    status: async () => ({ library: 'none', schemes: ['cleartext, NOT ENCRYPTION'] }),
    spaces,

    offers(needs, pins) {
      checkKeys(pins, [], 'the mock backend');
      const reason = whyNot(needs);
      if (reason !== undefined) throw new PepsiError('UNSUPPORTED', `This mock ${reason}.`);
      const size = ciphertextBytes(needs.space);
      const layers = needs.layers.map((layer) => COSTS[layer.operation]);
      const sizes = { publicKeys: KEY_BYTES, input: size, output: size, resident: size };
      return [{ parameters: {}, sizes, costs: { layers, finalize: COSTS.encrypt } }];
    },

    async createKeyHolder({ needs }, secretKey) {
      const key = secretKey ?? crypto.getRandomValues(new Uint8Array(KEY_BYTES));
      checkLength(key, KEY_BYTES, 'A mock key');
      return new MockKeyHolder(needs.space, new Uint8Array(key));
    },

    async createEvaluator({ needs }, publicKeys) {
      checkLength(publicKeys, KEY_BYTES, 'A mock key');
      return new MockEvaluator(needs, new Uint8Array(publicKeys), counts);
    },
  });
}

/** The default mock: 1024 slots, and the capabilities of BFV. **It is not encryption.** */
export const mock: MockBackend = createMock();
