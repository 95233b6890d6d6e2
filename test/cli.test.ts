import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, describe, expect, test } from 'vitest';

const folder = mkdtempSync(join(tmpdir(), 'pepsi-'));
afterAll(() => rmSync(folder, { recursive: true }));

function file(name, text) {
  writeFileSync(join(folder, name), text);
  return join(folder, name);
}

/** Runs the command. A string is split at spaces, and an array is passed as it is. */
function pepsi(...parts) {
  const args = parts.flatMap((part) => (Array.isArray(part) ? part : part.split(' ')));
  const env = { ...process.env, PEPSI_OPENFHE: '' };
  return new Promise((resolve) =>
    execFile(
      process.execPath,
      ['dist/cli/src/main.js', ...args],
      { env },
      (error, stdout, stderr) => resolve({ status: error?.code ?? 0, stdout, stderr }),
    ),
  );
}

async function json(...parts) {
  const { status, stdout, stderr } = await pepsi(...parts, '--json');
  expect(status, stderr).toBe(0);
  return JSON.parse(stdout);
}

const SAMPLE =
  'run --server examples/data/server.csv --client examples/data/client.csv --key email';
const QUICK = '--backend mock --threads 1';
const MATCHES = ['dara@example.org', 'ada@example.org', 'eli@example.org'];

describe('run', () => {
  test('by default it encrypts, floods and prints the matches', async () => {
    const { result, stats } = await json(SAMPLE);
    expect(result).toEqual(MATCHES);
    expect(stats).toMatchObject({ backend: 'simd', circuitPrivacy: true, circuitPrivacyBits: 40 });
    for (const name of ['serverSeconds', 'requestBytes', 'keyBytes', 'responseBytes']) {
      expect(stats[name]).toBeGreaterThan(0);
    }
  });

  test('it loads no other command, and starts threads for a small job only if told to', async () => {
    const spy = file(
      'spy.cjs',
      `let threads = 0;
       process.on('worker', () => threads++);
       process.on('exit', () => console.log(JSON.stringify([threads, Object.keys(require.cache)])));`,
    );
    const watch = async (flags) => {
      const args = ['-r', spy, 'dist/cli/src/main.js', ...`${SAMPLE} ${flags}`.split(' ')];
      const { stdout } = await promisify(execFile)(process.execPath, args);
      const [threads, loaded] = JSON.parse(stdout.trim().split('\n').at(-1));
      return [threads, loaded.some((path) => path.includes('piscina'))];
    };
    expect(await watch('--backend simd')).toEqual([0, false]);
    expect(await watch(QUICK)).toEqual([1, true]);
  });

  test.each([
    ['labels --label plan', MATCHES.map((id, at) => ({ id, label: ['pro', 'pro', 'free'][at] }))],
    ['cardinality', 3],
    ['sum --value spent', '15.00'],
    ['inner-product --value spent --client-value weight', '50.97'],
    ['threshold --at-least 3', true],
    ['threshold --at-least 4', false],
    ['kth-match --k 4', null],
  ])('--function %s', async (flags, expected) => {
    const output = await json(SAMPLE, QUICK, `--function ${flags}`);
    expect(output).toMatchObject({ function: flags.split(' ')[0], result: expected });
  });

  test('separate runs of kth-match list each match once', async () => {
    const listed = [];
    for (const k of [1, 2, 3]) {
      listed.push((await json(SAMPLE, QUICK, `--function kth-match --k ${k}`)).result);
    }
    expect(listed.sort()).toEqual([...MATCHES].sort());
  });

  test('a label that looks like a formula stays text, and the mock is called out', async () => {
    const files = [
      '--server',
      file('s.csv', 'id,note\na,=1+1\n'),
      '--client',
      file('c.txt', 'a\nb\n'),
    ];
    const { stdout, stderr } = await pepsi(
      'run --function labels --key id --label note',
      files,
      QUICK,
    );
    expect(stdout).toBe("id,label\na,'=1+1\n");
    expect(stderr).toMatch(/NOT encryption/);
  });

  test('an empty intersection is a success, with nothing on standard output', async () => {
    const files = ['--server', file('empty.txt', ''), '--client', file('one.txt', 'a\n')];
    expect(await pepsi('run', files, QUICK)).toMatchObject({ status: 0, stdout: '' });
  });

  test("a user's function and a user's backend run on threads, by path", async () => {
    const mockUrl = new URL('../dist/backend-mock/src/index.js', import.meta.url);
    const backend = file(
      'mine.mjs',
      `import { mock } from '${mockUrl}';
      class Mine {
        #inner = mock;
        constructor() { Object.assign(this, mock, { name: 'mine' }); delete this.spaces; }
        spaces(least) { return this.#inner.spaces(least); }
      }
      export default new Mine();`,
    );
    const files = [
      '--server',
      file('h.csv', 'id,kind\na,0\nb,2\nc,2\n'),
      '--client',
      file('h.txt', 'a\nb\nc\nd\n'),
    ];
    const flags =
      '--function ./examples/histogram/histogram.js --option categories=3 --key id --value kind --threads 2';
    const { result, stats } = await json('run', files, flags, ['--backend', backend]);
    expect(result).toEqual([1, 0, 2]);
    expect(stats.backend).toBe('mine');
  });

  test("a user's function is shown as it returns, whatever its name", async () => {
    const fn = file(
      'sum.mjs',
      `export default {
        name: 'sum',
        finish: ({ totals }) => totals.flat(),
        decode: () => ({ big: 2n ** 70n, seen: new Map([['a', Uint8Array.of(7)]]) }),
      };`,
    );
    const { result } = await json(SAMPLE, QUICK, ['--function', fn]);
    expect(result).toEqual({ big: '1180591620717411303424', seen: [['a', [7]]] });
  });

  test.each([
    ['--function median', 2, /no function "median"/],
    ['--function sum', 2, /needs a set with values/],
    ['--function kth-match', 2, /--k/],
    ['--ids uint32', 2, /server\.csv, line 2/],
    ['--no-circuit-privcy', 2, /unknown option/],
    ['--backend seal --pin hammingWeight=16 --pin backend.primeBits=[40,40]', 2, /too little room/],
    ['--backend tfhe', 2, /--no-circuit-privacy/],
    ['--backend openfhe --no-circuit-privacy', 1, /PEPSI_OPENFHE/],
  ])('%s is refused in words', async (flags, status, message) => {
    const refused = await pepsi(SAMPLE, flags);
    expect(refused).toMatchObject({ status, stdout: '', stderr: expect.stringMatching(message) });
    expect(refused.stderr).not.toMatch(/^\s+at /m);
  });
});

