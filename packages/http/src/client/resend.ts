import { checkSignal } from '#core';
import { CallFailure } from './failure.js';

/** Behind a proxy, each attempt has at least an even chance of reaching a server that is not closing. */
const ATTEMPTS = 12;
const PAUSE_SECONDS = 0.2;

/** Tries again for as long as the request meets servers that are closing, and have charged nothing. */
export async function resending<T>(attempt: () => Promise<T>, signal?: AbortSignal): Promise<T> {
  let refusal: CallFailure | undefined;
  for (let count = 1; ; count++) {
    try {
      return await attempt();
    } catch (error) {
      if (!(error instanceof CallFailure)) throw error;
      // A lone server has gone by now, and its own words say more than a failed connection does.
      const isGone = error.source === 'unreachable' || error.source === 'network';
      if (error.details.resend !== true || count === ATTEMPTS) throw (isGone && refusal) || error;
      refusal = error;
    }
    await pause(PAUSE_SECONDS, signal);
  }
}

/** Waits, unless the signal fires. */
export async function pause(seconds: number, signal: AbortSignal | undefined): Promise<void> {
  checkSignal(signal);
  if (seconds <= 0) return;
  await new Promise<void>((resolve) => {
    const end = (): void => {
      clearTimeout(timer);
      signal?.removeEventListener('abort', end);
      resolve();
    };
    const timer = setTimeout(end, 1000 * seconds);
    signal?.addEventListener('abort', end);
  });
  checkSignal(signal);
}
