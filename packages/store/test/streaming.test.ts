import { createHash } from 'node:crypto';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import fc from 'fast-check';
import { mock } from 'pepsi-psi/backend-mock';
import { sum } from 'pepsi-psi/circuits';
import { createClient, createServer, createServerSet, labelAt } from 'pepsi-psi/core';
import { openSet, readRevision, saveItems, saveSet, updateSet } from 'pepsi-psi/store';
import { describe, expect, it } from 'vitest';
import { KEY_CHUNK_ROWS, openKeys, openSite } from '#core';
import { freshPath } from './helpers.js';

const addAll = (items) => (sink) => items.forEach((item) => sink.add(item));

describe('a set whose ids stay in the file', () => {
  const size = KEY_CHUNK_ROWS + 500;
  const items = Array.from({ length: size }, (_, row) => ({ id: 7 * row, value: row }));
  const set = createServerSet(items, { ids: 'uint32' });
  const both = { backend: mock, function: sum, allowInsecureBackend: true };
  const memoryBytes = 100_000;

  async function stored(content = set) {
    const path = freshPath();
    await saveSet(path, content);
    return { path, streamed: (await openSet(path, { memoryBytes })).set };
  }

  it('is loaded after all if it fits, with the index that checks it', async () => {
    const { path, streamed } = await stored();
    expect(() => streamed.keys).toThrow(/left in its file/);
    await expect(saveSet(freshPath(), streamed)).rejects.toMatchObject({ code: 'UNSUPPORTED' });
    expect((await openSet(path, { memoryBytes: 12 * 2 ** 16 })).set.keys).toHaveLength(size);
    await expect(openSet(path, { memoryBytes: -1 })).rejects.toMatchObject({
      code: 'INVALID_OPTION',
    });
  });

  it('gives exact answers window by window, even after an update', async () => {
    const { path, streamed } = await stored();
    const server = await createServer({ ...both, set: streamed, memory: { tableBytes: 500_000 } });
    await updateSet(path, { remove: [7] });
    const client = await createClient({ ...both, plan: server.publishedPlan });
    const query = await client.query([7, 8, 7 * (size - 1), 7 * size]);
    expect(await query.decode(await server.respond(query.request))).toEqual({ value: `${size}` });
  });

  it('puts every item in the batch where a set in memory has it', async () => {
    const { streamed } = await stored();
    let job;
    await createServer({ ...both, set, executor: { open: async (given) => (job = given) } });
    const [expected, found] = await Promise.all(
      [set, streamed].map(async (each) => {
        const { table } = await openSite(job.protocol, each, job.memory);
        const { batchCount } = table;
        return Array.from({ length: batchCount }, (_, at) => {
          const { keys, values } = table.setOf(at, batchCount);
          const item = (row) => (row < 0 ? '' : `${keys[row]}:${values[0].values[row]}`);
          return Array.from(table.rows(at, batchCount), item).join();
        });
      }),
    );
    expect(found).toEqual(expected);
  });

  it('reads text ids, and refuses them once the file is overwritten or cut', async () => {
    const texts = createServerSet(Array.from({ length: 5000 }, (_, row) => `id ${row}`));
    const { path, streamed } = await stored(texts);
    const read = await openKeys(streamed);
    expect(read(0).join()).toBe(texts.keys.join());
    const bytes = readFileSync(path);
    bytes[bytes.length - 1] ^= 1;
    writeFileSync(path, bytes);
    expect(() => read(0)).toThrow(/overwritten while in use/);
    writeFileSync(path, bytes.subarray(0, 1000));
    expect(() => read(0)).toThrow(/overwritten while in use/);
  });

  it('is refused for a changed byte, or for a repeated id wherever the two lie', async () => {
    const { path } = await stored();
    const original = readFileSync(path);
    const keysAt = original.length - 12 * size;
    const open = () => openSet(path, { memoryBytes });
    writeFileSync(path, Buffer.from(original).fill(0xff, keysAt, keysAt + 1));
    await expect(open()).rejects.toThrow(/its checksum does not match/);

    const row = fc.integer({ min: 0, max: size - 1 });
    const property = fc.asyncProperty(row, row, fc.boolean(), async (from, to, everywhere) => {
      fc.pre(from !== to);
      const bytes = Buffer.from(original);
      const [start, end] = everywhere ? [0, size] : [to, to + 1];
      const key = original.subarray(keysAt + 4 * from, keysAt + 4 * from + 4);
      bytes.fill(key, keysAt + 4 * start, keysAt + 4 * end);
      const checksum = createHash('sha256')
        .update(bytes.subarray(0, 16))
        .update(bytes.subarray(48));
      bytes.set(checksum.digest(), 16);
      writeFileSync(path, bytes);
      await expect(open()).rejects.toThrow(/an id is in it twice/);
    });
    await fc.assert(property, { numRuns: 20 });
  });
});

