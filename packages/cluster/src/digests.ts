/** What a server and its workers must agree on. Sums made under different versions would be wrong. */
import { createHash } from 'node:crypto';
import { setImmediate } from 'node:timers/promises';
import type { CircuitFunction, ServerSet } from 'pepsi-psi/core';
import { KEY_CHUNK_ROWS, openData, openKeys, type DataReader } from '#core';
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
  const reader = await openData(set);
  const arrays = reader ? dataInFile(set, reader) : dataInMemory(set);
  for (const { buffer, byteOffset, byteLength } of arrays) {
    for (let at = 0; at < byteLength; at += CHUNK_BYTES) {
      hash.update(new Uint8Array(buffer, byteOffset + at, Math.min(CHUNK_BYTES, byteLength - at)));
      await setImmediate();
    }
  }
  return hash.digest('hex');
}

function* dataInMemory({ labels, values }: ServerSet): Generator<ArrayBufferView> {
  for (const column of values) yield column.values;
  if (labels) yield* [labels.offsets, labels.bytes];
}

/** The bytes that {@link dataInMemory} would give, since each machine has a budget of its own. */
function* dataInFile(set: ServerSet, reader: DataReader): Generator<ArrayBufferView> {
  const pieces = Math.ceil(set.size / reader.pieceRows);
  for (const { name } of set.values) {
    for (let piece = 0; piece < pieces; piece++) yield reader.values(name, piece);
  }
  if (!set.labels) return;
  yield Float64Array.of(0);
  for (let piece = 0, start = 0; piece < pieces; piece++) {
    const { offsets, bytes } = reader.labels(piece);
    yield offsets.subarray(1).map((offset) => start + offset);
    start += bytes.length;
  }
  for (let piece = 0; piece < pieces; piece++) yield reader.labels(piece).bytes;
}

/**
 * A digest of the text of the one step that workers run. It catches an edited function whose circuit
 * kept its shape, which the plan would not; it cannot see into code that the step calls.
 */
export function digestOfFunction({ batchStep }: Workload, { source }: CircuitFunction): string {
  return createHash('sha256')
    .update(JSON.stringify([batchStep, source?.argument]))
    .digest('hex');
}
