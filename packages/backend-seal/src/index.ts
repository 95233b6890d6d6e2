/**
 * BFV and BGV at 128-bit security on Microsoft SEAL, compiled to WebAssembly by node-seal. It runs
 * in Node and in browsers, and loads the library when keys or an evaluator are first made.
 *
 * @module pepsi-psi/backend-seal
 */
import type { HeBackend } from 'pepsi-psi/backend';
import { createBackend, PROFILE } from './backend.js';
import { SealEngine } from './engine.js';

/**
 * The SEAL backend. It offers both schemes, and the planner takes the cheaper.
 *
 * Parameters that can be pinned: `scheme` (`'bfv'` or `'bgv'`); `primeBits` or `primes`; and with
 * either of those `specialPrimeBits` or `specialPrime`, `levels` and `outputLevel`. Hybrid keys,
 * which it evaluates slowly, are pinned by `specialPrimes` and `keys`.
 *
 * @example
 * ```ts
 * import { seal } from 'pepsi-psi/backend-seal';
 * import { createClient, createServer, createServerSet } from 'pepsi-psi/core';
 * import { intersection } from 'pepsi-psi/intersection';
 *
 * const set = createServerSet([2, 3, 5, 7], { ids: 'uint32' });
 * const both = { backend: seal, function: intersection };
 * const server = await createServer({ ...both, set, pins: { backend: { scheme: 'bfv' } } });
 * const client = await createClient({ ...both, plan: server.publishedPlan });
 * const query = await client.query([1, 2]);
 * console.log(await query.decode(await server.respond(query.request))); // [ 2 ]
 * ```
 */
export const seal: HeBackend = createBackend(
  'seal',
  { url: import.meta.url, export: 'seal' },
  PROFILE,
  SealEngine,
);
