import { renameSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { defineFunction, PepsiError, createServerSet } from 'pepsi-psi/core';
import { intersection } from 'pepsi-psi/intersection';
import { createOprfKey, sealSet } from 'pepsi-psi/oprf';
import { inline } from '#core';
import { freePort } from '../../../test/fixtures/loopback.js';
import {
  changingSource,
  refusalOf,
  setOf,
  start,
  startWithClients,
  watchedExecutor,
} from './harness.js';

const healthOf = async (server) => (await server.get('/health')).json();
const warningsOf = ({ log }) => log.flatMap((e) => (e.event === 'warning' ? [e.message] : []));

/** An executor whose runners open only while its gate is open. */
function gatedExecutor() {
  const gate = { passed: Promise.resolve(), waiting: 0, open: () => {} };
  const shut = () => (gate.passed = new Promise((resolve) => (gate.open = resolve)));
  async function open(job) {
    gate.waiting++;
    await gate.passed;
    gate.waiting--;
    return inline.open(job);
  }
  return { executor: { open }, gate, shut };
}

describe('a budget of ids on a plain set', () => {
  it("is said at the start to be worth a plan's bins", async () => {
    const { as, server } = await startWithClients({ ann: { ids: 9 } }, { clientSize: 1 });
    const [, factor] = /can test up to (\d+) times its budget.*--charge-bins/.exec(
      warningsOf(server),
    );
    expect(Number(factor)).toBeGreaterThanOrEqual((await as.ann.connect()).plan.bins);
    expect(warningsOf((await startWithClients({ ann: { queries: 9 } })).server)).toEqual([]);
  });

  it.each([
    [{ matcher: 'constant-weight' }, ({ bins }) => bins],
    [{ pins: { segments: 2, groups: 6 } }, ({ bins }) => 3 * bins],
  ])('can be charged for every guess under %j', async (choice, guessesIn) => {
    const options = { ...choice, chargeBins: true };
    const { as, server } = await startWithClients({ ann: { ids: 1e6 } }, options);
    const { plan } = await (await as.ann.connect()).query([1]);
    const { spent } = (await as.ann.budgets()).ids;
    expect([Number(spent), warningsOf(server)]).toEqual([guessesIn(plan), []]);
  });
});

it('an old format that is turned off has no plan and gets no answer', async () => {
  const pins = { seed: '5e'.repeat(32) };
  const { request } = await (await start({ pins })).encrypt([1]);
  const server = await start({ pins, minFormatVersion: 2 });
  const { code } = await refusalOf(server.get('/v1/functions/intersection/plan'));
  expect([code, (await server.post(request)).ok]).toEqual(['UNSUPPORTED_VERSION', false]);
  expect(await server.ask([1, 9])).toEqual([1]);
});

it('a running server never goes from a sealed set to a plain one', async () => {
  const oprfKey = await createOprfKey();
  let current = { set: await sealSet(createServerSet(['ann']), oprfKey), oprfKey, revision: 'a' };
  const server = await start({
    set: { revision: async () => current.revision, open: async () => current },
  });
  current = { set: createServerSet(['bo']), revision: 'b' };
  expect(await server.ask(['ann', 'bo'])).toEqual(['ann']);
  expect(await healthOf(server)).toEqual({ status: 'stale' });
  expect(JSON.stringify(server.log)).toContain('--oprf');
});

describe('health', () => {
  it('follows a set that breaks and is mended, with no query between', async () => {
    const set = changingSource(setOf([1]));
    const server = await start({ set });
    set.replace(new PepsiError('DAMAGED_SET', 'The checksum fails.'));
    expect(await healthOf(server)).toEqual({ status: 'stale' });
    set.replace(setOf([2]));
    expect(await healthOf(server)).toEqual({ status: 'ok' });
  });

  it('fails, as every token does, while the clients file cannot be read', async () => {
    const { as, clients, server } = await startWithClients({ ann: {} });
    renameSync(clients, `${clients}.away`);
    const refusal = { status: 503, message: expect.stringContaining('file of clients (ENOENT)') };
    expect(await refusalOf(server.get('/health'))).toMatchObject(refusal);
    await expect(as.ann.ask([1])).rejects.toThrow('file of clients');
    renameSync(`${clients}.away`, clients);
    expect([await healthOf(server), await as.ann.ask([1])]).toEqual([{ status: 'ok' }, [1]]);
  });
});

describe('a server that is preparing', () => {
  it('says so, answers health and plans, and can be stopped', async () => {
    const { executor, gate, shut } = gatedExecutor();
    const [port, controller, log] = [await freePort(), new AbortController(), []];
    shut();
    const options = { executor, port, signal: controller.signal, log: (entry) => log.push(entry) };
    const starting = start(options).catch(({ code }) => code);
    await expect.poll(() => gate.waiting).toBe(1);
    const get = (path) => fetch(`http://127.0.0.1:${port}${path}`);
    expect((await refusalOf(get('/health'))).message).toContain('preparing');
    expect((await get('/v1/functions/intersection/plan')).status).toBe(200);
    const steps = log.filter(({ event }) => event === 'preparing').map(({ step }) => step);
    expect([log[0], new Set(steps)]).toEqual([
      { level: 'info', event: 'listening', port },
      new Set(['set', 'plans', 'workers']),
    ]);
    controller.abort();
    expect(await starting).toBe('ABORTED');
    await expect(get('/health')).rejects.toThrow();
    gate.open();
  });

  it('answers from the old set until a large one is ready, and plans nothing', async () => {
    const { executor, gate, shut } = gatedExecutor();
    const set = changingSource(setOf([1]));
    const server = await start({ set, executor, serverSize: 2 ** 17 });
    const connection = await server.connect();
    const matches = async () => (await connection.query([1, 2])).result;
    server.log.length = 0;
    shut();
    set.replace(setOf([2]));
    await expect.poll(() => gate.waiting, { timeout: 30_000 }).toBe(1);
    expect(await healthOf(server)).toEqual({ status: 'ok', updating: true });
    expect(await matches()).toEqual([1]);
    gate.open();
    await expect.poll(() => server.metric('pepsi_set_updates_total')).toBe(1);
    shut();
    expect(await matches()).toEqual([2]);
    expect(server.log.filter(({ step }) => step === 'plans')).toEqual([]);
  });

  it('keeps the old set if a function refuses the content of the new', async () => {
    const choosy = defineFunction({
      ...intersection,
      check({ size }) {
        if (size > 1) throw new PepsiError('INVALID_INPUT', 'One id at most.');
      },
    });
    const set = changingSource(setOf([1]));
    const server = await start({ set, allow: [choosy] });
    set.replace(setOf([2, 3]));
    expect((await (await server.connect({ function: choosy })).query([1, 2])).result).toEqual([1]);
    expect(await healthOf(server)).toEqual({ status: 'stale' });
  });
});

describe('a server that is closing', () => {
  it('has its refusal tried again, under a new ticket', async () => {
    const pins = { seed: '5e'.repeat(32) };
    const { executor, watch } = watchedExecutor({ held: true });
    const [closing, other] = [await start({ pins, executor }), await start({ pins })];
    const held = closing.ask([1]);
    await expect.poll(() => watch.running).toBe(1);
    void closing.close();
    let first;
    function byTicket(url, init) {
      const ticket = init.headers['pepsi-ticket'];
      const { port } = ticket === (first ??= ticket) ? closing : other;
      return fetch(Object.assign(new URL(url), { port }), init);
    }
    expect((await (await closing.connect({ fetch: byTicket })).query([2])).result).toEqual([2]);
    watch.release();
    expect(await held).toEqual([1]);
  });

  it(
    'does not wait out its period for a result that nobody fetches',
    { tags: 'long' },
    async () => {
      const server = await start({ limits: { shutdownSeconds: 3600, resultSeconds: 3600 } });
      const headers = { 'pepsi-ticket': 'a'.repeat(64) };
      expect((await server.post((await server.encrypt([1])).request, { headers })).status).toBe(
        202,
      );
      await server.close();
      await expect(server.get('/health')).rejects.toThrow();
    },
  );
});
