// A set behind the oblivious PRF, through the commands.
import { chmodSync, copyFileSync, existsSync, readFileSync, renameSync } from 'node:fs';
import { describe, expect, it, onTestFinished } from 'vitest';
import { createServerSet } from 'pepsi-psi/core';
import { createOprfKey, sealSet } from 'pepsi-psi/oprf';
import { openSet } from 'pepsi-psi/store';
import { hasRedis, Lab, NEEDS_REDIS } from './fixtures/cluster.js';
import { AS_CLIENT, AS_SERVER, workspace } from './fixtures/parties.js';

const FILES = {
  's.csv': 'mail,plan,spent\nAnn@Example.org,pro,1.5\nbo@example.org,free,2\ncy@example.org,,4\n',
  'new.csv': 'mail,plan,spent\nbo@example.org,a plan with a long name,8\ndi@example.org,new,16\n',
  'gone.txt': 'cy@example.org\n',
  'other.txt': 'eve@example.org\n',
  'c.txt': 'di@example.org\nANN@example.org\ncy@example.org\nbo@example.org\n',
};
const COLUMNS = '--key mail --label plan --value spent';
const PREPARE = `prepare --server s.csv ${COLUMNS} --normalize email --out s.set`;
const LABELS = [
  { id: 'ANN@example.org', label: 'pro' },
  { id: 'cy@example.org', label: '' },
  { id: 'bo@example.org', label: 'free' },
];
const refused = (text) => ({ status: 2, stdout: '', stderr: expect.stringContaining(text) });

