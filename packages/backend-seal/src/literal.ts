import type { HeBackend, Slots } from 'pepsi-psi/backend';
import type { Seeded } from '#rlwe';
import { createBackend, PROFILE } from './backend.js';
import type { Ciphertext } from './binding.js';
import { SealEngine, wrap, type Forms } from './engine.js';

/** The engine without the NTT form: each product with a plaintext is SEAL's one plain call. */
class LiteralEngine extends SealEngine {
  override importSeeded(fresh: Seeded): Forms {
    return wrap(this.keys.expand(fresh));
  }

  protected override multiplySlots(a: Forms, slots: Slots, into: Ciphertext): void {
    this.binding.encode(slots, this.plain);
    this.binding.multiplyPlain(this.native(a), this.plain, into);
  }
}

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
