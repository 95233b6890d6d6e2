// Queries through a real nginx. A hold makes each last a known time.
import { once } from 'node:events';
import { createServer as createHttpServer } from 'node:http';
import { connect as dial, createServer as createTcpServer } from 'node:net';
import { fileURLToPath } from 'node:url';
import { chromium } from 'playwright-core';
import { build, preview } from 'vite';
import { describe, expect, it, onTestFinished } from 'vitest';
import { mock } from 'pepsi-psi/backend-mock';
import { createClient, createServerSet } from 'pepsi-psi/core';
import { addClient, listClients, serve } from 'pepsi-psi/http';
import { connect } from 'pepsi-psi/http/client';
import { intersection } from 'pepsi-psi/intersection';
import { chromiumPath, freePort, makeCertificate } from './fixtures/loopback.js';
import { missing, startNginx } from './fixtures/nginx.js';
import { workspace } from './fixtures/parties.js';

const insecure = { backend: mock, allowInsecureBackend: true };
const choices = { ...insecure, function: intersection };
const IMPATIENT = { changes: { proxy_read_timeout: '3s' } };

/** A server with one client, who may ask once. */
async function startServer(path, options = {}) {
  const clients = path('clients.json');
  const token = await addClient(clients, 'ann', { queries: 1 });
  const set = createServerSet([1, 2, 3], { ids: 'uint32' });
  const server = await serve({
    ...insecure,
    set,
    allow: [intersection],
    clientSize: 16,
    port: 0,
    log: () => {},
    clients,
    ...options,
  });
  onTestFinished(() => server.close());
  async function expectOneEvaluation() {
    const headers = { authorization: `Bearer ${token}` };
    const metrics = await (await fetch(`${server.url}/metrics`, { headers })).text();
    expect(metrics).toContain('pepsi_server_seconds_count{function="intersection"} 1\n');
    expect((await listClients(clients))[0].budgets.queries.spent).toBe('1');
  }
  return { ...server, token, expectOneEvaluation };
}

/** Listens with a server whose connections are passed on to a port, and can be cut. */
async function relay(server, event, port) {
  const sockets = [];
  const cut = () => sockets.splice(0).forEach((socket) => socket.destroy());
  server.on(event, (...args) => {
    const [near, far] = [args[event === 'connect' ? 1 : 0], dial(port, '127.0.0.1')];
    if (event === 'connect') near.write('HTTP/1.1 200 OK\r\n\r\n');
    sockets.push(
      near.on('error', () => {}),
      far.on('error', () => {}),
    );
    near.pipe(far).pipe(near);
  });
  onTestFinished(() => void (cut(), server.close()));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return { url: `http://127.0.0.1:${server.address().port}`, cut };
}

