/** A value that survives `JSON.stringify` and `JSON.parse`. */
export type Json = string | number | boolean | null | readonly Json[] | JsonObject;

/** An object of {@link Json} values. */
export interface JsonObject {
  readonly [key: string]: Json | undefined;
}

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
