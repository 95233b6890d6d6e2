// Installs the package as users do, in empty folders outside the checkout, and uses it there.
import { execFile } from 'node:child_process';
import * as fs from 'node:fs';
import { isBuiltin } from 'node:module';
import { tmpdir } from 'node:os';
import { delimiter, join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { build } from 'vite';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { entryPoints, manifest } from '../../scripts/manifest.js';
import { leaveToSlowRun } from '../fixtures/slow.js';

const root = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), 'pepsi-package-')));
afterAll(() => fs.rmSync(root, { recursive: true }));

// `npm run` lends its scripts the checkout's tools and prefix, which a user does not have.
const env = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(
      ([name]) => !/^(npm_(package_|config_local_prefix)|NODE_(ENV|PATH)$)/.test(name),
    ),
  ),
  PATH: process.env.PATH.split(delimiter)
    .filter((folder) => !folder.includes('node_modules'))
    .join(delimiter),
};

/** Runs a command line, split at spaces, with further arguments as they are. It must succeed. */
function run(cwd, line, ...rest) {
  const [command, ...args] = [...line.split(' '), ...rest];
  return new Promise((resolve, reject) =>
    execFile(command, args, { cwd, env, maxBuffer: Infinity }, (error, stdout, stderr) =>
      error ? reject(new Error(error.message + stdout)) : resolve({ stdout, stderr }),
    ),
  );
}

const lines = ({ stdout }) => stdout.split('\n').filter(Boolean);
const sources = lines(await run('.', 'git ls-files --cached --others --exclude-standard'));
const [packed] = Object.values(
  JSON.parse(
    (await run('.', 'npm pack --json --foreground-scripts=false --pack-destination', root)).stdout,
  ),
);
const tarball = join(root, packed.filename);
const packedFiles = packed.files.map(({ path }) => path).sort();

/** A repository of the working tree, so that what is tested need not be committed yet. */
async function gitUrl() {
  const repository = join(root, 'repository');
  const url = `git+${pathToFileURL(repository)}`;
  if (fs.existsSync(repository)) return url;
  for (const path of sources.filter(fs.existsSync)) fs.cpSync(path, join(repository, path));
  await run(repository, 'git init --quiet');
  await run(repository, 'git add --all');
  await run(repository, 'git -c user.name=test -c user.email=test@localhost commit -qm Snapshot');
  return url;
}

const CORE = ['@noble/ciphers', '@noble/hashes', 'cborg', 'punycode.js', 'valibot'];

/** What importing a part may load, beside the core's libraries. HE libraries load on first use. */
const OWN_LIBRARIES = {
  conformance: ['fast-check'],
  testing: ['fast-check'],
  threads: ['piscina'],
  cluster: ['bullmq', 'ioredis', 'piscina'],
  tables: ['csv-parse', 'iconv-lite'],
  oprf: ['@noble/curves', 'piscina'],
  'oprf/client': ['@noble/curves'],
  'http/client': ['@noble/curves'],
  http: [
    'fastify',
    '@fastify/cors',
    '@fastify/rate-limit',
    'prom-client',
    '@noble/curves',
    'piscina',
  ],
};

