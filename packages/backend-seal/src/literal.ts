import type { HeBackend } from 'pepsi-psi/backend';
import { createBackend, PROFILE } from './backend.js';
import { LiteralEngine } from './engine.js';

const backend = createBackend(
  'seal-literal',
  { url: import.meta.url, export: 'sealLiteral' },
  { ...PROFILE, schemes: ['bfv'], flat: true },
  LiteralEngine,
);

/**
 * SEAL as the paper uses it, for the benchmark's baseline: BFV at one level, no optional speed
 * operations, and SEAL's plain calls for each product and its relinearization.
 */
export const sealLiteral: HeBackend = {
  ...backend,
  source: backend.source,
  async createEvaluator(...given: Parameters<typeof backend.createEvaluator>) {
    return Object.assign(await backend.createEvaluator(...given), {
      addScalar: undefined,
      multiplyDeferred: undefined,
      dotProduct: undefined,
    });
  },
};
