type Require = (id: string) => unknown;

/**
 * The SHA-256 of the Rust crate in a folder. `scripts/build-addon.js` computes the same, and has
 * it compiled into the addon.
 */
function digestOfCrate(require: Require, folder: string): string {
  const { readdirSync, readFileSync } = require('node:fs') as typeof import('node:fs');
  const { createHash } = require('node:crypto') as typeof import('node:crypto');
  const sources = readdirSync(`${folder}/src`).filter((name) => name.endsWith('.rs'));
  const names = ['Cargo.toml', 'build.rs', ...sources.sort().map((name) => `src/${name}`)];
  const files = names.map((name) => [name, readFileSync(`${folder}/${name}`, 'utf8')]);
  return createHash('sha256').update(JSON.stringify(files)).digest('hex');
}

/**
 * Loads an addon, and throws unless it was built from the sources that now lie beside it.
 *
 * @param require - Node's, so that a bundler for browsers finds nothing of Node's here.
 */
export function requireAddon<Addon>(require: Require, path: string): Addon {
  const paths = require('node:path') as typeof import('node:path');
  const addon = require(path) as Addon & { SOURCES?: string };
  const folder = paths.dirname((require as NodeJS.Require).resolve(path));
  if (addon.SOURCES === digestOfCrate(require, folder)) return addon;
  throw new Error('The addon was built from other sources.');
}
