import { setTimeout } from 'node:timers/promises';
import { PepsiError } from 'pepsi-psi/core';
import { errorCode } from './errors.js';

/** A holder renews its lock every second. One not renewed for this long was left by a dead one. */
const STALE_MS = 5000;
const RENEW_MS = 1000;
const POLL_MS = 50;

/**
 * Waits for a writer's turn, and returns the function that ends it. The lock only makes writers
 * queue: `replaceFile` stays correct even if a stalled holder loses it.
 *
 * @throws {@link PepsiError} `UNAVAILABLE` if the turn has not come in time.
 */
export async function takeTurn(path: string, waitSeconds: number): Promise<() => Promise<void>> {
  // Loaded on demand, because it installs signal handlers that a mere reader should not get.
  const { lock } = await import('proper-lockfile');
  const options = { realpath: false, stale: STALE_MS, update: RENEW_MS, onCompromised: () => {} };
  const deadline = performance.now() + 1000 * waitSeconds;
  for (;;) {
    try {
      const release = await lock(path, options);
      // Releasing fails if the lock was lost, and a lock left behind goes stale.
      return () => release().catch(() => {});
    } catch (error) {
      if (errorCode(error) !== 'ELOCKED') throw error;
    }
    if (performance.now() >= deadline) {
      throw new PepsiError(
        'UNAVAILABLE',
        `${path} is still being written by another process after ${waitSeconds} s. ` +
          'Nothing was changed. Try again later.',
      );
    }
    await setTimeout(POLL_MS);
  }
}
