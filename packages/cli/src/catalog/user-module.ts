import { existsSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { PepsiError, type ModuleReference } from 'pepsi-psi/backend';
import { importReference } from '#core';

/** Whether a value of `--backend` or `--function` names a file and not a built-in. */
export function isModulePath(name: string): boolean {
  return /[\\/]|\.[cm]?[jt]s(#|$)/.test(name);
}

/**
 * Imports the default export of a user's module, or the one named after a `#`, and gives it the
 * `source` by which workers find it.
 *
 * @param kind - What the export should be, such as "a backend".
 */
export async function importUserModule<T extends object>(
  name: string,
  kind: string,
  isKind: (value: unknown) => boolean,
): Promise<T> {
  const [, path, exported = 'default'] = /^(.*?)(?:#([\w$]+))?$/s.exec(name)!;
  if (!existsSync(path)) throw new PepsiError('INVALID_OPTION', `There is no file ${path}.`);
  const source: ModuleReference = { url: pathToFileURL(path).href, export: exported };
  const value = await importReference(source);
  if (!isKind(value)) {
    throw new PepsiError('INVALID_OPTION', `The ${exported} export of ${path} is not ${kind}.`);
  }
  // Inherits, so that the methods of a class instance survive. Any source that the value has is
  // replaced: a wrapper made by spreading another backend carries that backend's.
  return Object.create(value as T, { source: { value: source, enumerable: true } }) as T;
}