describe('saveItems', () => {
  /** Long labels, so that few items are enough to be split into buckets on disk. */
  const many = (count, each = () => ({})) =>
    Array.from({ length: count }, (_, at) => ({
      id: `id ${at}`,
      label: `${at}`.padEnd(3000, '.'),
      value: at,
      ...each(at),
    }));

  /** A set's content, whatever the order of its rows. */
  function contentOf({ size, keys, labels, values, ...rest }) {
    const rows = Array.from({ length: size }, (_, row) =>
      [
        keys.subarray(4 * row, 4 * row + 4).join(),
        createHash('sha256').update(labelAt(labels, row)).digest('hex'),
        ...values.map((column) => column.values[row]),
      ].join(),
    );
    const formats = values.map(({ name, decimals }) => ({ name, decimals }));
    return { ...rest, limit: labels.limit, lists: labels.lists, formats, rows: rows.sort() };
  }

  it.each([[[]], [['a', 'b', 'a']], [many(3)]])(
    'writes a small set as saveSet does',
    async (items) => {
      const { revision } = await saveItems(freshPath(), addAll(items));
      expect(revision).toBe(await saveSet(freshPath(), createServerSet(items)));
    },
  );

  describe('for a large set of ids alone', () => {
    const ids = Array.from({ length: 9000 }, (_, at) => `${at % 8000}`.padEnd(1000, 'é'));

    // The revisions are those that release 0.2 gives.
    it.each([
      ['text', ids.map((id, at) => (at % 7 ? id : { id })), 8000, '81e292ec273af102'],
      ['uint32', Array.from({ length: 300_000 }, (_, at) => 3 * at), 300_000, 'd7b9b2f799dfe3f2'],
    ])('writes the file that it always did, of %s ids', async (kind, items, size, revision) => {
      const saved = await saveItems(freshPath(), addAll(items), { ids: kind });
      expect([saved.size, saved.revision.slice(0, 16)]).toEqual([size, revision]);
    });

    it.each([
      [7, /item 9001: A text id must be/],
      [{ id: 'ann', label: '' }, /item 9001: The item has a label/],
      [{ id: 'ann', value: 1 }, /item 9001: The set has the value columns/],
    ])('refuses %j after them', async (item, message) => {
      await expect(saveItems(freshPath(), addAll([...ids, item, 'bo']))).rejects.toThrow(message);
    });
  });

  it.each([
    ['first', (at) => ({ id: `id ${at % 2500}` })],
    ['last', (at) => ({ id: `id ${at % 2500}`, value: at === 3999 ? '-0.125' : at })],
    ['add', (at) => ({ id: `id ${at % 2500}`, label: 'x'.repeat(3000), value: `${at}.5` })],
    ['keep-labels', (at) => ({ id: `id ${at % 2500}`, value: 1 })],
  ])('gives a large set the content that the builder does, under %s', async (duplicates, each) => {
    const items = many(4000, each);
    const options = { duplicates, annotations: { note: 'kept' } };
    const path = freshPath();
    const saved = await saveItems(path, addAll(items), options);
    const [{ set }, expected] = [await openSet(path), createServerSet(items, options)];
    expect(contentOf(set)).toEqual(contentOf(expected));
    expect(set.keys.join()).not.toBe(expected.keys.join());
    expect(saved).toMatchObject({ size: 2500, labelBytes: expected.labels.limit });
    expect(readdirSync(dirname(path))).toEqual(['users.set']);
  });

  it('writes the same file every time, from buckets of several runs', async () => {
    const reused = new Uint8Array(8000);
    const fill = (sink) => {
      for (let at = 0; at < 5000; at++) sink.add({ id: at % 10, label: reused.fill(at % 251) });
    };
    const [path, options] = [freshPath(), { ids: 'uint32', duplicates: 'last' }];
    const { revision } = await saveItems(path, fill, options);
    const { set } = await openSet(path);
    const found = Array.from(
      set.keys,
      (id, row) => labelAt(set.labels, row)[0] - ((4990 + id) % 251),
    );
    expect(found).toEqual(Array(10).fill(0));
    expect((await saveItems(path, fill, options)).revision).toBe(revision);
  });

  it.each([
    [/^in.csv, item 3501: The same id is in item 2,/, (at) => (at === 3500 ? { id: 'id 1' } : {})],
    [/^in.csv, item \d+: The item needs a label/, (at) => (at > 3000 ? { label: undefined } : {})],
    // No bucket's sum is out of range, and no sum is until the decimals are evened out.
    [/^in.csv: A sum over the column/, (at) => ({ value: at === 0 ? '0.1' : 10n ** 15n })],
  ])('refuses with %s, and leaves the old set', async (message, each) => {
    const path = freshPath();
    const revision = await saveSet(path, createServerSet(['old']));
    const saving = saveItems(path, addAll(many(4000, each)), { origin: 'in.csv' });
    await expect(saving).rejects.toThrow(message);
    expect(await readRevision(path)).toBe(revision);
    expect(readdirSync(dirname(path))).toEqual(['users.set']);
  });
});
