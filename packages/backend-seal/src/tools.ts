import type { Engine, Polynomial, PublicKeys, Setting } from '#rlwe';
import { SealEngine } from './engine.js';
import { Ring } from './ring.js';

/** SEAL's expansion of seeds, for an engine that does the rest itself. */
export interface SeedExpander {
  /**
   * The polynomial that a seed stands for, in the form of the c0 that it came with.
   *
   * @param level - The number of data primes for a fresh ciphertext, and one more for a key.
   */
  expand(seed: Uint8Array, level: number): Polynomial;
  /** Lets go of SEAL's context. */
  dispose(): void;
}

/**
 * Loads SEAL to expand seeds under a setting.
 *
 * @throws {@link PepsiError} `BACKEND_UNAVAILABLE`.
 */
export async function createSeedExpander(setting: Setting): Promise<SeedExpander> {
  const ring = await Ring.open(setting);
  const { binding, serialization } = ring;
  let open = true;
  return {
    expand(seed, level) {
      if (!open) throw new Error('The seed expander has been disposed of.');
      const body = new Uint32Array(2 * setting.degree * level);
      const seeded = serialization.writeSeeded({ seed, body }, true);
      const expanded = binding.expand(seeded, level > setting.primes.length);
      return serialization.readCiphertext(expanded, level)[1];
    },
    dispose() {
      if (open) ring.release();
      open = false;
    },
  };
}

/**
 * SEAL's engine on its own, as a reference for another engine's tests.
 *
 * @throws {@link PepsiError} `BACKEND_UNAVAILABLE`.
 */
export async function createSealEngine(
  setting: Setting,
  keys: PublicKeys,
): Promise<Engine<unknown>> {
  return new SealEngine(await Ring.open(setting), setting, keys);
}
