import { PepsiError, type HeBackend, type ModuleReference } from 'pepsi-psi/backend';
import type { AnyFunction } from './function/definition.js';
import type { Protocol } from './plan/protocol.js';
import { adopt } from './plan/published.js';

/** A protocol in a form that can be sent to a worker of the same server. */
export interface PortableProtocol {
  readonly published: Uint8Array;
  readonly backend: ModuleReference;
  readonly function: ModuleReference;
}

/** @throws {@link PepsiError} `UNSUPPORTED` if the backend or the function has no `source`. */
export function toPortable({ backend, fn }: Protocol, published: Uint8Array): PortableProtocol {
  const sourceOf = ({ name, source }: HeBackend | AnyFunction): ModuleReference => {
    if (source) return source;
    throw new PepsiError(
      'UNSUPPORTED',
      `Workers cannot load ${name}. Give it a source: { url: import.meta.url, export: '<name>' }.`,
    );
  };
  return { published, backend: sourceOf(backend), function: sourceOf(fn) };
}

/** Imports the backend and the function, and derives the protocol again. */
export async function fromPortable(portable: PortableProtocol): Promise<Protocol> {
  const backend = (await importReference(portable.backend)) as HeBackend;
  const fn = (await importReference(portable.function)) as AnyFunction;
  return adopt(portable.published, backend, fn);
}

/** Imports what a reference names. It runs that module's code: never take one from a peer. */
export async function importReference(reference: ModuleReference): Promise<unknown> {
  const module = (await import(/* @vite-ignore */ reference.url)) as Record<string, unknown>;
  const exported = module[reference.export];
  if (exported === undefined) {
    throw new PepsiError('INVALID_OPTION', `${reference.url} has no export "${reference.export}".`);
  }
  return typeof exported === 'function'
    ? (exported as (argument: unknown) => unknown)(reference.argument)
    : exported;
}
