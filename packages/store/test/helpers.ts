import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll } from 'vitest';

const root = mkdtempSync(join(tmpdir(), 'pepsi-store-'));
afterAll(() => rmSync(root, { recursive: true }));

/** A path in a directory of its own. */
export const freshPath = () => join(mkdtempSync(join(root, 'case-')), 'users.set');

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
