import { createHash } from 'node:crypto';
import { inspect } from 'node:util';
import { Queue } from 'bullmq';
import { cluster } from 'pepsi-psi/cluster';
import { afterAll, beforeAll, beforeEach, describe, expect, it, onTestFinished } from 'vitest';
import { eventually, hasRedis, Lab, NEEDS_REDIS, serverWith } from './fixtures/cluster.js';
import { ids, sums } from './fixtures/cluster.js';
import gatedSum from './fixtures/gated-sum.js';

describe.skipIf(!hasRedis)(`a cluster in trouble${NEEDS_REDIS}`, { tags: 'long' }, () => {
  let lab, a, b, server, client, ask;
  let lines = [];
  const startWorker = (name) => lab.worker(name, '--redis-wait', '3');

  function open(options, whenDone) {
    const log = (line) => lines.push(line);
    const executor = cluster({ redis: lab.url, workers: 2, waitSeconds: 3, log, ...options });
    return serverWith({ function: gatedSum, executor }, whenDone);
  }

  // One server lives through every fault, unless a test needs other options.
  beforeAll(async () => {
    await (lab = new Lab()).start();
    [a, b] = await Promise.all(['a', 'b'].map(startWorker));
    ({ server, client, ask } = await open({}, () => {}));
  });
  beforeEach(() => void (lines = []));
  afterAll(() => Promise.all([server?.close(), lab.stop()]));

  /** Stops these workers in a query's first batch. Gives its outcome, and a release for each. */
  async function midQuery(ask, ...workers) {
    const gates = workers.map((worker) => worker.closeGate());
    const outcome = ask().catch((error) => error);
    await Promise.all(gates.map((gate) => gate.reached()));
    return [outcome, ...gates.map((gate) => gate.open)];
  }

  /** A worker's queue, and the order that it is at work on. */
  async function orderOf(name) {
    for (const id of await lab.redis.smembers('pepsi:members')) {
      if (JSON.parse(await lab.redis.get(`pepsi:member:${id}`))?.name !== name) continue;
      const queue = new Queue(id, { connection: lab.redis, prefix: 'pepsi:queue' });
      onTestFinished(() => queue.close());
      const [{ data, opts }] = await queue.getActive();
      return { queue, order: data, opts };
    }
  }

  const queries = () => lab.redis.keys('pepsi:query:*');

  /** Counts, from now on, how often each field is read from Redis. */
  async function countReads() {
    const monitor = await lab.redis.monitor();
    onTestFinished(() => monitor.disconnect());
    const reads = new Map();
    monitor.on('monitor', (_, [command, , field]) => {
      if (command === 'hget') reads.set(field, (reads.get(field) ?? 0) + 1);
    });
    return reads;
  }

  it('counts a job once, however often it runs', async () => {
    const [outcome, openA, openB] = await midQuery(ask, a, b);
    const { queue, order, opts } = await orderOf('a');
    const [key] = await queries();
    const fields = await lab.redis.hlen(key);
    await queue.add('fold', order, opts);
    await queue.add('fold', order, opts);
    openA();
    // Three partial results for a's range are in, and were reported, while b holds the query open.
    await eventually(async () => {
      expect([await lab.redis.hlen(key), await queue.getActiveCount()]).toEqual([fields + 3, 0]);
    });
    openB();
    expect(await outcome).toEqual(sums);
  });

  it('does a range again if its partial result is damaged', async () => {
    const [outcome, openA] = await midQuery(ask, a);
    const { order } = await orderOf('a');
    const name = crypto.randomUUID();
    await lab.redis.hset((await queries())[0], `${name}:0`, 'sumz');
    const partial = {
      name,
      length: 4,
      checksum: createHash('sha256').update('sums').digest('hex'),
    };
    const report = JSON.stringify({ kind: 'done', order: order.id, partial });
    await lab.redis.publish(`pepsi:reports:${order.brief.server}`, report);
    expect(await outcome).toEqual(sums);
    expect(lines.join()).toMatch(/its checksum fails\. Trying batches 0 to/);
    openA();
  });

  it('gives up after its attempts, without the words of an unexpected error', async () => {
    const [repairA, repairB] = [a.breakDown(), b.breakDown()];
    const error = await ask().catch((error) => error);
    expect(error.code).toBe('UNAVAILABLE');
    expect(error.message).toMatch(/attempt 3 of 3\. Worker [ab] failed: There was an unexpected/);
    expect(inspect(error)).not.toContain('a private detail');
    await a.says(/a private detail/);
    expect(await queries()).toEqual([]);
    repairB();
    expect(await ask()).toEqual(sums);
    repairA();
  });

  it("passes on a worker's refusal of a bad ciphertext, and tries nobody else", async () => {
    const { request } = await client.query(ids);
    request.fill(0xff, -4000, -32);
    request.set(
      createHash('sha256').update(request.subarray(0, -32)).digest(),
      request.length - 32,
    );
    await expect(server.respond(request)).rejects.toMatchObject({ code: 'MALFORMED_MESSAGE' });
    expect(lines.join()).not.toContain('again');
    expect(await ask()).toEqual(sums);
  });

  it('frees the workers and Redis when a query is aborted', async () => {
    const controller = new AbortController();
    const [outcome, openA] = await midQuery(() => ask({ signal: controller.signal }), a);
    const { queue, order } = await orderOf('a');
    const before = a.batches();
    controller.abort();
    expect(await outcome).toMatchObject({ code: 'ABORTED' });
    expect(await queries()).toEqual([]);
    // A worker renews its presence on the thread that hears notices, so it has heard by the second.
    const presence = `pepsi:member:${queue.name}`;
    for (let renewal = 0; renewal < 2; renewal++) {
      const expiry = await lab.redis.pexpiretime(presence);
      await eventually(async () => expect(await lab.redis.pexpiretime(presence)).not.toBe(expiry));
    }
    openA();
    await eventually(async () => expect(await queue.getActiveCount()).toBe(0));
    expect(order.range.end - order.range.start).toBeGreaterThan(5);
    expect(a.batches()).toBe(before);
    expect(await ask()).toEqual(sums);
  });

  it("renews a query's expiry, which frees Redis and the workers if the server crashes", async () => {
    const gate = a.closeGate();
    const server = lab.node('./cluster-server.js', [lab.setPath, lab.url]);
    await gate.reached();
    const { queue } = await orderOf('a');
    const [key] = await queries();
    const expiry = await lab.redis.pexpiretime(key);
    await eventually(async () => expect(await lab.redis.pexpiretime(key)).toBeGreaterThan(expiry));
    await server.end('SIGKILL');
    expect(await lab.redis.pttl(key)).toSatisfy((left) => left > 0 && left <= 1500);
    // The gate stays closed, so the job can only end with its thread.
    await eventually(async () => {
      expect([await queries(), await queue.getActiveCount()]).toEqual([[], 0]);
    });
  });

  it('is exact when a worker is killed, and its stand-in fetches the request once', async () => {
    const reads = await countReads();
    const [outcome, openB] = await midQuery(ask, b);
    const { order, queue } = await orderOf('b');
    await b.end('SIGKILL');
    expect(await outcome).toEqual(sums);
    expect(lines.join()).toContain('Worker b was lost.');
    expect(reads.get(`${order.query.body.name}:0`)).toBe(2);
    expect(await ask()).toEqual(sums);
    await eventually(async () => expect(await lab.redis.keys(`*${queue.name}*`)).toEqual([]));

    openB();
    b = await startWorker('b');
    await b.says(/Working for a server/);
    const before = b.batches();
    expect(await ask()).toEqual(sums);
    expect(b.batches()).toBeGreaterThan(before);
  });

  it('is exact when a worker freezes, and takes it back when it thaws', async () => {
    const [outcome, openB] = await midQuery(ask, b);
    b.kill('SIGSTOP');
    expect(await outcome).toEqual(sums);
    openB();
    b.kill('SIGCONT');
    await b.says(/Joined the cluster again/);
    expect(await ask()).toEqual(sums);
  });

  it('is exact when Redis restarts with nothing', async () => {
    const [outcome, ...gates] = await midQuery(ask, a, b);
    await lab.stopRedis();
    await lab.startRedis();
    for (const open of gates) open();
    expect(await outcome).toEqual(sums);
    expect(lines.join()).toMatch(/The link to Redis at .* broke/);
    expect(await ask()).toEqual(sums);
    expect(await queries()).toEqual([]);
  });

  it('says that Redis is away after the stated wait, and answers once it is back', async () => {
    const { ask } = await open({ waitSeconds: 1 });
    const [outcome, openA] = await midQuery(ask, a);
    await lab.stopRedis();
    openA();
    for (const error of await Promise.all([outcome, open({ waitSeconds: 0.2 }).catch((e) => e)])) {
      expect(error.code).toBe('UNAVAILABLE');
      expect(error.message).toMatch(/^Redis at 127.0.0.1:\d+ did not answer within (1|0.2) s/);
      expect(inspect(error, { depth: null })).not.toContain('hunter');
    }
    await lab.startRedis();
    await eventually(async () => expect(await lab.redis.scard('pepsi:members')).toBe(2));
    expect(await ask()).toEqual(sums);
  });

  it('does not hang on a Redis that is frozen', async () => {
    const { ask } = await open({ waitSeconds: 1 });
    lab.signalRedis('SIGSTOP');
    const error = await ask().catch((error) => error);
    lab.signalRedis('SIGCONT');
    expect(error.code).toBe('UNAVAILABLE');
    expect(error.message).toMatch(/Redis at 127.0.0.1:\d+ did not answer within 1 s/);
    expect(await ask()).toEqual(sums);
  });

  it('says that the workers are gone after the stated wait', async () => {
    const { ask } = await open({ waitSeconds: 1 });
    const [outcome] = await midQuery(ask, a, b);
    await Promise.all([a.end('SIGKILL'), b.end('SIGKILL')]);
    expect((await outcome).message).toMatch(/^No worker .* within 1 s/);
    // Open servers' table keys stay until they expire.
    const isLeftOver = async (key) =>
      !key.includes(':table-key:') || (await lab.redis.ttl(key)) === -1;
    await eventually(async () => {
      for (const key of await lab.redis.keys('*')) expect(await isLeftOver(key), key).toBe(false);
    });
  });
});
