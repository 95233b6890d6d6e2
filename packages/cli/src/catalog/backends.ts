import { PepsiError, type HeBackend } from 'pepsi-psi/backend';
import { backendSchema } from '#core';
import { importUserModule, isModulePath } from './user-module.js';

/** The built-in backends, fastest first. Each is the export of that name in its package. */
export const BACKEND_NAMES: readonly string[] = ['simd', 'seal', 'openfhe', 'tfhe', 'mock'];

/** A backend by name or by the path of a module; by default, the fastest secure one that is ready. */
export async function loadBackend(name?: string): Promise<HeBackend> {
  if (name === undefined) return firstReady(() => true, 'No secure backend is ready');
  if (isModulePath(name)) return importUserModule(name, backendSchema);
  if (!BACKEND_NAMES.includes(name)) {
    throw new PepsiError(
      'INVALID_OPTION',
      `There is no backend "${name}". Choose ${BACKEND_NAMES.join(', ')}, or a module's path.`,
    );
  }
  const module = (await import(`pepsi-psi/backend-${name}`)) as Record<string, HeBackend>;
  return module[name];
}

/**
 * The backend with which a client follows a plan of this format: the named one, or else a secure
 * built-in. A peer can therefore never make us load a module, or the mock.
 */
export async function loadBackendFor(format: string, name?: string): Promise<HeBackend> {
  if (name !== undefined) return loadBackend(name);
  const failure = `No secure backend here speaks ${JSON.stringify(format)}`;
  return firstReady((backend) => backend.format === format, failure);
}

async function firstReady(
  suits: (backend: HeBackend) => boolean,
  failure: string,
): Promise<HeBackend> {
  let step = 'See pepsi backends, and --backend.';
  for (const name of BACKEND_NAMES) {
    const backend = await loadBackend(name);
    if (backend.securityBits === 0 || !suits(backend)) continue;
    const { missing } = await backend.status();
    if (missing === undefined) return backend;
    step = missing;
  }
  throw new PepsiError('BACKEND_UNAVAILABLE', `${failure}. ${step}`);
}
