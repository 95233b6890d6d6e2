// Builds a backend's addon with cargo, and puts it where the backend looks for it. Arguments after the
// backend's name go to cargo, and so does the environment:
// `CARGO_TARGET_DIR=… npm run build:native -- --jobs 1`.
import { spawnSync } from 'node:child_process';
import { copyFileSync, readFileSync, renameSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

const [backend, ...cargoArguments] = process.argv.slice(2);
const here = (name) =>
  fileURLToPath(new URL(`../packages/backend-${backend}/native/${name}`, import.meta.url));
const manifest = readFileSync(here('Cargo.toml'), 'utf8');
const field = (name) => new RegExp(`^${name} = "(.*)"`, 'm').exec(manifest)[1];
const addon = here(`${field('name')}.node`);

function fail(message) {
  console.error(message);
  process.exit(1);
}

const cargo = spawnSync(
  'cargo',
  [
    'build',
    '--release',
    '--manifest-path',
    here('Cargo.toml'),
    '--message-format=json-render-diagnostics',
    ...cargoArguments,
  ],
  { stdio: ['ignore', 'pipe', 'inherit'], encoding: 'utf8', maxBuffer: Infinity },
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
