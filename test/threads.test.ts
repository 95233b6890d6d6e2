import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { createMock } from 'pepsi-psi/backend-mock';
import { simd } from 'pepsi-psi/backend-simd';
import { defineFunction } from 'pepsi-psi/core';
import { intersection } from 'pepsi-psi/intersection';
import { threads } from 'pepsi-psi/threads';
import { parties, range, refusal } from '../packages/core/test/support.js';
import { dying, throwing } from './fixtures/faulty-functions.js';

async function onThreads(serverIds, count, options = {}) {
  const made = await parties(serverIds, { executor: threads({ count }), ...options });
  onTestFinished(() => made.server.close());
  return made;
}

test.each([
  ['shares that span tables', 3, range(500), { backend: createMock({ slots: 64 }) }],
  ['more threads than batches', 4, [], { backend: createMock() }],
  ['a table that does not fit in memory', 2, range(5000), { memory: { tableBytes: 10_000 } }],
  [
    'a cache that holds some of the batches',
    2,
    range(9000),
    { backend: simd, memory: { cacheBytes: 3e7 } },
  ],
])('threads are exact with %s, query after query', async (_, count, serverIds, options) => {
  const { ask } = await onThreads(serverIds, count, { matcher: 'constant-weight', ...options });
  for (const ids of [
    [0, 499, 500, 4999, 8999, 9000],
    [77, 10_000],
  ]) {
    expect(await ask(ids)).toEqual(ids.filter((id) => id < serverIds.length));
  }
});

test.each([
  ['all of it shared', 3, 2 ** 30],
  ['too large to share', 2, 0],
])('threads agree on the groups of an interpolated table: %s', async (_, count, tableBytes) => {
  const { server, ask } = await onThreads(range(3000), count, {
    backend: createMock({ slots: 16 }),
    memory: { tableBytes },
    pins: { segments: 2, giantSteps: 6 },
  });
  expect(server.plan.tables).toBeGreaterThan(4);
  for (const first of [2996, 0]) {
    expect(await ask(range(8, first))).toEqual(range(8, first).filter((id) => id < 3000));
  }
});

test('an abort stops the threads early, and the next query runs to the end', async () => {
  const { server, client } = await onThreads(range(2 ** 16), 2, {
    backend: simd,
    circuitPrivacy: false,
    matcher: 'constant-weight',
  });
  const query = await client.query([7, 2 ** 20]);
  const controller = new AbortController();
  let last;
  const onProgress = (progress) => (last = progress);
  const aborted = server.respond(query.request, {
    signal: controller.signal,
    onProgress: (progress) => (onProgress(progress), controller.abort()),
  });
  await expect(aborted).rejects.toEqual(refusal('ABORTED'));
  expect(await query.decode(await server.respond(query.request, { onProgress }))).toEqual([7]);
  expect(last.done).toBe(last.total);
});

test.each([
  ['dies', dying, refusal('UNAVAILABLE')],
  ['throws', throwing, expect.objectContaining({ message: 'a fault in the function' })],
])('a thread that %s costs that query alone', async (_, fn, error) => {
  const folder = mkdtempSync(join(tmpdir(), 'pepsi-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const trigger = join(folder, 'trigger');
  const { ask } = await onThreads(range(500), 2, { function: fn, options: { trigger } });
  writeFileSync(trigger, '');
  await expect(ask([1])).rejects.toEqual(error);
  expect(await ask([1, 600])).toEqual([1]);
});

const inverted = ({ circuit, totals }) => totals.map(([sum]) => circuit.multiplyScalar(sum, -1));

test.each([
  ['function', { function: { ...intersection, finish: inverted } }],
  ['function, defined anew,', { function: defineFunction({ ...intersection, finish: inverted }) }],
  ['backend', { backend: { ...simd, createEvaluator: () => Promise.reject(new Error()) } }],
])(
  'a changed copy of a %s is refused, where workers would run the original',
  async (_, options) => {
    await expect(onThreads([1], 1, options)).rejects.toEqual(refusal('UNSUPPORTED', /source/));
  },
);

test('a progress callback that throws fails its query, and not the process', async () => {
  const { server, client, ask } = await onThreads(range(2 ** 15), 2);
  const { request } = await client.query([1]);
  const onProgress = () => expect.unreachable('from the callback');
  await expect(server.respond(request, { onProgress })).rejects.toThrow('from the callback');
  expect(await ask([1])).toEqual([1]);
});
