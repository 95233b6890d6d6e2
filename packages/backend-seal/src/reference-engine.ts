import type { Engine, PublicKeys, Setting } from '#rlwe';
import { SealEngine } from './engine.js';
import { Ring } from './ring.js';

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
