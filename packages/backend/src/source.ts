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
