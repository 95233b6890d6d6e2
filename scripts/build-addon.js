// Builds the addons of some packages with cargo, and puts each where its package looks for it. The
// arguments after the list of packages go to cargo, and so does the environment:
// `CARGO_TARGET_DIR=… npm run build:native -- --jobs 1`.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { copyFileSync, readdirSync, readFileSync, renameSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

/** curve25519-dalek has its AVX-512 code only if asked, and still chooses at run time. */
const CONFIGURATION = {
  oprf: [
    '--config',
    `target.'cfg(target_arch="x86_64")'.rustflags=['--cfg', 'curve25519_dalek_backend="avx512"']`,
  ],
};

function fail(message) {
  console.error(message);
  process.exit(1);
}

/** What the addon names as its sources. packages/backend/src/addon.ts checks it at each load. */
function digestOfSources(here) {
  const rust = readdirSync(here('src')).filter((name) => name.endsWith('.rs'));
  const files = ['Cargo.toml', 'build.rs', ...rust.sort().map((name) => `src/${name}`)];
  const contents = files.map((name) => [name, readFileSync(here(name), 'utf8')]);
  return createHash('sha256').update(JSON.stringify(contents)).digest('hex');
}

function build(folder, cargoArguments) {
  const here = (name) =>
    fileURLToPath(new URL(`../packages/${folder}/native/${name}`, import.meta.url));
  const manifest = readFileSync(here('Cargo.toml'), 'utf8');
  const field = (name) => new RegExp(`^${name} = "(.*)"`, 'm').exec(manifest)[1];
  const addon = here(`${field('name')}.node`);

  const cargo = spawnSync(
    'cargo',
    [
      'build',
      '--release',
      '--manifest-path',
      here('Cargo.toml'),
      '--message-format=json-render-diagnostics',
      ...(CONFIGURATION[folder] ?? []),
      ...cargoArguments,
    ],
    {
      stdio: ['ignore', 'pipe', 'inherit'],
      encoding: 'utf8',
      maxBuffer: Infinity,
      env: { ...process.env, PEPSI_SOURCES: digestOfSources(here) },
    },
  );
  if (cargo.error?.code === 'ENOENT') {
    fail(`cargo was not found. Install Rust ${field('rust-version')} or later.`);
  }
  if (cargo.status !== 0) fail(`cargo could not build the addon. ${cargo.error?.message ?? ''}`);

  // Cargo reports the library's path, which depends on the platform and on its own configuration.
  const library = cargo.stdout
    .split('\n')
    .filter((line) => line.startsWith('{'))
    .map((line) => JSON.parse(line))
    .filter(
      ({ reason, target }) =>
        reason === 'compiler-artifact' && target.name === field('name').replace('-', '_'),
    )
    .flatMap(({ filenames }) => filenames)
    .find((name) => /\.(so|dylib|dll)$/.test(name));
  if (library === undefined) fail('cargo built no shared library.');

  // Writing over a library in place would crash any process that has it loaded.
  copyFileSync(library, here('incoming.node'));
  renameSync(here('incoming.node'), addon);
  console.log(`Built ${addon}`);
}

const [folders, ...cargoArguments] = process.argv.slice(2);
for (const folder of folders.split(',')) build(folder, cargoArguments);
