import { PepsiError, type HeBackend } from 'pepsi-psi/backend';
import { backendSchema, MIN_SECURITY_BITS } from '#core';
import { warnOnStderr } from '../output/warn.js';
import { importUserModule, isModulePath } from './user-module.js';

/** The built-in backends, fastest first. Each is the export of that name in its package. */
export const BACKEND_NAMES: readonly string[] = ['simd', 'seal', 'openfhe', 'tfhe', 'mock'];

/**
 * A backend by name or by the path of a module; by default, the fastest secure one that is ready.
 *
 * @param role - If only the server's side must be ready, the client's library is not loaded.
 */
export async function loadBackend(name?: string, role?: 'server'): Promise<HeBackend> {
  if (name === undefined) return fastestReady(role);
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
 * The backends on which a published plan may be followed: the named one, or else the secure
 * built-ins. A peer can therefore never make us load a module, or the mock.
 */
export async function loadFollowers(name?: string): Promise<HeBackend[]> {
  return name === undefined ? secureBuiltIns() : [await loadBackend(name)];
}

/** Warns of a backend that is not secure, and tells whether it is one. */
export function warnIfInsecure({ name, securityBits }: HeBackend): boolean {
  if (securityBits >= MIN_SECURITY_BITS) return false;
  const flaw = securityBits > 0 ? `has only ${securityBits} bits of security` : 'is NOT encryption';
  warnOnStderr(`the ${name} backend ${flaw}.`);
  return true;
}

async function secureBuiltIns(): Promise<HeBackend[]> {
  const all = await Promise.all(BACKEND_NAMES.map((name) => loadBackend(name)));
  return all.filter(({ securityBits }) => securityBits >= MIN_SECURITY_BITS);
}

async function fastestReady(role?: 'server'): Promise<HeBackend> {
  for (const name of BACKEND_NAMES) {
    const backend = await loadBackend(name);
    if (backend.securityBits < MIN_SECURITY_BITS) continue;
    if ((await backend.status(role)).missing === undefined) return backend;
  }
  throw new PepsiError('BACKEND_UNAVAILABLE', 'No secure backend is ready. See pepsi backends.');
}
