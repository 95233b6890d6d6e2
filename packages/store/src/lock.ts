/**
 * A lock is a directory beside the file, whose time its holder renews. The libraries for this handle
 * signals to remove their locks, and a library must leave those to its host.
 */
import { mkdir, rmdir, stat, utimes } from 'node:fs/promises';
import { setTimeout } from 'node:timers/promises';
import { PepsiError } from 'pepsi-psi/core';
import { errorCode, unlessAbsent } from './errors.js';

/** A holder renews its lock every second. One not renewed for this long was left by a dead one. */
const STALE_MS = 5000;
const RENEW_MS = 1000;
const POLL_MS = 50;

const renewedAt = async (lock: string): Promise<number | undefined> =>
  (await unlessAbsent(stat(lock)))?.mtimeMs;

/** Judges by a lock's date, and by how long that has stood still: its holder's clock may be ahead. */
function stalenessJudge(): (time: number) => boolean {
  let seen = { time: NaN, since: 0 };
  return (time) => {
    if (time !== seen.time) seen = { time, since: performance.now() };
    return Math.max(Date.now() - time, performance.now() - seen.since) > STALE_MS;
  };
}

async function tryToTake(lock: string, isStale: (time: number) => boolean): Promise<boolean> {
  try {
    await mkdir(lock);
    return true;
  } catch (error) {
    if (errorCode(error) !== 'EEXIST') throw error;
  }
  const time = await renewedAt(lock);
  if (time === undefined || !isStale(time)) return false;
  await unlessAbsent(rmdir(lock));
  return tryToTake(lock, isStale);
}

/** Renews a lock until it is released. A time other than the last one seen shows a new holder. */
async function hold(lock: string): Promise<() => Promise<void>> {
  let ours = await renewedAt(lock);
  let pending = Promise.resolve();
  const ifOurs = (step: () => Promise<void>): Promise<void> =>
    (pending = pending
      .then(async () => {
        if ((await renewedAt(lock)) === ours) await step();
      })
      // At worst, the lock goes stale.
      .catch(() => {}));
  const renew = async (): Promise<void> => {
    await utimes(lock, new Date(), new Date());
    ours = await renewedAt(lock);
  };
  const timer = setInterval(() => void ifOurs(renew), RENEW_MS).unref();
  return () => {
    clearInterval(timer);
    return ifOurs(() => rmdir(lock));
  };
}

/**
 * Waits for a writer's turn, and returns the function that ends it, which never rejects. The lock
 * only makes writers queue: a holder that stalls for 5 s can lose it without knowing.
 *
 * @throws {@link PepsiError} `UNAVAILABLE` if the turn has not come in time.
 */
export async function takeTurn(path: string, waitSeconds: number): Promise<() => Promise<void>> {
  const lock = `${path}.lock`;
  const deadline = performance.now() + 1000 * waitSeconds;
  const isStale = stalenessJudge();
  while (!(await tryToTake(lock, isStale))) {
    if (performance.now() >= deadline) {
      throw new PepsiError(
        'UNAVAILABLE',
        `${path} is still being written by another process after ${waitSeconds} s: it holds ` +
          `the lock ${lock}. Nothing was changed. Try again later.`,
      );
    }
    await setTimeout(POLL_MS);
  }
  return hold(lock);
}
