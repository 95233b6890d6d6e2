// A server as its operator runs it: under another account, on a full disk, in a container, behind nginx.
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { connect as dial } from 'node:net';
import { fileURLToPath } from 'node:url';
import { describe, expect, it, onTestFinished } from 'vitest';
import { mock } from 'pepsi-psi/backend-mock';
import { simd } from 'pepsi-psi/backend-simd';
import { cardinality, sum } from 'pepsi-psi/circuits';
import { createServerSet } from 'pepsi-psi/core';
import { addClient, listClients, removeClient, serve } from 'pepsi-psi/http';
import { connect } from 'pepsi-psi/http/client';
import { intersection } from 'pepsi-psi/intersection';
import { labels } from 'pepsi-psi/labels';
import { saveSet, updateSet } from 'pepsi-psi/store';
import { freePort, makeCertificate } from './fixtures/loopback.js';
import { missing, startNginx } from './fixtures/nginx.js';
import { workspace } from './fixtures/parties.js';
import { leaveToSlowRun } from './fixtures/slow.js';

const MAIN = fileURLToPath(new URL('../bin/pepsi.js', import.meta.url));
const SMALL =
  's.set --allow intersection --backend mock --allow-insecure-backend --client-size 16 --threads 1';
const insecure = { backend: mock, allowInsecureBackend: true };
const choices = { ...insecure, function: intersection };
const set = createServerSet([1, 2, 3], { ids: 'uint32' });
const range = (count) => Array.from({ length: count }, (_, at) => at);

const runs = ([program, ...args]) => spawnSync(program, args).status === 0;
const AS_NOBODY = ['setpriv', '--reuid=65534', '--regid=65534', '--clear-groups'];
const hasAccounts = runs([...AS_NOBODY, process.execPath, MAIN, '--version']);
const hasNamespaces = runs(['unshare', '-rmpf', 'mount', '-t', 'tmpfs', 'none', '/sys/fs/cgroup']);
/** Runs a script, and then the command, with mounts that nothing else sees. */
const afterMounting = (script) => ['unshare', '-rm', 'sh', '-ec', `${script}; exec "$@"`, 'sh'];

async function withSet(content = set) {
  const space = workspace();
  await saveSet(space.path('s.set'), content);
  return space;
}

const ask = async (url, token, ids = [1, 2, 9]) =>
  (await (await connect(url, { ...choices, token })).query(ids)).result;
const healthOf = async ({ url }) => (await fetch(`${url}/health`)).json();