describe.skipIf(missing)(`behind nginx ${missing ?? ''}`, { tags: ['long'] }, () => {
  it('a query outlasts the read timeout and a dropped connection, in Node', async () => {
    const { path } = workspace();
    const server = await startServer(path, { holdSeconds: 8, heartbeatSeconds: 0.2 });
    const nginx = await startNginx(path, server.port, IMPATIENT);
    const network = await relay(createTcpServer(), 'connection', nginx.port);
    const connection = await connect(`${network.url}/psi`, { ...choices, token: server.token });
    const answer = connection.query([2, 9]);
    await expect.poll(nginx.requests, { timeout: 30_000 }).toContain('GET result 504');
    await new Promise((resolve) => setTimeout(resolve, 300));
    network.cut();
    expect((await answer).result).toEqual([2]);
    expect(nginx.requests().filter((line) => line.startsWith('POST'))).toEqual(['POST query 202']);
    await server.expectOneEvaluation();
  });

  it('a query outlasts the read timeout, in Chromium on another origin', async ({ skip }) => {
    skip(chromiumPath === undefined, 'there is no chromium on the PATH');
    const { path } = workspace();
    const root = fileURLToPath(new URL('fixtures/page', import.meta.url));
    const site = { root, logLevel: 'error', build: { outDir: path('site') } };
    await build(site);
    const pages = await preview({ ...site, preview: { host: '127.0.0.1', port: 0 } });
    onTestFinished(() => pages.close());
    const { origin } = new URL(pages.resolvedUrls.local[0]);
    const server = await startServer(path, { holdSeconds: 7, origins: [origin] });
    const nginx = await startNginx(path, server.port, IMPATIENT);

    const browser = await chromium.launch({ executablePath: chromiumPath });
    onTestFinished(() => browser.close());
    const page = await browser.newPage();
    await page.goto(origin);
    const ask = () =>
      page.evaluate((args) => globalThis.ask(...args), [nginx.url, server.token, [2, 9]]);
    expect(await ask()).toEqual([2]);
    expect(nginx.requests()).toEqual(
      expect.arrayContaining(['GET result 504', 'DELETE result 204']),
    );
    await server.expectOneEvaluation();
    await expect(ask()).rejects.toThrow('budget of queries is 1');
  });

  it('a client of release 0.1 gets no interim response to trip over', async () => {
    const { path } = workspace();
    const server = await startServer(path, { holdSeconds: 1, heartbeatSeconds: 0.2 });
    const route = `${(await startNginx(path, server.port)).url}/v1/functions/intersection`;
    const bytesOf = async (pending) => new Uint8Array(await (await pending).arrayBuffer());
    const bearer = { authorization: `Bearer ${server.token}` };
    const plan = await bytesOf(fetch(`${route}/plan`, { headers: bearer }));
    const query = await (await createClient({ ...choices, plan })).query([3, 4]);
    const headers = { ...bearer, 'content-type': 'application/octet-stream', prefer: 'processing' };
    const response = fetch(`${route}/query`, { method: 'POST', headers, body: query.request });
    expect(await query.decode(await bytesOf(response))).toEqual([3]);
  });

  it('pepsi query reaches it by TLS, through HTTPS_PROXY', async ({ skip }) => {
    const { path, json } = workspace({ 'client.txt': '2\n9' });
    makeCertificate(path(''), skip);
    const server = await startServer(path);
    const nginx = await startNginx(path, server.port, { tls: true });
    const tunnels = new Set();
    const proxy = createHttpServer().on('connect', ({ url }) => tunnels.add(url));
    const { result } = await json(`query ${nginx.url} --client client.txt --backend mock`, {
      https_proxy: '',
      no_proxy: '',
      NO_PROXY: '',
      HTTPS_PROXY: (await relay(proxy, 'connect', nginx.port)).url,
      NODE_EXTRA_CA_CERTS: path('cert.pem'),
      PEPSI_TOKEN: server.token,
    });
    expect([result, [...tunnels]]).toEqual([['2'], [`127.0.0.1:${nginx.port}`]]);
  });

  it('its 413, 502 and 504 are explained', async () => {
    const { path } = workspace();
    const server = await startServer(path, {
      // The request must be over nginx's default limit of a megabyte.
      matcher: 'constant-weight',
      clientSize: 10_000,
      holdSeconds: 3,
      limits: { resultSeconds: 0 },
    });
    async function failureWith(changes, port = server.port) {
      const { url } = await startNginx(workspace().path, port, { changes });
      const pending = connect(url, { ...choices, token: server.token });
      return pending.then((connection) => connection.query([1])).then(expect.unreachable, String);
    }
    expect(await failureWith({ client_max_body_size: null })).toMatch(
      /A proxy .*413.* has \d+\.\d MB.*client_max_body_size/,
    );
    expect(await failureWith({}, await freePort())).toMatch(/A proxy .*502.*proxy_pass/);
    expect(await failureWith({ proxy_read_timeout: '1s' })).toMatch(
      /A proxy .*504.* has \d+\.\d MB.*proxy_read_timeout/,
    );
  });
});
