import { PepsiError } from './errors.js';
import type { Json } from './json.js';

/**
 * Where another thread or process finds a backend or a circuit function, since code cannot be sent
 * to it.
 */
export interface ModuleReference {
  /** The module's URL, usually `import.meta.url`. */
  readonly url: string;
  /** The name of the export. */
  readonly export: string;
  /** If the export is a factory, the argument to call it with. */
  readonly argument?: Json;
}

/**
 * Keeps `source` out of copies made by spreading. A copy with a changed member would otherwise name
 * the original, and workers would run that in its place without a word.
 */
export function withOwnSource<T extends { readonly source?: ModuleReference }>(holder: T): T {
  return Object.defineProperty(holder, 'source', { enumerable: false });
}

/** Imports what a reference names. It runs that module's code: never take one from a peer. */
export async function importReference(reference: ModuleReference): Promise<unknown> {
  const { url, export: name, argument } = reference;
  const module = (await import(/* @vite-ignore */ url).catch((cause: { code?: string }) => {
    if (cause?.code !== 'ERR_UNKNOWN_FILE_EXTENSION') throw cause;
    const message = `This version of Node cannot import ${url}. Compile it to JavaScript first.`;
    throw new PepsiError('INVALID_OPTION', message, { cause });
  })) as Record<string, unknown>;
  const exported = module[name];
  if (exported === undefined) {
    const known = Object.keys(module).join(', ') || 'nothing';
    throw new PepsiError('INVALID_OPTION', `${url} has no export "${name}". It exports ${known}.`);
  }
  if (typeof exported !== 'function') return exported;
  try {
    return await (exported as (argument: unknown) => unknown)(argument);
  } catch (cause) {
    if (cause instanceof PepsiError) throw cause;
    throw new PepsiError(
      'INVALID_OPTION',
      `The export "${name}" of ${url} was called with ${argument === undefined ? 'no' : 'its'} ` +
        `argument, and threw ${String(cause)}. Export an instance, or a factory that is not a class.`,
      { cause },
    );
  }
}
