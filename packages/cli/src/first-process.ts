/**
 * Process 1, as in a container, ignores any signal that it has no handler for. Importing this gives
 * it the usual behaviour. It imports nothing heavy, so that it can be loaded before all else.
 */
import { constants } from 'node:os';

for (const name of process.pid === 1 ? (['SIGINT', 'SIGTERM'] as const) : []) {
  process.prependListener(name, () => {
    if (process.listenerCount(name) === 1) process.exit(128 + constants.signals[name]);
  });
}
