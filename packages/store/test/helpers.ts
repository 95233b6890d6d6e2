import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';

/** A path in a directory of its own, which lasts until the test ends. */
export function freshPath() {
  const folder = mkdtempSync(join(tmpdir(), 'pepsi-store-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return join(folder, 'users.set');
}

/** A set with ordinary arrays, since those in shared memory never compare equal to them. */
export const plain = (set) => ({
  ...set,
  keys: [...set.keys],
  labels: set.labels && {
    ...set.labels,
    offsets: [...set.labels.offsets],
    bytes: [...set.labels.bytes],
  },
  values: set.values.map((column) => ({ ...column, values: [...column.values] })),
});
