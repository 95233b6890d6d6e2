import type { HeBackend } from 'pepsi-psi/backend';
import { IN_NODE, withOwnSource } from '#backend';
import { TfheEvaluator } from './evaluator.js';
import { TfheKeyHolder } from './key-holder.js';
import { loadAddon, loadLibrary } from './load.js';
import { offerFor } from './offer.js';
import { LIBRARY_VERSION, SPACE, type TfheParameters } from './parameters.js';

/**
 * TFHE-rs, with one value modulo 16 in each ciphertext. It cannot flood noise, so it runs only with
 * circuit privacy turned off.
 *
 * @example
 * ```ts
 * import { tfhe } from 'pepsi-psi/backend-tfhe';
 * import { createClient, createServer, createServerSet } from 'pepsi-psi/core';
 * import { intersection } from 'pepsi-psi/intersection';
 *
 * const set = createServerSet([2, 3, 5, 7], { ids: 'uint32' });
 * const both = { backend: tfhe, function: intersection };
 * const server = await createServer({ ...both, set, clientSize: 2, circuitPrivacy: false });
 * const client = await createClient({ ...both, plan: server.publishedPlan });
 * const query = await client.query([1, 2]);
 * console.log(await query.decode(await server.respond(query.request))); // [ 2 ]
 * ```
 */
export const tfhe: HeBackend<TfheParameters> = withOwnSource({
  name: 'tfhe',
  format: 'tfhe-rs-1',
  securityBits: 128,
  capabilities: { multiply: false, rotate: false, lookup: true, flood: false },
  source: { url: import.meta.url, export: 'tfhe' },

  async status(role) {
    // A browser can only be a client, so by default it does not miss the addon.
    const serves = role === undefined ? IN_NODE : role === 'server';
    const halves = await Promise.allSettled([
      role !== 'server' && loadLibrary(),
      serves && loadAddon(),
    ]);
    const steps = halves.flatMap((half) =>
      half.status === 'rejected' ? [(half.reason as Error).message] : [],
    );
    const status = { library: `TFHE-rs ${LIBRARY_VERSION}`, schemes: ['TFHE'] };
    return steps.length > 0 ? { ...status, missing: steps.join(' ') } : status;
  },

  spaces: (atLeast) => (atLeast <= SPACE.plaintextModulus ? [{ ...SPACE }] : []),

  offers: (needs, pins) => [offerFor(needs, pins)],

  async createKeyHolder({ needs, parameters }, secretKey) {
    const checked = offerFor(needs, parameters).parameters;
    return new TfheKeyHolder(await loadLibrary(), checked, secretKey);
  },

  async createEvaluator({ needs, parameters }, publicKeys) {
    const checked = offerFor(needs, parameters).parameters;
    return new TfheEvaluator(await loadAddon(), checked, publicKeys);
  },
});