describe('pepsi serve', { tags: ['long'] }, () => {
  it('follows files that another account replaces', async ({ skip }) => {
    skip(!hasAccounts, 'it takes root, and a checkout that others can read');
    const { path, serve } = await withSet();
    const token = await addClient(path('c.json'), 'ann');
    fs.chmodSync(path(''), 0o777);
    for (const name of ['s.set', 'c.json']) fs.chmodSync(path(name), 0o644);
    const server = await serve(`${SMALL} --clients c.json`, {}, AS_NOBODY);
    await updateSet(path('s.set'), { remove: [1] });
    expect(await ask(server.url, token)).toEqual([2]);
    await removeClient(path('c.json'), 'ann');
    await expect(ask(server.url, token)).rejects.toMatchObject({ code: 'FORBIDDEN' });

    fs.chmodSync(path('c.json'), 0o600);
    expect((await healthOf(server)).error.message).toContain('file of clients (EACCES)');

    // A group that could read it is not this account's to give.
    fs.chownSync(path('c.json'), 65534, 4321);
    fs.chmodSync(path('c.json'), 0o640);
    const add = [...AS_NOBODY.slice(1), process.execPath, MAIN, 'clients', 'add', 'c.json', 'bo'];
    const { stderr } = spawnSync('setpriv', add, { cwd: path(''), encoding: 'utf8' });
    expect([stderr, await listClients(path('c.json'))]).toEqual([
      expect.stringContaining('who may read it'),
      [],
    ]);
  });

  it('charges nothing on a full disk, says why, and recovers', async ({ skip }) => {
    skip(!hasNamespaces, 'unshare cannot make a namespace');
    const { path, serve } = await withSet();
    const token = await addClient(path('c.json'), 'ann', { queries: 99 });
    const server = await serve(
      `${SMALL} --clients c.json --ledger disk/ledger`,
      {},
      afterMounting('mkdir disk; mount -t tmpfs -o size=64k none disk'),
    );
    const disk = `/proc/${server.pid}/root${fs.realpathSync(path('disk'))}`;
    expect(() => fs.writeFileSync(`${disk}/filler`, Buffer.alloc(2 ** 17))).toThrow('ENOSPC');
    let [answers, failures] = [0, 0];
    const connection = await connect(server.url, { ...choices, token });
    // The ledger's last page still has room for a few.
    while (failures < 3) {
      await connection.query([1]).then(
        () => answers++,
        () => failures++,
      );
    }
    async function spent() {
      const headers = { authorization: `Bearer ${token}` };
      const told = await (await fetch(`${server.url}/v1/budgets`, { headers })).json();
      const [listed] = await listClients(path('c.json'), `${disk}/ledger`);
      return [told, listed].map(({ budgets }) => Number(budgets.queries.spent));
    }
    expect(await spent()).toEqual([answers, answers]);
    expect((await healthOf(server)).error.message).toContain('the disk is full');
    fs.rmSync(`${disk}/filler`);
    expect([await healthOf(server), await ask(server.url, token)]).toEqual([
      { status: 'ok' },
      [1, 2],
    ]);
    expect(await spent()).toEqual([answers + 1, answers + 1]);
  });

  it('tells of damage anywhere in the set, and of its mending', async () => {
    const { path, serve } = await withSet();
    const [server, whole] = [await serve(SMALL), fs.readFileSync(path('s.set'))];
    const statusAfter = async (bytes, status) => {
      fs.writeFileSync(path('s.set'), bytes);
      await expect.poll(() => healthOf(server), { timeout: 20_000 }).toEqual({ status });
    };
    await statusAfter(whole.subarray(0, -1), 'stale');
    await statusAfter(whole, 'ok');
  });

  it('ends on SIGTERM during its start, as process 1', async ({ skip }) => {
    skip(!hasNamespaces, 'unshare cannot make a namespace');
    const { path } = await withSet();
    const slow = "console.error('loading'); await new Promise((end) => setTimeout(end, 1e6));";
    fs.writeFileSync(path('slow.mjs'), slow);
    const line = [process.execPath, MAIN, 'serve', 's.set', '--allow', './slow.mjs'];
    const parent = spawn('unshare', ['-rp', '--kill-child', ...line], { cwd: path('') });
    onTestFinished(() => void parent.kill('SIGKILL'));
    await once(parent.stderr, 'data');
    const child = fs.readFileSync(`/proc/${parent.pid}/task/${parent.pid}/children`, 'utf8');
    process.kill(parseInt(child), 'SIGTERM');
    await expect.poll(() => parent.exitCode, { timeout: 30_000 }).toBe(0);
  });
});

it('a connection that never shakes hands does not hold up the close', async ({ skip }) => {
  const { path } = workspace();
  makeCertificate(path(''), skip);
  const tls = { cert: fs.readFileSync(path('cert.pem')), key: fs.readFileSync(path('key.pem')) };
  const server = await serve({
    ...insecure,
    set,
    allow: [intersection],
    clientSize: 1,
    port: 0,
    tls,
  });
  const silent = dial(server.port, '127.0.0.1').on('error', () => {});
  onTestFinished(() => void silent.destroy());
  await once(silent, 'connect');
  await new Promise((resolve) => setTimeout(resolve, 50));
  void server.close();
  await expect.poll(() => silent.destroyed, { timeout: 30_000 }).toBe(true);
  await server.close();
});

