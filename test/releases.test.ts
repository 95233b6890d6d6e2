// Today's build against a real build of each release, in both directions.
import { cpSync, mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { seal } from 'pepsi-psi/backend-seal';
import { simd } from 'pepsi-psi/backend-simd';
import { createClient, createServer, createServerSet } from 'pepsi-psi/core';
import { loadIdRules } from 'pepsi-psi/ids';
import { intersection } from 'pepsi-psi/intersection';
import { CASES, flagsOf } from '../packages/ids/test/cases.js';
import { buildRelease, RELEASES } from './fixtures/releases.js';
import { workspace } from './fixtures/parties.js';

const FILES = {
  'server.csv': 'id,note,v\n7,seven,1.5\n8,eight,2\n9,nine,4\n',
  'client.csv': 'id\n007\n9\n10\n',
};
const PREPARE =
  'prepare --server server.csv --key id --ids uint32 --label note --value v --out set';
const MOCK = '--backend mock';
const ANSWERS = {
  labels: [
    { id: '007', label: 'seven' },
    { id: '9', label: 'nine' },
  ],
  sum: '5.5',
  intersection: ['007', '9'],
  cardinality: 2,
};

for (const given of RELEASES) {
  describe.skipIf(given.missing)(`release ${given.name} ${given.missing}`, { tags: ['long'] }, () =>
    against(given),
  );
}

function against({ commit, format: version }) {
  let release;
  beforeAll(() => void (release = buildRelease({ commit })), 300_000);
  afterAll(() => release.remove());
  const old = () => workspace(FILES, join(release.folder, 'dist/cli/src/main.js'));
  const current = () => workspace(FILES);

  test.each([
    ['an old client gets an answer from a new server', current, old],
    ['a new client gets an answer from an old server', old, current],
  ])('%s', async (_, serving, asking) => {
    const [server, client] = [serving(), asking()];
    await server.json(PREPARE);
    const { url } = await server.serve(`set --allow ${Object.keys(ANSWERS)} --client-size 4`);
    for (const [name, answer] of Object.entries(ANSWERS)) {
      const { result } = await client.json(
        `query ${url} --function ${name} --client client.csv --key id`,
      );
      expect(result).toEqual(answer);
    }
  });

  test('neither an old server nor an old client takes a set that matches on either key', async () => {
    const [today, past] = [current(), old()];
    await today.json('prepare --server server.csv --either-key id --either-key note --out set');
    const stored = await past.run(`publish ${today.path('set')} --function cardinality --out plan`);
    expect(stored.stderr).toMatch(/format version 3.*Upgrade/);

    const older = `publish set --function cardinality --format-version ${version} --out plan`;
    expect((await today.run(older)).stderr).toMatch(/either key takes format version 3/);
    const { url } = await today.serve('set --allow cardinality --client-size 16');
    const asked = await past.run(
      `query ${url} --function cardinality --client server.csv --key id --key note`,
    );
    expect(asked).toMatchObject({ stdout: '', stderr: expect.stringMatching(/Upgrade/) });
  });

  test('an old client is answered by files under a plan of its version, and told of a newer', async () => {
    const [server, client] = [current(), old()];
    await server.json(PREPARE);
    const ask = `request --plan ${server.path('plan')} --client client.csv --key id --out request --secret secret`;
    await server.json('publish set --function sum --out plan');
    expect((await client.run(ask)).stderr).toMatch(/format 3.*Upgrade/);

    await server.json(`publish set --function sum --format-version ${version} --out plan`);
    await client.json(ask);
    await server.json(
      `respond set --function sum --request ${client.path('request')} --out response`,
    );
    const { result } = await client.json(
      `decode --secret secret --response ${server.path('response')}`,
    );
    expect(result).toEqual(ANSWERS.sum);
  });

  if (version === 1) {
    test('it refuses a set behind the oblivious PRF, as a server and as a client', async () => {
      const [before, now] = [old(), current()];
      await now.json('prepare --server server.csv --key id --oprf --out set');
      const { url } = await now.serve('set --allow intersection --client-size 4 --threads 1');
      for (const line of [
        `serve ${now.path('set')} --allow intersection --port 0`,
        `update ${now.path('set')} --add client.csv --key id`,
        `query ${url} --client client.csv --key id`,
      ]) {
        expect((await before.run(line)).stderr).toContain('[UNSUPPORTED_VERSION]');
      }
    });
  }

  if (version > 1) {
    test.each([
      ['an old client asks its set behind the PRF on a new server', current, old],
      ['a new client asks a set behind the PRF on an old server', old, current],
    ])('%s', async (_, serving, asking) => {
      const [owner, server, client] = [old(), serving(), asking()];
      await owner.json('prepare --server server.csv --key id --label note --oprf --out set');
      const { url } = await server.serve(`${owner.path('set')} --allow labels --client-size 4`);
      const { result } = await client.json(
        `query ${url} --function labels --client client.csv --key id`,
      );
      expect(result).toEqual([{ id: '9', label: 'nine' }]);
    });
  }

  test('its set, kept plan, request and secret all open, on real keys', async () => {
    const [before, now] = [old(), current()];
    await before.json(PREPARE);
    await before.json('publish set --function labels --out plan');
    await before.json(
      'request --plan plan --client client.csv --key id --out request --secret secret',
    );
    const [set, request, secret] = ['set', 'request', 'secret'].map(before.path);
    await now.json(`respond ${set} --function labels --request ${request} --out response`);
    expect((await now.json(`decode --secret ${secret} --response response`)).result).toEqual(
      ANSWERS.labels,
    );
  });

  test.each([
    ['default', ' Ann ', 'Ann', 'ann'],
    ['lower', 'ZOË', 'zoe\u0308', 'zoe'],
    ['email', 'Ann@Example.org', 'Ann <ann@example.org>', 'an@example.org'],
    ['phone', '(202) 555-0143', '+1 202-555-0143', '202 555 0100'],
  ])('a set that it prepared with %s keeps its meaning', async (normalizer, held, same, other) => {
    const before = workspace(
      { 'server.csv': `id\n${held}\n` },
      join(release.folder, 'dist/cli/src/main.js'),
    );
    await before.json(`prepare --server server.csv --key id --normalize ${normalizer} --out set`);
    const now = workspace({ 'client.csv': `id\n${other}\n${same}\n` });
    const { url } = await now.serve(
      `${before.path('set')} --allow intersection --backend mock --allow-insecure-backend`,
    );
    const { result } = await now.json(`query ${url} --client client.csv --key id --backend mock`);
    expect(result).toEqual([same]);
  });

  const ITS_NORMALIZERS = CASES.map(([options, ids]) => [
    options.region ? { ...options, normalize: options.normalize.replace('-v2', '') } : options,
    ids,
  ]).filter(([{ normalize = 'none' }]) => /^(default|lower|email|phone|none)$/.test(normalize));

  if (version === 1) {
    test.each(ITS_NORMALIZERS)(
      'its sets keep their meaning under %j',
      async (options, expected) => {
        const before = old();
        const [list, set] = [before.path('ids.txt'), before.path('set')];
        const prepare = `prepare --server ${list} --out ${set} ${flagsOf(options)}`;
        writeFileSync(list, '');
        const format = await before.json(prepare);
        const rules = pathToFileURL(join(release.folder, 'dist/cli/src/tables/id-rules.js'));
        const [itsRule] = await (await import(rules.href)).idPartReaders(format);
        const { normalize } = await loadIdRules(format);
        const attempt = (text) =>
          Promise.resolve(text)
            .then(itsRule)
            .catch(() => null);
        const rightlyRead = [];
        for (const [text, id] of Object.entries(expected)) {
          const its = await attempt(text);
          if (its !== null && its === id) rightlyRead.push(text);
          else if (its !== null) expect(() => normalize(text), text).toThrow();
        }
        writeFileSync(list, rightlyRead.join('\n'));
        const { size } = await before.json(prepare);
        expect(size).toBeGreaterThan(0);
        const updated = await current().json(`update ${set} --remove ${list}`);
        expect(updated).toMatchObject({ removed: size, absent: 0, size: 0 });
      },
    );
  }

  if (version === 1) {
    test('it follows a set of phone numbers, unless one of them needed a correction', async () => {
      const [server, client] = [current(), old()];
      writeFileSync(client.path('ids.txt'), '0151 12345678');
      const ask = async (number) => {
        writeFileSync(server.path('ids.txt'), number);
        await server.json('prepare --server ids.txt --normalize phone --region DE --out set');
        const { url } = await server.serve(
          `set --allow cardinality --client-size 1 ${MOCK} --allow-insecure-backend`,
        );
        return client.run(`query ${url} --function cardinality --client ids.txt ${MOCK}`);
      };
      expect(await ask('+49 151 12345678')).toMatchObject({ status: 0, stdout: '1\n' });
      expect((await ask('4915112345678')).stderr).toMatch(/"phone-v2", which this release cannot/);
    });
  }

  test('its example function and backend run unchanged, on a packed plan', async () => {
    // A project that has the two examples as they were, and today's package.
    const project = mkdtempSync(join(tmpdir(), 'pepsi-project-'));
    onTestFinished(() => rmSync(project, { recursive: true }));
    mkdirSync(join(project, 'node_modules'));
    symlinkSync(
      fileURLToPath(new URL('..', import.meta.url)),
      join(project, 'node_modules/pepsi-psi'),
      'junction',
    );
    const load = (name) => {
      cpSync(join(release.folder, 'examples', name, `${name}.js`), join(project, `${name}.mjs`));
      return join(project, `${name}.mjs`);
    };
    const { json } = workspace({
      'server.csv': 'id,v\n7,1\n8,2\n9,1\n',
      'client.csv': 'id\n7\n9\n10\n',
    });
    const line = `run --server server.csv --client client.csv --key id --ids uint32 --pin segments=8 --value v --function ${load('histogram')} --backend ${load('metered-backend')}`;
    const { result, stats } = await json(line);
    expect(result).toEqual([0, 2, 0, 0]);
    expect(stats.operations.rotate).toBeGreaterThan(0);

    const short = `run --server server.csv --client client.csv --key id --backend ${load('metered-backend')}`;
    expect((await json(`${short} --matcher interpolation`)).result).toEqual(['7', '9']);
  });
}

test('a seal client asks a simd server by its published plan, rounded results and all', async () => {
  const server = await createServer({
    backend: simd,
    function: intersection,
    set: createServerSet(['ann', 'bo']),
    clientSize: 2,
  });
  expect(server.plan.matcher).toBe('interpolation');
  expect(server.plan.configurations[0].parameters).toHaveProperty('outputBits');
  const client = await createClient({
    backend: seal,
    function: intersection,
    plan: server.publishedPlan,
  });
  const query = await client.query(['bo', 'cy']);
  expect(await query.decode(await server.respond(query.request))).toEqual(['bo']);
});
