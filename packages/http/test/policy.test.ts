import { describe, expect, it } from 'vitest';
import { cardinality, dpCardinality, sum, threshold } from 'pepsi-psi/circuits';
import { createClient, createServer, defineFunction } from 'pepsi-psi/core';
import { intersection } from 'pepsi-psi/intersection';
import { labels } from 'pepsi-psi/labels';
import { insecure, range, refusalOf, setOf, start, watchedExecutor } from './harness.js';

const TOKEN = 'correct-horse-battery-staple';
const seed = 'ab'.repeat(32);

/** A request under a plan that the client made up, with the server's own seed and sizes. */
async function forged(choices) {
  const sizes = { clientSize: 16, serverSize: 16, pins: { seed } };
  const twin = await createServer({ ...insecure, ...sizes, set: setOf([1]), ...choices });
  const plan = twin.publishedPlan;
  return (await createClient({ ...insecure, function: choices.function, plan })).query([1, 2, 9]);
}

describe('the server decides what is asked', () => {
  it('answers nothing but sum for a set served for sum', async () => {
    const { executor, watch } = watchedExecutor();
    const server = await start({ allow: [sum], pins: { seed }, executor });
    const fingerprint = (await server.get('/v1/functions/sum/plan')).headers.get('pepsi-plan');
    for (const fn of [intersection, labels, cardinality]) {
      await expect(server.connect({ function: fn })).rejects.toMatchObject({
        code: 'FORBIDDEN',
        message: expect.stringContaining('It allows: sum.'),
      });
      const { request } = await forged({ function: fn });
      expect((await refusalOf(server.post(request, { name: fn.name }))).code).toBe('FORBIDDEN');
      for (const headers of [{}, { 'pepsi-plan': fingerprint }]) {
        expect((await server.post(request, { name: 'sum', headers })).ok).toBe(false);
      }
    }
    expect(watch.started).toBe(0);

    // The forgery is sound: for the allowed function, it is the server's plan.
    const query = await forged({ function: sum });
    const response = await (await server.post(query.request, { name: 'sum' })).arrayBuffer();
    expect(await query.decode(new Uint8Array(response))).toEqual({ value: '3' });
  });

  it.each([
    ['a lower threshold', { function: threshold, options: { atLeast: 1 } }],
    ['more epsilon', { function: dpCardinality, options: { epsilon: 2 } }],
    ['no circuit privacy', { function: intersection, circuitPrivacy: false }],
    ['a larger client', { function: intersection, clientSize: 17 }],
  ])('refuses a plan with %s', async (_, choices) => {
    const { executor, watch } = watchedExecutor();
    const allow = [
      intersection,
      { function: threshold, options: { atLeast: 3 } },
      { function: dpCardinality, options: { epsilon: 1 } },
    ];
    const server = await start({ allow, pins: { seed }, executor });
    const { request } = await forged(choices);
    const { code } = await refusalOf(server.post(request, { name: choices.function.name }));
    expect(code).toBe('MISMATCHED_MESSAGE');
    expect(watch.started).toBe(0);
  });

  it("takes one allowed function's request on no other's route", async () => {
    const server = await start({ allow: [intersection, cardinality] });
    const { request } = await server.encrypt([1]);
    const { code } = await refusalOf(server.post(request, { name: 'cardinality' }));
    expect(code).toBe('MISMATCHED_MESSAGE');
  });

  it('takes no setting from the URL of a plan', async () => {
    const server = await start();
    const ask = (query) => refusalOf(server.get(`/v1/functions/intersection/plan?${query}`));
    expect((await ask('circuitPrivacy=false')).code).toBe('INVALID_OPTION');
    expect((await ask('clientSize=-1')).code).toBe('INVALID_OPTION');
    expect((await ask('clientSize=17')).message).toContain('at most 16 ids');
  });

  it.each([
    [{ allowInsecureBackend: undefined }, 'UNSAFE_PARAMETERS'],
    [{ allow: [] }, 'INVALID_OPTION'],
    [{ allow: [intersection, intersection] }, 'INVALID_OPTION'],
    [{ allow: [{ function: threshold, option: { atLeast: 9 } }] }, 'INVALID_OPTION'],
    [{ tokn: TOKEN }, 'INVALID_OPTION'],
    [{ token: '' }, 'INVALID_OPTION'],
    [{ host: '' }, 'INVALID_OPTION'],
    [{ limits: { queue: 1 } }, 'INVALID_OPTION'],
    [{ origins: ['https://example.org/page'] }, 'INVALID_OPTION'],
    [{ tls: { cert: '-----BEGIN', key: '-----BEGIN' } }, 'INVALID_OPTION'],
    [{ tls: { cert: '', key: '' } }, 'INVALID_OPTION'],
    [{ set: ['ann'] }, 'INVALID_OPTION'],
  ])('does not start with bad options (%#)', async (options, code) => {
    await expect(start(options)).rejects.toMatchObject({ code });
  });

  it('listens on loopback, and says so when the port is taken', async () => {
    const { url, port } = await start();
    expect(url).toBe(`http://127.0.0.1:${port}`);
    await expect(start({ port })).rejects.toMatchObject({ code: 'UNAVAILABLE' });
  });
});