describe.skipIf(missing)(`behind nginx ${missing ?? ''}`, { tags: ['long'] }, () => {
  const options = { ...insecure, set, allow: [intersection], clientSize: 16, log: () => {} };

  it('none of 200 queries fails while two servers restart in turn', async () => {
    // The hold makes queries queue, so that they are polled across each restart.
    const same = { ...options, pins: { seed: '5e'.repeat(32) }, holdSeconds: 0.02 };
    const ports = [await freePort(), await freePort()];
    const servers = await Promise.all(ports.map((port) => serve({ ...same, port })));
    onTestFinished(() => Promise.all(servers.map((server) => server.close())));
    const nginx = await startNginx(workspace().path, ports);
    const impatient = (url, init) =>
      fetch(url, {
        ...init,
        headers: { ...init.headers, ...(init.body && { 'pepsi-wait': '0' }) },
      });
    const results = [];
    const askers = range(8).map(async () => {
      for (let count = 0; count < 25; count++) {
        const pending = connect(nginx.url, { ...choices, fetch: impatient });
        results.push(await pending.then((to) => to.query([2, 9])).then((a) => a.result, String));
      }
    });
    const reach = (count) =>
      expect.poll(() => results.length, { timeout: 9e4 }).toBeGreaterThan(count);
    for (const [at, port] of ports.entries()) {
      await reach(20 + 80 * at);
      await servers[at].close();
      await reach(results.length + 10);
      servers[at] = await serve({ ...same, port });
    }
    expect(results.length).toBeLessThan(200);
    await Promise.all(askers);
    expect(results).toEqual(Array(200).fill([2]));
  });

  it("a poll that meets nginx's limit on the rate is tried again", async () => {
    const server = await serve({ ...options, port: 0, holdSeconds: 0.2 });
    onTestFinished(() => server.close());
    const more = `map $uri $polls { ~result$ all; } limit_req_zone $polls zone=polls:1m rate=1r/s;
      limit_req zone=polls; limit_req_status 429;`;
    const nginx = await startNginx(workspace().path, server.port, { more });
    async function afterAnother(url, init) {
      if (init.body) await fetch(`${nginx.url}/v1/functions/intersection/result`);
      return fetch(url, { ...init, headers: { ...init.headers, 'pepsi-wait': '0' } });
    }
    const connection = await connect(nginx.url, { ...choices, fetch: afterAnother });
    expect((await connection.query([2, 9])).result).toEqual([2]);
    expect(nginx.requests()).toContain('GET result 429');
  });
});

describe.skipIf(!hasNamespaces)(
  'in a container (skipped without unshare)',
  { tags: ['long'] },
  () => {
    /** Only the limit's file is there, so the test measures the memory itself. */
    const limitedTo = (bytes) =>
      afterMounting(
        'mount -t tmpfs none /sys/fs/cgroup; mkdir /sys/fs/cgroup/memory; ' +
          `echo ${bytes} | tee /sys/fs/cgroup/memory/memory.limit_in_bytes > /sys/fs/cgroup/memory.max`,
      );

    it('serve refuses to start with what it needs', async () => {
      const { serve } = await withSet();
      await expect(serve(SMALL, {}, limitedTo(2e8))).rejects.toThrow(
        /takes about \d+ MB, and this process is limited to 200 MB/,
      );
    });

    it(
      'four functions at every size stay within 1 GiB',
      { timeout: 1_800_000 },
      async ({ skip }) => {
        leaveToSlowRun(skip);
        const items = range(1000).map((at) => ({ id: `id ${at}`, label: `${at}`, value: 1 }));
        const { serve } = await withSet(createServerSet(items));
        const allow = 'intersection,labels,cardinality,sum';
        const { url, pid } = await serve(`s.set --allow ${allow}`, {}, limitedTo(2 ** 30));
        for (const size of [1, 16, 128, 1024, 10_000]) {
          for (const fn of [intersection, labels, cardinality, sum]) {
            const connection = await connect(url, { backend: simd, function: fn });
            const { result } = await connection.query(range(size).map((at) => `id ${at}`));
            expect(Number(result.length ?? result.value ?? result)).toBe(Math.min(size, 1000));
          }
        }
        const [, peak] = /VmHWM:\s*(\d+)/.exec(fs.readFileSync(`/proc/${pid}/status`, 'utf8'));
        console.log(`The server's memory peaked at ${Math.round(peak / 1024)} MiB.`);
        expect(1024 * peak).toBeLessThan(2 ** 30);
      },
    );
  },
);