describe('the tarball', () => {
  test('publint finds nothing', () => run('.', 'npx --no -- publint run --strict', tarball));

  test('the types resolve for ES modules and bundlers', () =>
    run('.', 'npx --no -- attw --profile esm-only --no-definitely-typed', tarball));

  test('it holds the compiled sources, the manual, the addons’ source, and no more', () => {
    const expected =
      /^(LICENSE|README\.md|package\.json|bin\/pepsi\.js)$|^docs\/[\w-]+\.(md|svg)$|^packages\/[\w-]+\/README\.md$|\/native\/(Cargo\.toml|build\.rs|src\/)|^scripts\/build-addon\.js$/;
    const hasSource = (path) =>
      /^dist\/[^/]+\/src\/.*\.(js|d\.ts)$/.test(path) &&
      fs.existsSync(path.replace('dist', 'packages').replace(/\.(js|d\.ts)$/, '.ts'));
    expect(packedFiles.filter((path) => !expected.test(path) && !hasSource(path))).toEqual([]);
    expect(packed.files.find(({ path }) => path === manifest.bin.pepsi).mode & 0o111).toBe(0o111);
  });

  test('the lock file names no registry', () => {
    expect(fs.readFileSync('package-lock.json', 'utf8')).not.toMatch(/"resolved": "\w+:/);
  });
});

test("the README's first command works in a fresh clone", async () => {
  const clone = join(root, 'clone');
  await run(root, 'git clone --quiet', (await gitUrl()).replace('git+', ''), clone);
  const [, command] = /```sh\n(.*)/.exec(fs.readFileSync('README.md', 'utf8'));
  const output = lines(await run(clone, 'sh -c', command));
  expect(output.slice(-3)).toEqual(['dara@example.org', 'ada@example.org', 'eli@example.org']);

  const { stdout } = await run(clone, 'sh -c', `${command.split('&& ')[1]} --json`);
  const { stats } = JSON.parse(stdout);
  expect(stats.requestBytes + stats.keyBytes + stats.responseBytes).toBeLessThan(5e6);
});

test('a clone without development dependencies says what to do, and that works', async ({
  skip,
}) => {
  leaveToSlowRun(skip);
  const clone = join(root, 'production');
  await run(root, 'git clone --quiet', (await gitUrl()).replace('git+', ''), clone);
  const refusal = await run(clone, 'npm ci --omit=dev --prefer-offline').catch((error) => error);
  const [, advice] = /Run "(.*)" instead/.exec(refusal.message);
  await expect(run(clone, 'node bin/pepsi.js')).rejects.toThrow(
    /has not been built\. Run "npm ci"/,
  );
  await run(clone, 'sh -c', advice);
  // As the last stage of an image does, with the build copied in.
  await run(clone, 'npm ci --omit=dev --prefer-offline');
  expect(fs.existsSync(join(clone, 'node_modules/assemblyscript'))).toBe(false);
  const files = '--server examples/data/server.csv --client examples/data/client.csv --key email';
  expect(lines(await run(clone, `npx --no -- pepsi run ${files}`))).toContain('ada@example.org');
});

describe('without scripts', () => {
  async function versionFrom(source) {
    const folder = fs.mkdtempSync(join(root, 'no-scripts-'));
    fs.writeFileSync(join(folder, 'package.json'), '{ "private": true }');
    await run(folder, 'npm install --ignore-scripts --no-audit --prefer-offline', source);
    return run(folder, 'npx --no -- pepsi --version').then(lines, ({ message }) => message);
  }

  test('the tarball works', async () => {
    expect(await versionFrom(tarball)).toEqual([manifest.version]);
  });

  test('an install from git works or says what to do', async ({ skip }) => {
    leaveToSlowRun(skip);
    // Whether a git dependency is built all the same is up to the version of npm.
    expect(await versionFrom(await gitUrl())).toBeOneOf([
      [manifest.version],
      expect.stringMatching(/has not been built\. .*--ignore-scripts/),
    ]);
  });
});

describe.each([
  ['the tarball', 'tarball', async () => tarball],
  ['a git URL', 'git', gitUrl],
])('installed from %s', (_, name, source) => {
  const folder = join(root, name);
  const installed = join(folder, 'node_modules', manifest.name);
  const write = (path, text) => fs.writeFileSync(join(folder, path), text);
  let installation;

  beforeAll(async () => {
    fs.mkdirSync(folder);
    write('package.json', '{ "private": true, "type": "module" }');
    const install = 'npm install --no-audit --no-fund --prefer-offline';
    installation = await run(folder, install, await source());
    fs.cpSync('test/package/consumer', folder, { recursive: true });
  });

  test('every file is there, and no dependency asks for a later Node', () => {
    expect(packedFiles.filter((path) => !fs.existsSync(join(installed, path)))).toEqual([]);
    expect(installation.stderr).not.toContain('EBADENGINE');
  });

  test('the command intersects on two threads with the default backend', async () => {
    write('server.txt', '3\n5\n8\n4294967295\n');
    write('client.txt', '8\n4\n3\n');
    const options = '--server server.txt --client client.txt --ids uint32 --threads 2 --json';
    const { stdout } = await run(folder, `npx --no -- pepsi run ${options}`);
    expect(JSON.parse(stdout)).toMatchObject({
      result: ['8', '3'],
      stats: { backend: 'simd' },
    });
  });

  test('a program type-checks, with every declaration and no @types package, and runs', async () => {
    const imports = entryPoints.map(({ specifier }, i) => `export * as _${i} from '${specifier}';`);
    write('everything.ts', imports.join('\n'));
    const compilerOptions = { strict: true, skipLibCheck: false, module: 'nodenext', types: [] };
    write('tsconfig.json', JSON.stringify({ compilerOptions, include: ['*.ts'] }));
    const tsc = resolve('node_modules/typescript/bin/tsc');
    await run(folder, 'node', tsc);
    const files = lines(await run(folder, 'node', tsc, '--listFilesOnly'));
    expect(
      files.filter((path) => /node_modules\/(@types|node-seal|(node-)?tfhe)\//.test(path)),
    ).toEqual([]);
    expect(JSON.parse((await run(folder, 'node program.js')).stdout)).toEqual([8, 3]);
  });

  test('Vite bundles the client', async () => {
    const imports = [];
    const recorder = {
      name: 'recorder',
      enforce: 'pre',
      resolveId: (id, importer) => void (importer?.startsWith(installed) && imports.push(id)),
    };
    const options = { root: folder, configFile: false, logLevel: 'error', plugins: [recorder] };
    const modules = (await build(options)).output.flatMap((chunk) => chunk.moduleIds ?? []);
    expect(modules).toContain(join(installed, 'dist/http/src/client/connect.js'));
    expect(modules).toContainEqual(expect.stringContaining('/node_modules/node-seal/'));
    // Vite would put an empty module in place of one of Node's, and carry on.
    expect(imports).toContain('valibot');
    expect(imports.filter(isBuiltin)).toEqual([]);
  });

  if (name !== 'tarball') return;

  test.each(entryPoints)('$specifier loads no other part’s library', async (entry) => {
    const loaded = lines(await run(folder, 'node libraries.js', entry.specifier));
    const own = OWN_LIBRARIES[entry.name] ?? [];
    expect(loaded.filter((library) => ![...CORE, ...own].includes(library))).toEqual([]);
    if (own.length > 0) expect(loaded).toContain(own[0]);
  });

  test('the native kernel builds where the package is installed, and is then used', async ({
    skip,
  }) => {
    skip(!process.env.CARGO_TARGET_DIR, 'set CARGO_TARGET_DIR to the folder of an earlier build');
    const script = `import('pepsi-psi/backend-simd').then(({ simd }) => simd.status('server')).then(({ kernel, missing }) => console.log(missing ? 'missing' : kernel))`;
    const kernel = () => run(folder, 'env PEPSI_KERNEL=native node --eval', script).then(lines);
    expect(await kernel()).toEqual(['missing']);
    await run(folder, 'npm explore pepsi-psi -- npm run build:native');
    expect(await kernel()).toEqual(['native']);
  });

  test('the TFHE addon builds where the package is installed, and is all that a server needs', async ({
    skip,
  }) => {
    skip(!process.env.CARGO_TARGET_DIR, 'set CARGO_TARGET_DIR to the folder of an earlier build');
    await run(folder, 'npm explore pepsi-psi -- npm run build:tfhe');
    const script = `import('pepsi-psi/backend-tfhe').then(async ({ tfhe }) => (await tfhe.status('server')).missing ?? 'ready').then(console.log)`;
    expect(lines(await run(folder, 'node --eval', script))).toEqual(['ready']);
  });
});