describe('plans of several sizes', () => {
  it('are each checked once by a connection', async () => {
    const connection = await (await start({ clientSize: [400, 16] })).connect();
    const plans = [];
    for (const count of [4, 17, 4, 17]) plans.push((await connection.query(range(0, count))).plan);
    expect(new Set(plans).size).toBe(2);
  });

  it('use the smallest that fits, and tell the server only which', async () => {
    const server = await start({ clientSize: [400, 16] });
    const urls = [];
    const spy = (url, init) => (urls.push(url.search), fetch(url, init));
    const connection = await server.connect({ fetch: spy });
    const sizeFor = async (ids) => {
      const { result, plan } = await connection.query(ids);
      expect(result).toEqual([1, 2, 3]);
      return plan.clientSize;
    };
    expect(await sizeFor([...range(0, 16), 1, 1])).toBe(16);
    expect(await sizeFor(range(0, 17))).toBe(400);
    expect(await sizeFor(range(0, 4))).toBe(16);
    expect(urls.filter(Boolean)).toEqual(['?clientSize=400', '?clientSize=16']);
    await expect(connection.query(range(0, 401))).rejects.toMatchObject({
      code: 'LIMIT_EXCEEDED',
      message: expect.stringContaining('at most 400 ids'),
    });
    await expect(server.connect({ clientSize: 401 })).rejects.toThrow('at most 400 ids');
    const padded = await server.connect({ clientSize: 17 });
    expect((await padded.query([1])).plan.clientSize).toBe(400);
  });

  it('start at one id by default, and at 1024 for a client that names no format', async () => {
    const server = await start({ clientSize: undefined });
    const sizesFor = async (headers) => {
      const response = await server.get('/v1/functions', headers);
      expect(response.headers.get('vary')).toContain('Accept');
      const [{ plans }] = (await response.json()).functions;
      return plans.map(({ formatVersion, clientSize }) => `${formatVersion}: ${clientSize}`);
    };
    expect(await sizesFor({})).toEqual(['1: 1024', '1: 10000']);
    for (const version of [2, 3, 4]) {
      expect(await sizesFor({ accept: `application/octet-stream; version=${version}` })).toEqual(
        [1, 16, 128, 1024, 10_000].map((size) => `${Math.min(version, 3)}: ${size}`),
      );
    }
    expect((await (await server.connect()).query([2])).plan).toMatchObject({
      clientSize: 1,
      formatVersion: 3,
    });
  });

  it('tell an old client to upgrade if the pins rule its format out', async () => {
    const server = await start({ pins: { segments: 2 } });
    expect((await refusalOf(server.get('/v1/functions/intersection/plan'))).code).toBe(
      'UNSUPPORTED_VERSION',
    );
    expect((await (await server.connect()).query([2, 9])).result).toEqual([2]);
  });

  it.each([
    [1e6, 'table'],
    [0, 'nothing'],
  ])(
    'keep their workers when they alternate, and within %i bytes, keep: %s',
    async (tableBytes, kept) => {
      const { executor, watch } = watchedExecutor();
      const server = await start({ clientSize: [1, 16], memory: { tableBytes }, executor });
      const connection = await server.connect();
      for (const ids of [[1], [2, 3, 4], [3], [0, 1], [2]]) {
        expect((await connection.query(ids)).result).toEqual(
          ids.filter((id) => id >= 1 && id <= 3),
        );
      }
      expect([watch.opened, watch.jobs.size]).toEqual([2, 2]);
      expect([...watch.resting.values()]).toEqual([kept]);
    },
  );

  it('stay within one cache budget', async () => {
    const { executor, watch } = watchedExecutor();
    const allow = [intersection, labels, sum];
    const memory = { cacheBytes: 3000 };
    const server = await start({ allow, clientSize: [4, 16], memory, executor });
    for (const fn of allow) {
      await (await server.connect({ function: fn })).query(range(0, 5));
      const awake = [...watch.jobs].filter((job) => !watch.resting.has(job));
      expect(awake.map((job) => job.memory.cacheBytes)).toEqual([1000, 1000, 1000]);
    }
    await server.close();
    expect(watch.jobs.size).toBe(0);
  });
});

