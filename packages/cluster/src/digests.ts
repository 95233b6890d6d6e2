/** What a server and its workers must agree on. Sums made under different versions would be wrong. */
import { createHash } from 'node:crypto';
import { setImmediate } from 'node:timers/promises';
import type { ServerSet } from 'pepsi-psi/core';
import { KEY_CHUNK_ROWS, openKeys, type AnyFunction } from '#core';
import type { Workload } from '#threads';

const CHUNK_BYTES = 2 ** 22;

/** A digest of all of a set, row order included, since the order decides each item's batch. */
export async function digestOfSet(set: ServerSet): Promise<string> {
  const { ids, size, labels, values, annotations } = set;
  const notes = Object.entries(annotations).sort(([a], [b]) => (a < b ? -1 : 1));
  const columns = values.map(({ name, decimals }) => [name, decimals]);
  // The heading and the offsets fix every length, so two sets cannot give the same bytes.
  const heading = [ids, size, labels?.limit, labels?.lists, columns, notes];
  const hash = createHash('sha256').update(JSON.stringify(heading));
  const readKeys = await openKeys(set);
  for (let chunk = 0; chunk * KEY_CHUNK_ROWS < size; chunk++) {
    hash.update(readKeys(chunk));
    await setImmediate();
  }
  const arrays = [...values.map((column) => column.values), labels?.offsets, labels?.bytes];
  for (const { buffer, byteOffset, byteLength } of arrays.filter((array) => array !== undefined)) {
    for (let at = 0; at < byteLength; at += CHUNK_BYTES) {
      hash.update(new Uint8Array(buffer, byteOffset + at, Math.min(CHUNK_BYTES, byteLength - at)));
      await setImmediate();
    }
  }
  return hash.digest('hex');
}

/**
 * A digest of the text of the one step that workers run. It catches an edited function whose circuit
 * kept its shape, which the plan would not; it cannot see into code that the step calls.
 */
export function digestOfFunction({ batchStep }: Workload, { source }: AnyFunction): string {
  return createHash('sha256')
    .update(JSON.stringify([batchStep, source?.argument]))
    .digest('hex');
}
