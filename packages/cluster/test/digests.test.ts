import { createServerSet } from 'pepsi-psi/core';
import { openSet, saveSet } from 'pepsi-psi/store';
import { expect, it } from 'vitest';
import { freshPath } from '../../store/test/helpers.js';
import { digestOfSet } from '../src/digests.js';

it('gives a set one digest, however much of it stays in its file', async () => {
  const items = Array.from({ length: 1000 }, (_, row) => ({
    id: `id ${row}`,
    label: 'x'.repeat(row % 7),
    values: { a: row, b: -row },
  }));
  // So long a limit cuts the data into several pieces.
  const set = createServerSet(items, { labelBytes: 8192 });
  const path = freshPath();
  await saveSet(path, set);
  for (const memoryBytes of [0, 24 * 1024]) {
    const opened = (await openSet(path, { memoryBytes })).set;
    expect(opened.dataSource).toBeDefined();
    expect(await digestOfSet(opened)).toBe(await digestOfSet(set));
  }
});
