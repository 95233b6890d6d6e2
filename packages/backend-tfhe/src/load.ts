/** Finds the two optional halves of the library, and says what to do when one is absent. */
import { PepsiError } from 'pepsi-psi/backend';
import { IN_NODE, requireAddon, requireFrom } from '#backend';
import type { Addon } from './addon.js';
import { LIBRARY_VERSION } from './parameters.js';

/** The API that the npm packages `node-tfhe` and `tfhe` share. */
export type Library = typeof import('node-tfhe');

/** The same path leads there from this file and from its compiled copy. */
const ADDON_PATH = '../../../packages/backend-tfhe/native/pepsi-tfhe.node';

const BUILD_STEP =
  'Build the addon that a tfhe server evaluates with, which takes Rust: `npm run build:tfhe` in a ' +
  'checkout, or `npm explore pepsi-psi -- npm run build:tfhe` in a project that installed it.';

let browserLibrary: Promise<Library> | undefined;

/**
 * The package that makes keys, encrypts and decrypts.
 *
 * @throws {@link PepsiError} `BACKEND_UNAVAILABLE`.
 */
export async function loadLibrary(): Promise<Library> {
  try {
    if (!IN_NODE) return await (browserLibrary ??= startInBrowser());
    const require = await requireFrom(import.meta.url);
    const { version } = require('node-tfhe/package.json') as { version: string };
    if (version !== LIBRARY_VERSION) throw new Error(`Found node-tfhe ${version}.`);
    return require('node-tfhe') as Library;
  } catch (cause) {
    browserLibrary = undefined;
    const name = `${IN_NODE ? 'node-tfhe' : 'tfhe'}@${LIBRARY_VERSION}`;
    const step = `Install the package that a tfhe client encrypts with: \`npm install -E ${name}\`.`;
    throw new PepsiError('BACKEND_UNAVAILABLE', step, { cause });
  }
}

/**
 * The addon that evaluates.
 *
 * @throws {@link PepsiError} `BACKEND_UNAVAILABLE`.
 */
export async function loadAddon(): Promise<Addon> {
  if (!IN_NODE) throw new PepsiError('BACKEND_UNAVAILABLE', 'A tfhe server runs in Node only.');
  try {
    return requireAddon<Addon>(await requireFrom(import.meta.url), ADDON_PATH);
  } catch (cause) {
    throw new PepsiError('BACKEND_UNAVAILABLE', BUILD_STEP, { cause });
  }
}

async function startInBrowser(): Promise<Library> {
  const library = await import('tfhe');
  await library.default();
  return library;
}
