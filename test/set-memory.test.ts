import { createHash } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { mock } from 'pepsi-psi/backend-mock';
import { dpSum, sum } from 'pepsi-psi/circuits';
import { createClient, createServer, createServerSet } from 'pepsi-psi/core';
import { labels } from 'pepsi-psi/labels';
import { openSet, saveSet } from 'pepsi-psi/store';
import { threads } from 'pepsi-psi/threads';
import { describe, expect, it, onTestFinished } from 'vitest';
import { freshPath } from '../packages/store/test/helpers.js';

const itemsOf = (length) =>
  Array.from({ length }, (_, row) => ({
    id: 3 * row,
    label: row % 5 ? `n${row}` : '',
    values: { a: row, b: -2 * row },
  }));
const items = itemsOf(1500);
const small = createServerSet(items, { ids: 'uint32' });
const rows = [0, 1, 511, 512, 1024, 1499];
const ids = [...rows.map((row) => 3 * row), 1, 4500];
const total = rows.reduce((a, b) => a + b);
const sums = { a: `${total}`, b: `${-2 * total}` };
/** Room for the ids and their index, and for nothing else. */
const IDS_ONLY = 12 * 2048;

async function stored(set, memoryBytes = 0) {
  const path = freshPath();
  await saveSet(path, set);
  return { path, set: (await openSet(path, { memoryBytes })).set };
}

async function serving(set, fn, options = {}) {
  const both = { backend: mock, function: fn, allowInsecureBackend: true };
  const memory = { tableBytes: 100_000 };
  const server = await createServer({ ...both, set, clientSize: 8, memory, ...options });
  onTestFinished(() => server.close());
  const client = await createClient({ ...both, plan: server.publishedPlan });
  return async (asked = ids) => {
    const query = await client.query(asked);
    return query.decode(await server.respond(query.request));
  };
}

describe('a set whose labels and values stay in the file', () => {
  // At this ε the noise is zero but with a probability below e^-50.
  const noiseless = { epsilon: 1e6, bound: '3000' };
  it.each([
    ['labels', labels, undefined],
    ['sum', sum, undefined, sums],
    ['dp-sum', dpSum, noiseless, sums],
  ])('gives for %s what it gives in memory', async (_, fn, options, cleartext) => {
    const expected = await (await serving(small, fn, { options }))();
    if (cleartext) expect(expected).toEqual(cleartext);
    else expect(expected).toHaveLength(rows.length);
    for (const [memoryBytes, executor] of [[0], [IDS_ONLY], [0, threads({ count: 2 })]]) {
      const { set } = await stored(small, memoryBytes);
      expect(await (await serving(set, fn, { options, executor }))()).toEqual(expected);
    }
  });

  it('keeps the ids first, and refuses any use of what it left', async () => {
    const { set } = await stored(small, IDS_ONLY);
    expect(set.keys).toHaveLength(1500);
    expect(() => set.labels.bytes).toThrow(/labels were left in its file/);
    expect(() => set.values[0].values).toThrow(/values were left in its file/);
    await expect(saveSet(freshPath(), set)).rejects.toMatchObject({ code: 'UNSUPPORTED' });
    await expect(serving({ ...set, values: small.values }, sum)).rejects.toThrow(/no other col/);
    expect((await stored(small, 100_000)).set.labels.bytes.join()).toBe(small.labels.bytes.join());
  });

  // So long a limit cuts the data into pieces of 256 rows.
  const pieces = createServerSet(items, { ids: 'uint32', labelBytes: 8192 });

  it('shows a check every row once, and batches only their window', async () => {
    const { set } = await stored(pieces);
    const [parts, windows] = [[], new Set()];
    const spy = {
      ...sum,
      check: ({ keys, values }) =>
        void parts.push(Array.from(keys, (id, row) => [id, Number(values[0].values[row])])),
      batch(context) {
        // The planner's dry run has an empty set.
        if (context.set.size > 0) {
          expect(context.once('set', () => context.set)).toBe(context.set);
          windows.add(context.set);
        }
        return sum.batch(context);
      },
    };
    expect(await (await serving(set, spy, { memory: { tableBytes: 0 } }))()).toEqual(sums);
    expect(parts).toHaveLength(6);
    expect(parts.flat()).toEqual(items.map(({ id, values }) => [id, values.a]));
    expect(windows.size).toBeGreaterThan(1);
    for (const { size } of windows) expect(size).toBeLessThan(1500);
    const options = { epsilon: 1, bound: '2997' };
    await expect(serving(set, dpSum, { options })).rejects.toThrow(/beyond the bound/);
  });

  it('finds labels past the first chunk of ids', async () => {
    const large = Array.from({ length: 2 ** 15 + 9 }, (_, id) => ({ id, label: `${id % 97}` }));
    const { set } = await stored(createServerSet(large, { ids: 'uint32', labelBytes: 2 }));
    const asked = [1, 2 ** 15 - 1, 2 ** 15, 2 ** 15 + 8];
    const found = await (await serving(set, labels, { memory: { tableBytes: 2e6 } }))(asked);
    const texts = found.map(({ label }) => Buffer.from(label).toString());
    expect(texts).toEqual(asked.map((id) => large[id].label));
  });

  const labelBytes = small.labels.bytes.length;
  it.each([
    ['label', labels, 1],
    ["label's length", labels, labelBytes + 2],
    ['value', sum, labelBytes + 2 * 1500 + 8],
  ])('fails if a %s changes in the file', async (_, fn, fromEnd) => {
    const { path, set } = await stored(small, IDS_ONLY);
    const ask = await serving(set, fn, { memory: { tableBytes: 0 } });
    const bytes = readFileSync(path);
    bytes[bytes.length - fromEnd] ^= 1;
    writeFileSync(path, bytes);
    await expect(ask()).rejects.toThrow(/overwritten while in use/);
    await expect(openSet(path, { memoryBytes: 0 })).rejects.toMatchObject({ code: 'DAMAGED_SET' });
  });

  it('is refused if a sum leaves 64 bits only over several pieces', async () => {
    const { path } = await stored(pieces);
    const bytes = readFileSync(path);
    const columnAt = bytes.length - labelBytes - (2 + 16) * 1500;
    for (const row of [0, 1499]) bytes.writeBigInt64LE(2n ** 62n, columnAt + 8 * row);
    const checksum = createHash('sha256').update(bytes.subarray(0, 16)).update(bytes.subarray(48));
    bytes.set(checksum.digest(), 16);
    writeFileSync(path, bytes);
    await expect(openSet(path, { memoryBytes: 0 })).rejects.toThrow(/breaks the rules/);
  });
});
