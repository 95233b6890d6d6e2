import { describe, expect, it } from 'vitest';
import { sum, threshold } from 'pepsi-psi/circuits';
import { createServerSet, PepsiError } from 'pepsi-psi/core';
import { intersection } from 'pepsi-psi/intersection';
import { changingSource, range, setOf, start, watchedExecutor } from './harness.js';

const outcomes = ({ log }) => log.filter(({ route }) => route === 'query').map((e) => e.outcome);

describe('an update', () => {
  it('is picked up by the next query, under the same plan', async () => {
    const set = changingSource(setOf([1, 2, 3]));
    const { executor, watch } = watchedExecutor();
    const server = await start({ set, allow: [intersection, sum], executor });
    const [connection, before] = [await server.connect(), await server.plan()];
    set.replace(setOf([2, 3, 4]));
    expect((await connection.query([1, 2, 4])).result).toEqual([2, 4]);
    expect(await server.plan()).toEqual(before);
    // Nothing keeps the old set in memory.
    expect([...watch.jobs].map((job) => job.set.keys[0])).toEqual([2]);
    const adder = await server.connect({ function: sum });
    expect((await adder.query([1, 2, 4])).result).toEqual({ value: '6' });
    expect(await server.metric('pepsi_set_updates_total')).toBe(1);
  });

  it('leaves the running query on the old set, and gives a waiting one the new', async () => {
    const set = changingSource(setOf([1]));
    const { executor, watch } = watchedExecutor({ held: true });
    const server = await start({ set, executor });
    const connection = await server.connect();
    const running = connection.query([1, 2]);
    await expect.poll(() => watch.running).toBe(1);
    const waiting = connection.query([1, 2]);
    await expect.poll(() => server.metric('pepsi_queries_held')).toBe(2);
    set.replace(setOf([2]));
    await server.plan();
    watch.release();
    expect([(await running).result, (await waiting).result]).toEqual([[1], [2]]);
  });

  it('that outgrows the plan is a mismatch, from which the client recovers', async () => {
    const set = changingSource(setOf([1]));
    const server = await start({ set });
    const connection = await server.connect();
    set.replace(setOf(range(0, 100)));
    const { result, plan } = await connection.query([99, 100]);
    expect([result, plan.serverSize]).toEqual([[99], 128]);
    await expect.poll(() => outcomes(server)).toEqual(['MISMATCHED_MESSAGE', 'OK']);

    const grown = await server.plan();
    set.replace(setOf([1]));
    expect(await server.plan()).toEqual(grown);
  });

  it('that spells ids differently is not followed in silence', async () => {
    const set = changingSource(setOf([1]));
    const connection = await (await start({ set })).connect();
    set.replace(setOf([1], { annotations: { normalize: 'email' } }));
    for (let round = 0; round < 2; round++) {
      await expect(connection.query([1])).rejects.toMatchObject({
        code: 'MISMATCHED_MESSAGE',
        message: expect.stringContaining('annotations'),
      });
    }
  });

  it.each([
    ['is damaged', new PepsiError('DAMAGED_SET', 'The checksum fails.'), 'DAMAGED_SET'],
    ["lacks a function's data", createServerSet([7], { ids: 'uint32' }), 'INVALID_INPUT'],
  ])('that %s leaves the old set in service', async (_, bad, code) => {
    const set = changingSource(setOf([1]));
    const server = await start({ set, allow: [intersection, sum] });
    const connection = await server.connect();
    const matches = async () => (await connection.query([1, 2, 7])).result;
    const health = async () => (await (await server.get('/health')).json()).status;
    set.replace(bad);
    expect([await matches(), await matches(), await health()]).toEqual([[1], [1], 'stale']);
    expect(server.log.filter(({ event }) => event === 'set-kept')).toMatchObject([{ code }]);

    // A copy in progress has its final revision before it has its content.
    set.replace(setOf([2]), { sameRevision: true });
    await expect.poll(matches, { timeout: 30_000, interval: 200 }).toEqual([2]);
    expect(await health()).toBe('ok');
    expect(JSON.stringify(server.log)).not.toContain('private-revision');
  });
});

describe('a restart', () => {
  it('keeps the plan if the seed is kept, whatever the content', async () => {
    const planOf = async (ids, pins) => (await start({ set: setOf(ids), pins })).plan();
    const pins = { seed: '5e'.repeat(32) };
    expect(await planOf([1, 2], pins)).toEqual(await planOf([7, 8, 9], pins));
    expect(await planOf([1, 2], {})).not.toEqual(await planOf([1, 2], {}));
  });

  it('with another threshold is not followed in silence', async () => {
    const withThreshold = (atLeast) =>
      start({ allow: [{ function: threshold, options: { atLeast } }] });
    const [before, after] = [await withThreshold(1), await withThreshold(3)];
    let { port } = before;
    const toCurrent = (url, init) => fetch(Object.assign(new URL(url), { port }), init);
    const connection = await before.connect({ function: threshold, fetch: toCurrent });
    expect((await connection.query([1])).result).toBe(true);
    port = after.port;
    await expect(connection.query([1])).rejects.toThrow("changed its plan's options");
  });
});
