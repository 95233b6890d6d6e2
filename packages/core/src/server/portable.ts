import { PepsiError, type HeBackend, type ModuleReference } from 'pepsi-psi/backend';
import { importReference } from '#backend';
import type { CircuitFunction } from '../function/definition.js';
import type { Protocol } from '../plan/protocol.js';
import { adopt } from '../planner/published.js';
import { functionSchema } from '../function/schema.js';
import { backendSchema } from '../schemas.js';
import { validate } from '../validate.js';

/** A protocol in a form that can be sent to a worker of the same server. */
export interface PortableProtocol {
  readonly published: Uint8Array;
  readonly backend: ModuleReference;
  readonly function: ModuleReference;
  /** Secret. A worker that lays out the set needs it. */
  readonly tableKey?: Uint8Array;
}

/** @throws {@link PepsiError} `UNSUPPORTED` if the backend or the function has no `source`. */
export function toPortable(protocol: Protocol, published: Uint8Array): PortableProtocol {
  const { backend, fn, tableKey } = protocol;
  const sourceOf = ({ name, source }: HeBackend | CircuitFunction): ModuleReference => {
    if (source) return source;
    throw new PepsiError(
      'UNSUPPORTED',
      `Workers cannot load ${name}. Give it a source: { url: import.meta.url, export: '<name>' }.`,
    );
  };
  return { published, backend: sourceOf(backend), function: sourceOf(fn), tableKey };
}

/** Imports the backend and the function, and derives the protocol again. */
export async function fromPortable(portable: PortableProtocol): Promise<Protocol> {
  const backend = validate(backendSchema, await importReference(portable.backend), 'a source');
  const fn = validate(functionSchema, await importReference(portable.function), 'a source');
  const protocol = await adopt(portable.published, [backend], fn).catch((cause: unknown) => {
    throw new PepsiError(
      'INVALID_OPTION',
      "From each `source`, a worker made a backend or function unlike the server's. Check their " +
        `url, export and argument. ${(cause as Error).message}`,
      { cause },
    );
  });
  return { ...protocol, tableKey: portable.tableKey };
}
