// The routes inside an application that has a login by cookie, and budgets that servers share.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import express from 'express';
import { fastify } from 'fastify';
import { chromium } from 'playwright-core';
import { build } from 'vite';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { mock } from 'pepsi-psi/backend-mock';
import { createServerSet } from 'pepsi-psi/core';
import { addClient, createRoutes, listClients, serve } from 'pepsi-psi/http';
import { BudgetError, connect } from 'pepsi-psi/http/client';
import { intersection } from 'pepsi-psi/intersection';
import { saveSet } from 'pepsi-psi/store';
import { hasRedis, Lab, NEEDS_REDIS } from './fixtures/cluster.js';
import { chromiumPath } from './fixtures/loopback.js';
import { workspace } from './fixtures/parties.js';

const insecure = { backend: mock, allowInsecureBackend: true };
const set = createServerSet([1, 2, 3], { ids: 'uint32' });
const served = { ...insecure, set, allow: [intersection], clientSize: 16, log: () => {} };
const choices = { ...insecure, function: intersection };

const userOf = ({ headers }) => /\buser=(\w+)/.exec(headers.cookie)?.[1];
const authorize = ({ user }) => user && { name: user, budgets: { queries: 1 } };

/** Each has a login, an echo of its own parsers' work, and the files of a page. */
const HOSTS = {
  async Fastify(routes, fileAt) {
    const app = fastify({ forceCloseConnections: true, bodyLimit: 100 });
    app.decorateRequest('user');
    app.addContentTypeParser(
      'application/octet-stream',
      { parseAs: 'string' },
      async (_, text) => text,
    );
    app.addHook('preHandler', async (request, reply) => {
      request.user = userOf(request);
      reply.header('x-host', 'here');
    });
    app.get('/login', (_, reply) => reply.header('set-cookie', 'user=ann; HttpOnly').redirect('/'));
    app.post('/echo', async ({ body }) => ({ body }));
    app.get('/*', ({ url }, reply) =>
      reply.type(url === '/' ? 'text/html' : 'text/javascript').send(fileAt(url)),
    );
    app.register(routes.plugin, { prefix: '/:team/psi' });
    onTestFinished(() => app.close());
    return app.listen({ host: '127.0.0.1', port: 0 });
  },

  async Express(routes, fileAt) {
    const app = express();
    app.use(express.json(), (request, response, next) => {
      request.user = userOf(request);
      response.set('x-host', 'here');
      next();
    });
    app.use('/:team/psi', routes.handler);
    app.get('/login', (_, response) =>
      response.cookie('user', 'ann', { httpOnly: true }).redirect('/'),
    );
    app.post('/echo', express.text({ type: '*/*' }), ({ body }, response) =>
      response.json({ body }),
    );
    app.use(({ url }, response) => response.type(url === '/' ? 'html' : 'js').send(fileAt(url)));
    const server = app.listen(0, '127.0.0.1');
    onTestFinished(() => routes.close().then(() => server.close().closeAllConnections()));
    await once(server, 'listening');
    return `http://127.0.0.1:${server.address().port}`;
  },
};

describe.each(Object.keys(HOSTS))('mounted in %s, the routes', (name) => {
  async function startHost() {
    const { path } = workspace();
    const routes = await createRoutes({ ...served, authorize, ledger: path('ledger') });
    const fileAt = (url) => readFileSync(path(`site${url === '/' ? '/index.html' : url}`));
    return { path, url: await HOSTS[name](routes, fileAt) };
  }

  it('answer behind its login, and leave its routes, parsers and signals alone', async () => {
    const listeners = () => ['SIGINT', 'SIGTERM'].map((signal) => process.listenerCount(signal));
    const before = listeners();
    const { url } = await startHost();
    await expect(connect(`${url}/red/psi`, choices)).rejects.toThrow('Log in');
    const asAnn = (to, init) =>
      fetch(to, { ...init, headers: { ...init.headers, cookie: 'user=ann' } });
    const connection = await connect(`${url}/red/psi`, { ...choices, fetch: asAnn });
    expect((await connection.query([2, 9])).result).toEqual([2]);
    await expect(connection.query([2])).rejects.toBeInstanceOf(BudgetError);
    expect((await fetch(`${url}/red/psi/health`)).headers.get('x-host')).toBe('here');

    for (const [type, body] of [
      ['json', [1]],
      ['octet-stream', '[1]'],
    ]) {
      const headers = { 'content-type': `application/${type}`, origin: 'https://any.example' };
      const echo = await fetch(`${url}/echo`, { method: 'POST', headers, body: '[1]' });
      expect([await echo.json(), echo.headers.get('cache-control')]).toEqual([{ body }, null]);
    }
    expect(listeners()).toEqual(before);
  });

  it('answer Chromium', { tags: 'long' }, async ({ skip }) => {
    skip(chromiumPath === undefined, 'there is no chromium on the PATH');
    const { url, path } = await startHost();
    const root = fileURLToPath(new URL('fixtures/page', import.meta.url));
    await build({ root, logLevel: 'error', build: { outDir: path('site') } });
    const browser = await chromium.launch({ executablePath: chromiumPath });
    onTestFinished(() => browser.close());
    const page = await browser.newPage();
    const ask = () =>
      page.evaluate((to) => globalThis.ask(to, undefined, [2, 9]), `${url}/red/psi`);
    await page.goto(url);
    await expect(ask()).rejects.toThrow('Log in');
    await page.goto(`${url}/login`);
    expect(await ask()).toEqual([2]);
    await expect(ask()).rejects.toThrow('budget of queries is 1');
  });
});

