import * as fs from 'node:fs';
import { dirname } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { createServerSet } from 'pepsi-psi/core';
import { openSet, readRevision, saveSet, updateSet } from 'pepsi-psi/store';
import { freshPath, plain } from './helpers.js';

async function stored(items, options = { ids: 'uint32' }) {
  const path = freshPath();
  await saveSet(path, createServerSet(items, options));
  return path;
}

const idsAt = async (path) => [...(await openSet(path)).set.keys];
const filesBeside = (path) => fs.readdirSync(dirname(path));

describe('saveSet and openSet', () => {
  it('keep any set as it is', async () => {
    const path = freshPath();
    const item = fc.record({
      id: fc.nat(2 ** 32 - 1),
      label: fc.uint8Array(),
      value: fc.bigInt(-(2n ** 58n), 2n ** 58n),
    });
    const anySet = fc
      .tuple(
        fc.uniqueArray(item, { selector: ({ id }) => id }),
        fc.constantFrom('text', 'uint32'),
        fc.constantFrom('refuse', 'keep-labels'),
        fc.boolean(),
        fc.dictionary(fc.string(), fc.string()),
      )
      .map(([items, ids, duplicates, isBare, annotations]) => {
        const typed = items.map((item) => ({
          ...item,
          id: ids === 'text' ? `${item.id}` : item.id,
        }));
        return isBare
          ? createServerSet(
              typed.map(({ id }) => id),
              { ids },
            )
          : createServerSet(typed, { ids, duplicates, annotations });
      });
    await fc.assert(
      fc.asyncProperty(anySet, async (set) => {
        const revision = await saveSet(path, set);
        const opened = await openSet(path);
        expect(plain(opened.set)).toEqual(plain(set));
        expect([opened.revision, await readRevision(path)]).toEqual([revision, revision]);
      }),
      { numRuns: 40 },
    );
  });

  it('carry a column of several chunks, into shared memory', async () => {
    const items = Array.from({ length: 2500 }, (_, id) => ({
      id,
      label: new Uint8Array(8191).fill(id),
      value: id,
    }));
    const { labels, keys, values } = (await openSet(await stored(items))).set;
    expect(Buffer.concat(items.map(({ label }) => label)).equals(labels.bytes)).toBe(true);
    for (const array of [keys, labels.bytes, labels.offsets, values[0].values]) {
      expect(array.buffer).toBeInstanceOf(SharedArrayBuffer);
    }
  });

  it.skipIf(process.platform === 'win32')('write through a link, and keep the mode', async () => {
    const path = await stored([1]);
    expect(fs.statSync(path).mode & 0o777).toBe(0o600);
    fs.chmodSync(path, 0o644);
    fs.symlinkSync(path, `${path}.link`);
    await saveSet(`${path}.link`, createServerSet([2], { ids: 'uint32' }));
    expect([await idsAt(path), fs.statSync(path).mode & 0o777]).toEqual([[2], 0o644]);
  });

  it('never replace a file that is not a set', async () => {
    const path = freshPath();
    fs.writeFileSync(path, 'id\nann\n');
    await expect(saveSet(path, createServerSet([]))).rejects.toThrow(/is not a prepared set/);
    expect(fs.readFileSync(path, 'utf8')).toBe('id\nann\n');
  });

  it('refuse a wrong path, a broken set and an unknown option', async () => {
    const path = freshPath();
    const set = createServerSet([1, 2], { ids: 'uint32' });
    for (const attempt of [
      () => openSet(path),
      () => openSet(dirname(path)),
      () => updateSet(path, {}),
      () => saveSet(dirname(path), set),
      () => saveSet(`${path}/inner`, set),
      () => saveSet(path, { ...set, keys: Uint32Array.of(1, 1) }),
      () => saveSet(path, { ...set, annotations: { note: '\ud800' } }),
    ]) {
      await expect(attempt()).rejects.toMatchObject({ code: 'INVALID_INPUT' });
    }
    await expect(saveSet(path, set, { wait: 1 })).rejects.toMatchObject({ code: 'INVALID_OPTION' });
    expect(filesBeside(path)).toEqual([]);
  });
});

describe('updateSet', () => {
  const item = (id, label, value) => ({ id, label, value });

  it('gives the file that preparing the final items would give', async () => {
    const options = { annotations: { normalize: 'lower' } };
    const path = await stored([item('a', 'x', 1), item('b', 'y', 2), item('c', 'z', 3)], options);
    async function* add() {
      yield* [item('d', '', '0.5'), item('b', 'new', 7)];
    }
    const result = await updateSet(
      path,
      { add: add(), remove: ['a', 'q'] },
      { duplicates: 'last' },
    );
    const expected = await stored(
      [item('b', 'new', 7), item('c', 'z', 3), item('d', '', '0.5')],
      options,
    );
    const revision = await readRevision(expected);
    expect(result).toEqual({ added: 1, repeated: 1, removed: 1, absent: 1, size: 3, revision });
    expect(fs.readFileSync(path)).toEqual(fs.readFileSync(expected));
  });

  it('changes the revision only with the content', async () => {
    const path = await stored([1, 2]);
    const before = await readRevision(path);
    expect((await updateSet(path, { add: [1], remove: [9] })).revision).toBe(before);
    expect((await updateSet(path, { add: [3] })).revision).not.toBe(before);
  });

  it.each([
    [{ remove: ['b'], add: [item('a', 'y', 0)] }, /same id is in the existing set/],
    [{ add: [item('c', 'x'.repeat(17), 0)] }, /limit is 16/],
    [{ add: [item('c', '', 2n ** 62n)] }, /supported range/],
    [{ remove: 'ab' }, /iterables/],
    [{ delete: ['a'] }, /Unknown option/],
  ])('changes nothing when it refuses (%#)', async (changes, message) => {
    const path = await stored([item('a', 'x', 2n ** 62n), item('b', 'y', 0)], {});
    const before = fs.readFileSync(path);
    await expect(updateSet(path, changes)).rejects.toThrow(message);
    expect([fs.readFileSync(path), filesBeside(path)]).toEqual([before, ['users.set']]);
  });
});

describe('several writers', () => {
  /** Starts an update and holds it after it has read the set. */
  async function heldUpdate(path, id) {
    let resume, done;
    await new Promise((entered) => {
      done = updateSet(path, (editor) => {
        editor.add(id);
        entered();
        return new Promise((resolve) => (resume = resolve));
      });
    });
    return () => (resume(), done);
  }

  it('take turns, and lose nothing', async () => {
    const path = await stored([]);
    const ids = [1, 2, 3, 4, 5, 6];
    await Promise.all(ids.map((id) => updateSet(path, { add: [id] })));
    expect((await idsAt(path)).sort()).toEqual(ids);
  });

  it('give up after the stated wait, while readers go on', async () => {
    const path = await stored([1]);
    const finish = await heldUpdate(path, 2);
    await expect(updateSet(path, { add: [3] }, { waitSeconds: 0 })).rejects.toMatchObject({
      code: 'UNAVAILABLE',
    });
    expect(await idsAt(path)).toEqual([1]);
    await finish();
    expect(await idsAt(path)).toEqual([1, 2]);
  });

  it('refuse the change of one that stalled and lost its lock', async () => {
    const path = await stored([1]);
    const finish = await heldUpdate(path, 2);
    fs.utimesSync(`${path}.lock`, 0, 0);
    await updateSet(path, { add: [3] });
    await expect(finish()).rejects.toMatchObject({ code: 'UNAVAILABLE' });
    expect([await idsAt(path), filesBeside(path)]).toEqual([[1, 3], ['users.set']]);
  });
});