describe('a set behind the oblivious PRF', { tags: ['long'] }, () => {
  it('is served on threads, queried and updated, with no further flag', async () => {
    const { json, serve } = workspace(FILES);
    expect(await json(`${PREPARE} --oprf`)).toMatchObject({
      size: 3,
      labelBytes: 16,
      oprfKey: 's.set.oprf-key',
    });
    const { url } = await serve(
      `s.set --allow labels,sum --client-size 8 --threads 2 ${AS_SERVER}`,
    );
    const ask = async (name) =>
      (await json(`query ${url} --function ${name} --client c.txt ${AS_CLIENT}`)).result;
    expect(await ask('labels')).toEqual(LABELS);

    const changes = '--add new.csv --remove gone.txt --duplicates last --label-bytes 32';
    expect(await json(`update s.set ${changes} ${COLUMNS}`)).toMatchObject({
      added: 1,
      repeated: 1,
      removed: 1,
    });
    expect(await ask('labels')).toEqual([
      { id: 'di@example.org', label: 'new' },
      LABELS[0],
      { id: 'bo@example.org', label: 'a plan with a long name' },
    ]);
    expect(await ask('sum')).toBe('25.5');
  });

  it('is asked by files in two rounds, with its key kept elsewhere', async () => {
    const { json, run, path } = workspace(FILES);
    await json(`${PREPARE} --oprf --oprf-key vault`);
    await json(`publish s.set --function labels --client-size 8 --out plan ${AS_SERVER}`);
    const request = `request --plan plan --client c.txt --out request --secret secret ${AS_CLIENT}`;
    const respond = `respond s.set --function labels --request request --out response --threads 1 ${AS_SERVER}`;
    const decode = `decode --secret secret --response response ${AS_CLIENT}`;

    expect(await json(`${request} --no-oprf-padding`)).toMatchObject({ blinded: true });
    expect(await run(respond)).toMatchObject(refused('--oprf-key'));
    chmodSync(path('vault'), 0o644);
    expect(await run(`${respond} --oprf-key vault`)).toMatchObject({
      stdout: expect.stringContaining('evaluates 4 ids'),
      stderr: expect.stringContaining('can read vault'),
    });
    expect(await run(decode)).toMatchObject(refused('--evaluated'));

    const second = `${request} --evaluated response`;
    const blinds = readFileSync(path('secret'));
    expect(await run(second.replace('c.txt', 'other.txt'))).toMatchObject(refused('not among'));
    expect(readFileSync(path('secret'))).toEqual(blinds);
    await json(second);
    expect(await run(second)).toMatchObject(refused('this is a saved query'));
    await json(respond);
    expect((await json(decode)).result).toEqual(LABELS);
  });

  it('is not replaced by a plain set in passing, nor served with a wrong key', async () => {
    const { json, run, path } = workspace(FILES);
    expect(await run(`${PREPARE} --oprf-key key`)).toMatchObject(refused('needs --oprf'));
    expect(await run('prepare --server gone.txt --ids uint32 --oprf --out s.set')).toMatchObject(
      refused('--ids text'),
    );
    await json(`${PREPARE} --oprf`);
    const stored = readFileSync(path('s.set'));
    expect(await run(PREPARE)).toMatchObject(refused('Add --oprf'));
    renameSync(path('s.set.oprf-key'), path('old.key'));
    expect(await run(PREPARE)).toMatchObject(refused('--no-oprf'));
    expect(readFileSync(path('s.set'))).toEqual(stored);
    await json(`${PREPARE} --no-oprf`);
    expect(readFileSync(path('s.set'))).not.toEqual(stored);
    await json(`${PREPARE} --oprf`);

    await json('prepare --server gone.txt --oprf --out other.set');
    renameSync(path('other.set.oprf-key'), path('s.set.oprf-key'));
    expect(await run(`serve s.set --allow labels --port 0 ${AS_SERVER}`)).toMatchObject(
      refused('s.set.oprf-key is not the key'),
    );
  });

  it('is prepared on threads and in parts, with every label sealed to one length', async () => {
    const rows = Array.from({ length: 30_000 }, (_, at) => `user-${at},${at}\n`);
    const { json, serve, path } = workspace({
      'many.csv': `id,name\n${rows.join('')}last,${'x'.repeat(17)}\n`,
      'c.txt': 'user-0\nuser-29999\nuser-30000\nlast\n',
    });
    await json('prepare --server many.csv --key id --label name --oprf --threads 2 --out s.set');
    const { size, labels } = (await openSet(path('s.set'))).set;
    expect([size, labels.limit, labels.bytes.length]).toEqual([30_001, 62, 30_001 * 62]);
    const { url } = await serve(`s.set --allow labels --client-size 4 --set-memory 0 ${AS_SERVER}`);
    const { result } = await json(`query ${url} --function labels --client c.txt ${AS_CLIENT}`);
    expect(result.map(({ label }) => label)).toEqual(['0', '29999', 'x'.repeat(17)]);
  });

  it('is sealed alike on threads and without, shows progress, and can be stopped', async () => {
    const plain = createServerSet(Array.from({ length: 2100 }, (_, at) => `user-${at}`));
    const [key, progress] = [await createOprfKey(), []];
    const sealed = await sealSet(plain, key, { threads: 2, onProgress: (at) => progress.push(at) });
    expect(sealed).toEqual(await sealSet(plain, key, { threads: 1 }));
    expect(progress.length).toBeGreaterThan(2);
    expect(progress.at(-1)).toEqual({ done: 2100, total: 2100 });

    const controller = new AbortController();
    const stopping = {
      threads: 2,
      signal: controller.signal,
      onProgress: () => controller.abort(),
    };
    await expect(sealSet(plain, key, stopping)).rejects.toMatchObject({ code: 'ABORTED' });
  });

  it.skipIf(!hasRedis)(`is served by a worker that has no key${NEEDS_REDIS}`, async () => {
    const lab = new Lab();
    onTestFinished(() => lab.stop());
    await lab.start();
    const { json, serve, path } = workspace(FILES);
    await json(`${PREPARE} --oprf`);
    copyFileSync(path('s.set'), lab.setPath);
    expect(existsSync(`${lab.setPath}.oprf-key`)).toBe(false);
    await lab.worker('keyless');
    const server = await serve(
      `s.set --allow labels --client-size 8 --redis ${lab.url} --workers 1 ${AS_SERVER}`,
    );
    const { result } = await json(
      `query ${server.url} --function labels --client c.txt ${AS_CLIENT}`,
    );
    expect(result).toEqual(LABELS);
    expect(server.stderr()).toContain('keyless');
  });
});
