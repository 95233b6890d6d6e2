/** Checks a set in shared memory, and posts the refusal if there is one. */
import { parentPort, workerData } from 'node:worker_threads';
import { PepsiError, type ServerSet } from 'pepsi-psi/core';
import { checkServerSet, guardSet } from '#core';

try {
  checkServerSet(guardSet(workerData as ServerSet));
  parentPort!.postMessage(undefined);
} catch (error) {
  if (!(error instanceof PepsiError)) throw error;
  parentPort!.postMessage({ code: error.code, message: error.message });
}