test('plan shows the choice, the bounds and the trade-off', async () => {
  const line = 'plan --server-size 2^20 --client-size 1024 --ids uint32 --no-circuit-privacy';
  expect((await pepsi(line)).stdout).toMatch(/^matcher +interpolation\n[^]*repeated key 2\^-/m);
  const { stdout } = await pepsi(`${line} --matcher constant-weight`);
  expect(stdout).toMatch(/μ = 556/);
  expect(stdout).toMatch(/overflow 2\^-40\.\d/);
  expect(stdout).toMatch(/^>\s+8\s+31\s+8192\s+4\s/m);
  expect(stdout).toMatch(/^\s+4\s+113\s+8192/m);
});

test('backends says what is ready, and what the others lack', async () => {
  const { backends } = await json('backends');
  const byName = Object.fromEntries(backends.map((backend) => [backend.name, backend]));
  expect(byName.simd).toMatchObject({
    ready: true,
    securityBits: 128,
    capabilities: { flood: true },
  });
  expect(byName.mock).toMatchObject({ ready: true, securityBits: 0 });
  expect(byName.openfhe).toMatchObject({
    ready: false,
    missing: expect.stringMatching(/PEPSI_OPENFHE/),
  });
});

describe('bench', { tags: 'long' }, () => {
  const SMALL = 'bench --server-size 64 --client-size 8 --threads 1 --no-circuit-privacy';

  test('counts the operations of the literal baseline and of the tuned path', async () => {
    const { rows } = await json(
      SMALL,
      '--backend literal,simd,openfhe --pin hammingWeight=8 --pin segments=1',
      '--insecure-skip-codeword-check',
    );
    const productsPerBatch = ({ multiply, multiplyPlain, codeLength }) =>
      multiply / (multiplyPlain / codeLength);
    expect(rows.slice(0, 2).map(productsPerBatch)).toEqual([7, 3]);
    expect(rows[2].skipped).toMatch(/PEPSI_OPENFHE/);
  });

  test('fails on a wrong result', async () => {
    const mockUrl = new URL('../dist/backend-mock/src/index.js', import.meta.url);
    const blind = file(
      'blind.mjs',
      `import { mock } from '${mockUrl}';
      const createKeyHolder = async (...given) =>
        Object.assign(await mock.createKeyHolder(...given), { decrypt: () => new Uint32Array(1024) });
      export default { ...mock, createKeyHolder };`,
    );
    const failed = await pepsi(SMALL, '--csv --matcher constant-weight', ['--backend', blind]);
    expect(failed).toMatchObject({
      status: 1,
      stdout: '',
      stderr: expect.stringMatching(/Wrong result/),
    });
  });
});
