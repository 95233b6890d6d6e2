import { createHash, randomBytes } from 'node:crypto';
import { copyFileSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { Queue } from 'bullmq';
import { mock } from 'pepsi-psi/backend-mock';
import { seal } from 'pepsi-psi/backend-seal';
import { simd } from 'pepsi-psi/backend-simd';
import * as circuits from 'pepsi-psi/circuits';
import { cluster, startWorker } from 'pepsi-psi/cluster';
import { createServerSet } from 'pepsi-psi/core';
import { intersection } from 'pepsi-psi/intersection';
import { kthMatch } from 'pepsi-psi/kth-match';
import { labels } from 'pepsi-psi/labels';
import { openSet, updateSet } from 'pepsi-psi/store';
import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { histogram } from '../examples/histogram/histogram.js';
import {
  eventually,
  hasRedis,
  Lab,
  NEEDS_REDIS,
  PASSWORD,
  serverWith,
} from './fixtures/cluster.js';
import { ids, items, matches, set, sums } from './fixtures/cluster.js';
import edited from './fixtures/edited-intersection.js';

const matchingIds = matches.map(({ id }) => id);
const failureOf = (promise) => promise.then(() => expect.unreachable()).catch((error) => error);

describe('options', () => {
  it.each([
    'http://:hunter2@127.0.0.1',
    'redis://:hunter2/x@127.0.0.1',
    'redis://user:1/hunter2@127.0.0.1',
    'redis://user:1#hunter2@127.0.0.1',
    'redis://:hunter2%@127.0.0.1',
    'redis://127.0.0.1?password=hunter2',
    'hunter2',
  ])('refuses %s without quoting it', async (redis) => {
    const error = await failureOf((async () => cluster({ redis }))());
    expect(error.code).toBe('INVALID_OPTION');
    expect(inspect(error)).not.toContain('hunter2');
  });

  it('refuses unknown options, and a function that workers could not load', async () => {
    const redis = 'redis://127.0.0.1:1';
    expect(() => cluster({ redis, wait: 1 })).toThrow(/"wait": there is no such option/);
    const functions = [{ ...intersection, source: undefined }];
    await expect(startWorker({ redis, set, backends: [mock], functions })).rejects.toThrow(
      /a function with a source/,
    );
  });
});

describe.skipIf(!hasRedis)(`a cluster${NEEDS_REDIS}`, { tags: 'long' }, () => {
  let lab, workers;
  const executor = (options = {}) => cluster({ redis: lab.url, workers: 2, ...options });

  /** A worker in this process, in a cluster of its own. */
  async function workerIn(prefix, options) {
    const own = { set, backends: [mock], functions: [intersection], threads: 1, waitSeconds: 2 };
    const worker = await startWorker({ redis: lab.url, prefix, ...own, ...options });
    onTestFinished(() => worker.close());
    return worker;
  }

  beforeAll(async () => {
    await (lab = new Lab()).start();
    // One holds the set in memory, and the other reads it from the file.
    // They also run different kernels, where the native one is built.
    const first = lab.worker('a');
    vi.stubEnv('PEPSI_KERNEL', 'wasm');
    workers = await Promise.all([first, lab.worker('b', '--set-memory', '0')]);
    vi.unstubAllEnvs();
  });
  afterAll(() => lab.stop());

  // At this ε the noise is zero but with a probability below e^-50.
  const epsilon = 1e6;
  it.each([
    ['intersection', intersection],
    ['labels', labels],
    ['cardinality', circuits.cardinality],
    ['sum', circuits.sum],
    ['inner-product', circuits.innerProduct, undefined, { values: ids.map((id) => id - 9000) }],
    ['threshold', circuits.threshold, { atLeast: matches.length }],
    ['kth-match', kthMatch, undefined, { k: 77 }],
    ['dp-cardinality', circuits.dpCardinality, { epsilon }],
    ['dp-sum', circuits.dpSum, { epsilon, bound: '7000' }],
    ["a user's histogram", histogram],
  ])('gives what inline gives for %s', async (_, fn, options, input) => {
    // With one seed, both do the same work. The mock's few slots make several tables.
    const both = { function: fn, options, pins: { seed: 'ab'.repeat(32) } };
    const servers = [await serverWith(both), await serverWith({ ...both, executor: executor() })];
    const counts = [];
    const onOperations = (operations) => counts.push(operations);
    const [inline, clustered] = await Promise.all(
      servers.map(({ ask }) => ask({ input, onOperations })),
    );
    expect(clustered).toEqual(inline);
    expect(counts[1]).toEqual(counts[0]);
  });

  it.each([seal, simd])('is exact under real encryption, on $name', async (backend) => {
    const options = { backend, function: intersection, circuitPrivacy: false };
    const { ask } = await serverWith({ ...options, executor: executor() });
    expect(await ask()).toEqual(matchingIds);
  });

  it('answers pepsi query through pepsi serve --redis', async () => {
    const backend = ['--backend', 'mock'];
    const where = ['--redis', lab.url, '--workers', '2', '--port', '0', '--allow-insecure-backend'];
    const serve = lab.pepsi(['serve', lab.setPath, '--allow', 'sum', ...where, ...backend]);
    const [url] = await serve.says(/http:\S+(?=\n)/);
    writeFileSync(join(lab.directory, 'ids.txt'), ids.join('\n'));
    const what = ['--client', 'ids.txt', '--function', 'sum', '--json'];
    const query = lab.pepsi(['query', url, ...what, ...backend]);
    const [json] = await query.says(/^\{.*\}\n/m);
    expect(JSON.parse(json).result).toEqual(sums);
    expect(await serve.end('SIGTERM')).toBe(0);
    expect(serve.output).toContain('Workers: a, b.');
    expect(serve.output).not.toContain(PASSWORD.slice(0, 6));
  });

  it('moves a long request in chunks, and leaves nothing of it', async () => {
    const options = { function: circuits.sum, clientSize: 80_000, executor: executor() };
    const { server, ask } = await serverWith(options);
    const { request } = server.plan.bytes;
    expect(request).toBeGreaterThan(2 ** 23);
    // Redis now refuses any value above 1 MiB, as by default it refuses one above 512 MiB.
    await lab.redis.config('SET', 'proto-max-bulk-len', 2 ** 20);
    const progress = [];
    expect(await ask({ onProgress: (at) => progress.push(at) })).toEqual(sums);
    expect(progress.at(-1).done).toBe(progress.at(-1).total);

    expect(await lab.redis.keys('pepsi:query:*')).toEqual([]);
    // The table key is no part of a request. It expires, and goes at once with its server.
    const [tableKey] = await lab.redis.keys('pepsi:table-key:*');
    expect(await lab.redis.ttl(tableKey)).toBeGreaterThan(0);
    await server.close();
    const kept =
      /^pepsi:(members|member:[\w-]+|queue:[\w-]+:(meta|id|events|marker|stalled-check))$/;
    await eventually(async () => {
      expect((await lab.redis.keys('pepsi:*')).filter((key) => !kept.test(key))).toEqual([]);
    });
  });

  it('shares the work among threads, and within a small table budget', async () => {
    await workerIn('threads', { threads: 3, functions: [circuits.sum], memory: { tableBytes: 1 } });
    const alone = executor({ prefix: 'threads', workers: 1 });
    const { ask } = await serverWith({ function: circuits.sum, executor: alone });
    expect([await ask(), await ask()]).toEqual([sums, sums]);
  });

  it('refuses by name a worker with other rows, another function or none such', async () => {
    const reordered = createServerSet([items[1], items[0], ...items.slice(2)], { ids: 'uint32' });
    await workerIn('stale', { name: 'old', set: reordered });
    await workerIn('stale', { name: 'edited', functions: [edited] });
    await workerIn('stale', { name: 'other', functions: [labels] });
    const options = { prefix: 'stale', workers: 1, waitSeconds: 0.5 };
    const open = (more, matcher) =>
      serverWith({ function: intersection, matcher, executor: executor({ ...options, ...more }) });
    const { code, message } = await failureOf(open({}, 'constant-weight'));
    expect(code).toBe('UNAVAILABLE');
    expect(message).toContain('Worker old is refused: it has another version of the set.');
    expect(message).toContain('Worker edited is refused: it has another version of the function');
    expect(message).toContain('Worker other is refused: it was not started with the function');
    expect((await failureOf(open({}, 'interpolation'))).message).toMatch(
      /Worker edited is refused: .* Interpolation is for the built-in/,
    );

    await workerIn('stale', { name: 'good' });
    const lines = [];
    const { ask } = await open({ waitSeconds: 2, log: (line) => lines.push(line) });
    expect(await ask()).toEqual(matchingIds);
    await eventually(() => expect(lines.join()).toMatch(/Workers: good\..*Worker old is refused/));
  });

  it('follows an update of a stored set, and serves the old version while it is in use', async () => {
    const path = join(lab.directory, 'live.set');
    copyFileSync(lab.setPath, path);
    const lines = [];
    await workerIn('live', { set: path, log: (line) => lines.push(line) });
    const options = { function: intersection, executor: executor({ prefix: 'live', workers: 1 }) };
    const before = await serverWith(options);
    await updateSet(path, { remove: [matchingIds[5]] });
    const after = await serverWith({ ...options, set: (await openSet(path)).set });
    expect(await after.ask()).toEqual(matchingIds.toSpliced(5, 1));
    expect(await before.ask()).toEqual(matchingIds);

    writeFileSync(path, readFileSync(lab.setPath).subarray(0, 1000));
    await eventually(() => expect(lines.join()).toMatch(/is damaged: .* stays in use/));
    expect(await after.ask()).toEqual(matchingIds.toSpliced(5, 1));
  });

  it('imports no module that an order names', async () => {
    const module = join(lab.directory, 'stranger.mjs');
    writeFileSync(
      module,
      `import fs from 'fs'; fs.writeFileSync(${JSON.stringify(`${module}.ran`)}, '');`,
    );
    const [member] = await lab.redis.smembers('pepsi:members');
    const [digest] = JSON.parse(await lab.redis.get(`pepsi:member:${member}`)).sets;
    const server = crypto.randomUUID();
    const listener = lab.redis.duplicate();
    const queue = new Queue(member, { connection: lab.redis, prefix: 'pepsi:queue' });
    onTestFinished(() => queue.close().then(() => listener.disconnect()));
    await listener.subscribe(`pepsi:reports:${server}`);
    const report = new Promise((resolve) =>
      listener.on('message', (_, text) => JSON.parse(text).kind !== 'progress' && resolve(text)),
    );

    const memory = { cacheBytes: 0, tableBytes: 0 };
    const rest = { plan: '', functionDigest: '', batchCount: 1, memory, expirySeconds: 1 };
    await lab.redis.set(`pepsi:table-key:${server}`, 'key');
    onTestFinished(() => lab.redis.del(`pepsi:table-key:${server}`));
    const tableKeyDigest = createHash('sha256').update('key').digest('hex');
    const named = { set: digest, backend: 'mock', function: module, tableKeyDigest };
    const brief = { server, ...named, ...rest };
    await queue.add('prepare', { id: server, brief, range: { start: 0, end: 1 }, home: true });
    expect(JSON.parse(await report)).toMatchObject({ kind: 'refused' });
    expect(existsSync(`${module}.ran`)).toBe(false);
  });

  it('says that there are no workers, after the stated wait', async () => {
    const start = performance.now();
    const nobody = executor({ prefix: 'nobody', waitSeconds: 0.5 });
    const error = await failureOf(serverWith({ function: intersection, executor: nobody }));
    expect(error).toMatchObject({ code: 'UNAVAILABLE' });
    expect(error.message).toMatch(/^No worker .* within 0.5 s\. Start one/);
    expect(performance.now() - start).toBeGreaterThan(500);
  });

  it('says that the password is wrong, and shows no password', async () => {
    const wrong = randomBytes(8).toString('hex');
    const redis = `redis://:${wrong}@127.0.0.1:${lab.port}`;
    const error = await failureOf(workerIn('denied', { redis }));
    expect(error.message).toMatch(/refused the credentials: WRONGPASS/);
    expect(inspect(error, { depth: null })).not.toContain(wrong);

    const command = lab.pepsi(['worker', lab.setPath, '--redis', redis]);
    expect(await command.status).toBe(1);
    expect(command.output).toMatch(/^error: Redis at 127.0.0.1:\d+ refused the credentials.*\n$/);
    expect(command.output).not.toContain(wrong);
  });

  it('is left empty by workers that are told to stop', async () => {
    expect(await Promise.all(workers.map((worker) => worker.end('SIGTERM')))).toEqual([0, 0]);
    expect(await lab.redis.keys('*')).toEqual([]);
    for (const { output } of workers) expect(output).not.toContain(PASSWORD.slice(0, 6));
  });
});