describe('callers', () => {
  it('need the token everywhere but at /health', async () => {
    const server = await start({ token: TOKEN });
    for (const path of ['/v1/functions', '/v1/functions/intersection/plan', '/metrics', '/x']) {
      expect((await server.get(path)).status).toBe(401);
    }
    expect((await server.post(new Uint8Array(9))).status).toBe(401);
    expect(await (await server.get('/health')).json()).toEqual({ status: 'ok' });
    for (const token of [undefined, TOKEN.slice(0, -1), `${TOKEN}x`]) {
      await expect(server.connect({ token })).rejects.toMatchObject({ code: 'FORBIDDEN' });
    }
    expect((await (await server.connect({ token: TOKEN })).query([3, 4])).result).toEqual([3]);
  });

  it('may be web pages only of the listed origins', async () => {
    const origin = 'https://app.example';
    const [closed, open] = [await start(), await start({ origins: [origin], token: TOKEN })];
    const { request } = await closed.encrypt([1]);
    expect((await refusalOf(closed.post(request, { headers: { origin } }))).code).toBe('FORBIDDEN');

    const preflight = await fetch(`${open.url}/v1/functions/intersection/query`, {
      method: 'OPTIONS',
      headers: { origin, 'access-control-request-method': 'POST' },
    });
    expect(preflight.status).toBe(204);
    // A page can read why it was refused.
    const refused = await open.get('/v1/functions', { origin });
    expect([refused.status, refused.headers.get('access-control-allow-origin')]).toEqual([
      401,
      origin,
    ]);
    const stranger = { origin: 'https://other.example', authorization: `Bearer ${TOKEN}` };
    expect((await open.get('/v1/functions', stranger)).status).toBe(403);
  });
});

describe('logs, metrics and errors', () => {
  it('hold nothing private, and nothing that a client chose', async () => {
    let failing = false;
    const faulty = defineFunction({
      ...intersection,
      name: 'faulty',
      finish(context) {
        if (failing) throw new TypeError('cannot read label 31337\n    at label 31337');
        return intersection.finish(context);
      },
    });
    const server = await start({ set: setOf([31337]), allow: [labels, faulty], token: TOKEN });
    const authorization = `Bearer ${TOKEN}`;
    await (await server.connect({ function: labels, token: TOKEN })).query([31337]);
    await server.get('/v1/functions/chosen-name/plan?chosen-query', { authorization });
    await server.get('/chosen-path', { authorization: 'Bearer chosen-token' });
    const connection = await server.connect({ function: faulty, token: TOKEN });
    failing = true;
    const error = await connection.query([1]).catch((error) => error);
    expect(error.code).toBe('UNAVAILABLE');

    await expect.poll(() => server.log.at(-1).outcome).toBe('UNAVAILABLE');
    const metrics = await (await server.get('/metrics', { authorization })).text();
    expect(metrics).toContain('{route="query",function="labels",outcome="OK"} 1');
    expect(metrics).toContain('pepsi_server_seconds_count{function="labels"} 1');
    expect(server.log).toContainEqual(
      expect.objectContaining({
        level: 'error',
        event: 'fault',
        code: 'TypeError',
        detail: expect.stringContaining('policy.test.ts'),
      }),
    );
    expect(JSON.stringify(server.log) + metrics + error.message).not.toMatch(
      /\b31337\b|chosen|horse|127\.0\.0\.1/,
    );
  });

  it('are typed for a wrong route or a broken URL', async () => {
    const server = await start();
    expect(await refusalOf(server.get('/v2/functions'))).toMatchObject({ status: 404 });
    const broken = await refusalOf(server.get('/v1/functions/%zz/plan'));
    expect(broken.code).toBe('MALFORMED_MESSAGE');
  });
});
