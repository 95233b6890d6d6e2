import { execFileSync, spawnSync } from 'node:child_process';
import * as fs from 'node:fs';
import { dirname } from 'node:path';
import { expect, it } from 'vitest';
import { createServerSet } from 'pepsi-psi/core';
import { saveSet, updateSet } from 'pepsi-psi/store';
import { takeTurn, writeWhole } from '#store';
import { freshPath } from './helpers.js';

const hasLists = spawnSync('setfacl', ['--version']).status === 0;
const listOf = (path) => execFileSync('getfacl', ['-pn', path], { encoding: 'utf8' });

async function stored() {
  const path = `${freshPath()}/s.set`;
  fs.mkdirSync(dirname(path));
  await saveSet(path, createServerSet(['ann']));
  return path;
}

it.skipIf(!hasLists).for([
  ['a list of its own', (path) => execFileSync('setfacl', ['-m', 'u:4321:r', path])],
  [
    'none, in a folder that hands one down',
    (path) => {
      fs.chmodSync(path, 0o640);
      execFileSync('setfacl', ['-dm', 'u:4321:r', dirname(path)]);
    },
  ],
])('a replaced file keeps its readers, with %s (skipped without setfacl)', async ([, arrange]) => {
  const path = await stored();
  arrange(path);
  const before = listOf(path);
  await updateSet(path, { add: ['bo'] });
  expect(listOf(path)).toBe(before);
  await writeWhole(path, 'a response');
  expect(listOf(path)).toBe(before);
});

it('a lock that is dated in the future is named, and goes stale', { tags: 'long' }, async () => {
  const path = await stored();
  fs.mkdirSync(`${path}.lock`);
  fs.utimesSync(`${path}.lock`, 2 ** 32, 2 ** 32);
  await expect(takeTurn(path, 0.1)).rejects.toThrow(`the lock ${path}.lock`);
  expect(await updateSet(path, { add: ['bo'] }, { waitSeconds: 20 })).toMatchObject({ size: 2 });
});
