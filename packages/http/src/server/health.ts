import { setTimeout } from 'node:timers/promises';
import { BooksFault } from '../clients/books.js';
import { shuttingDown } from './queue.js';
import { Refusal } from './refusal.js';
import type { State } from './state.js';

/** How long the answer waits for the looks that it sets off. */
const PATIENCE_MILLISECONDS = 200;

/** What `/health` says of a server that can answer queries. */
export interface Health {
  readonly status: 'ok' | 'stale';
  readonly updating?: true;
}

/**
 * Looks at the set, the clients and the ledger, so that the answer is true now.
 *
 * @throws {@link Refusal} with the reason, if the server cannot answer queries.
 */
export async function healthOf({ queue, live, roster, accounts }: State): Promise<Health> {
  if (queue.closing) throw shuttingDown();
  if (!live.isReady) throw new Refusal('UNAVAILABLE', 'The server is preparing its set.');
  const looks = Promise.all([live.look(), roster?.look()]);
  try {
    await Promise.all([
      accounts?.books.check(),
      Promise.race([looks, setTimeout(PATIENCE_MILLISECONDS, undefined, { ref: false })]),
    ]);
  } catch (error) {
    throw error instanceof BooksFault ? new Refusal('UNAVAILABLE', error.summary) : error;
  }
  roster?.checkReadable();
  const status = live.stale || roster?.stale ? 'stale' : 'ok';
  return { status, ...(live.isUpdating && { updating: true }) };
}
