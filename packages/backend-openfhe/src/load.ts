import { PepsiError } from 'pepsi-psi/backend';
import type { Bindings } from './bindings.js';

const INSTRUCTION =
  'Build openfhe-wasm (https://github.com/openfheorg/openfhe-wasm#build-instructions-from-source), ' +
  'then set PEPSI_OPENFHE to its lib/openfhe_pke.js, or pass that to createOpenFhe as `module`.';

type Factory = (settings?: { wasmBinary: Uint8Array }) => Promise<unknown>;

/** One instance for each location: each has a heap of its own that never shrinks. */
const instances = new Map<string, Promise<Bindings>>();

/** The refusal for a library that is absent or unusable, with what to do about it. */
export function unavailable(problem: string, cause?: unknown): PepsiError {
  return new PepsiError('BACKEND_UNAVAILABLE', `${problem} ${INSTRUCTION}`, { cause });
}

/**
 * The bindings at a path or URL, or those that the user loaded.
 *
 * @throws {@link PepsiError} `BACKEND_UNAVAILABLE`.
 */
export async function loadBindings(module: string | object | undefined): Promise<Bindings> {
  if (!module) throw unavailable('OpenFHE is not on npm.');
  if (typeof module !== 'string') return recognize(module, 'The given module');

  const instance = instances.get(module) ?? instantiate(module);
  instances.set(module, instance);
  try {
    return await instance;
  } catch (error) {
    // The user may build it while this process lives.
    instances.delete(module);
    throw error;
  }
}

async function instantiate(location: string): Promise<Bindings> {
  let loaded: unknown;
  try {
    loaded = await (/^https?:/.test(location) ? fromWeb(location) : fromDisk(location));
  } catch (error) {
    const reason = String(error instanceof Error ? error.message : error).split('\n')[0];
    throw unavailable(`OpenFHE could not be loaded from ${location} (${reason}).`, error);
  }
  return recognize(loaded, location);
}

async function fromWeb(url: string): Promise<unknown> {
  const { default: factory } = (await import(/* @vite-ignore */ url)) as { default: Factory };
  return factory();
}

async function fromDisk(location: string): Promise<unknown> {
  // Imported here so that a browser, which never gets here, can load the adapter.
  const { readFile, stat } = await import('node:fs/promises');
  const { createRequire } = await import('node:module');
  const paths = await import('node:path');
  const { fileURLToPath } = await import('node:url');

  let path = location.startsWith('file:') ? fileURLToPath(location) : paths.resolve(location);
  if ((await stat(path)).isDirectory()) path = paths.resolve(path, 'lib', 'openfhe_pke.js');
  // Left to find this file, older emscripten hands its path to fetch, which fails.
  const wasmBinary = await readFile(path.replace(/(\.c?js)?$/, '.wasm'));
  const factory = createRequire(path)(path) as Factory;
  return withoutNewErrorHandlers(() => factory({ wasmBinary }));
}

/** Older emscripten adds handlers that end the host's process on any stray rejection. */
function withoutNewErrorHandlers<T>(start: () => T): T {
  const emitter: NodeJS.EventEmitter = process;
  const events = ['uncaughtException', 'unhandledRejection'];
  const known = new Set(events.flatMap((event) => emitter.listeners(event)));
  try {
    return start();
  } finally {
    for (const event of events) {
      for (const listener of emitter.listeners(event)) {
        if (!known.has(listener)) emitter.off(event, listener as () => void);
      }
    }
  }
}

function recognize(loaded: unknown, name: string): Bindings {
  const bindings = loaded as Partial<Bindings> | undefined;
  if (typeof bindings?.GenCryptoContextBFV !== 'function') {
    throw unavailable(`${name} is not an instance of openfhe-wasm.`);
  }
  return bindings as Bindings;
}