it('a parser that has taken the body is named in the log', async () => {
  const log = [];
  const routes = await createRoutes({ ...served, log: (entry) => log.push(entry) });
  const server = express()
    .use(express.raw({ limit: '9mb' }), routes.handler)
    .listen(0, '127.0.0.1');
  onTestFinished(() => routes.close().then(() => server.close().closeAllConnections()));
  await once(server, 'listening');
  const connection = await connect(`http://127.0.0.1:${server.address().port}`, choices);
  await expect(connection.query([1])).rejects.toMatchObject({ code: 'UNAVAILABLE' });
  expect(JSON.stringify(log)).toContain('Mount the routes before it');
});

describe.skipIf(!hasRedis)(`a ledger in Redis${NEEDS_REDIS}`, { tags: ['long'] }, () => {
  const lab = new Lab();
  beforeAll(() => lab.start());
  afterAll(() => lab.stop());

  async function startServer(options) {
    const server = await serve({ ...served, port: 0, ...options });
    onTestFinished(() => server.close());
    return server;
  }

  it('gives 40 queries at two servers five answers, also when one is killed', async () => {
    const space = workspace();
    const [clients, ledger] = [space.path('c.json'), `${lab.url}?prefix=five`];
    await saveSet(space.path('s.set'), set);
    const tokens = [];
    for (const name of ['ann', 'bo']) tokens.push(await addClient(clients, name, { queries: 5 }));
    const flags = '--backend mock --allow-insecure-backend --client-size 16 --threads 1';
    const doomed = await space.serve(
      `s.set --allow intersection ${flags} --clients c.json --ledger ${ledger} --hold-seconds 0.25`,
    );
    const urls = [doomed.url, (await startServer({ clients, ledger, holdSeconds: 0.25 })).url];

    for (const token of tokens) {
      // All are held back until all are ready. The doomed server dies just after its first answer.
      const gates = [];
      async function together(url, init) {
        if (init.body && gates.length < 40) {
          await new Promise((open) => gates.push(open) === 40 && gates.forEach((gate) => gate()));
        }
        const response = await fetch(url, init);
        const isAnswer = init.body && url.origin === doomed.url && response.status === 200;
        if (!isAnswer || token === tokens[0]) return response;
        const whole = new Response(await response.arrayBuffer());
        await doomed.stop('SIGKILL');
        return whole;
      }
      const options = { ...choices, token, fetch: together, retrySeconds: 0 };
      const connections = await Promise.all(urls.map((url) => connect(url, options)));
      const outcomes = await Promise.allSettled(
        Array.from({ length: 40 }, (_, at) => connections[at % 2].query([2, 9])),
      );
      expect(outcomes.flatMap(({ value }) => value?.result ?? [])).toEqual([2, 2, 2, 2, 2]);
    }
    expect(await doomed.stop()).toBe(null);
    const balances = await listClients(clients, ledger);
    expect(balances.map(({ budgets }) => budgets.queries.spent)).toEqual(['5', '5']);
  });

  it('costs a query the same commands with 100,000 callers as with ten', async () => {
    let name = 'ann';
    const { url } = await startServer({ authorize: () => ({ name }), ledger: lab.url });
    const connection = await connect(url, choices);
    await connection.query([1]);
    const copy = `for at = 1, ARGV[1] do redis.call('COPY', KEYS[1], KEYS[1] .. at) end`;
    async function commandsWith(callers) {
      await lab.redis.eval(copy, 1, 'pepsi-ledger:spent:ann', callers);
      await lab.redis.config('RESETSTAT');
      name = `ann${callers}`;
      await connection.query([1]);
      return (await lab.redis.info('commandstats')).match(/\w+:calls=\d+/g).sort();
    }
    expect(await commandsWith(10)).toEqual(await commandsWith(100_000));
    expect(await lab.redis.get('pepsi-ledger:spent:ann100000')).toContain('"ever":{"queries":"2"');
  });

  it('lets nothing be answered while Redis is away, and shows its password nowhere', async () => {
    const log = [];
    const options = {
      authorize: () => ({ name: 'ann' }),
      ledger: lab.url,
      log: (entry) => log.push(entry),
    };
    const { url } = await startServer(options);
    const connection = await connect(url, choices);
    await lab.stopRedis();
    await expect(connection.query([1])).rejects.toMatchObject({ code: 'UNAVAILABLE' });
    const health = await fetch(`${url}/health`);
    expect([health.status, await health.text()]).toEqual([503, expect.stringContaining('Redis')]);
    await expect(startServer(options)).rejects.toThrow('ECONNREFUSED');
    await lab.startRedis();
    await expect
      .poll(async () => (await fetch(`${url}/health`)).status, { timeout: 30_000 })
      .toBe(200);
    expect((await connection.query([1])).result).toEqual([1]);
    expect(JSON.stringify(log)).toContain('appendonly');
    expect(JSON.stringify(log)).not.toContain('hunter');
  });
});
