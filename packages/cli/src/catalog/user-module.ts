import { existsSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { PepsiError, type ModuleReference } from 'pepsi-psi/backend';
import type { GenericSchema } from 'valibot';
import { importReference, validate } from '#core';

/** Whether a value of `--backend` or `--function` names a file and not a built-in. */
export function isModulePath(name: string): boolean {
  return /[\\/]|\.[cm]?[jt]s(#|$)/.test(name);
}

/**
 * Imports the default export of a user's module, or the one named after a `#`, and gives it the
 * `source` by which workers find it.
 */
export async function importUserModule<T extends object>(
  name: string,
  schema: GenericSchema<T>,
): Promise<T> {
  const [, path, exported = 'default'] = /^(.*?)(?:#([\w$]+))?$/s.exec(name)!;
  if (!existsSync(path)) throw new PepsiError('INVALID_OPTION', `There is no file ${path}.`);
  const source: ModuleReference = { url: pathToFileURL(path).href, export: exported };
  const value = validate(
    schema,
    await importReference(source),
    `the ${exported} export of ${path}`,
  );
  // Any source that the value has is replaced, so that workers load just what was loaded here.
  return { ...boundMembers(value), source } as T;
}

/** An object's members, inherited ones included, with its methods still running on the object. */
function boundMembers(object: object): Record<string, unknown> {
  const members: Record<string, unknown> = {};
  for (let owner = object; owner && owner !== Object.prototype;) {
    for (const name of Object.getOwnPropertyNames(owner)) {
      const member = (object as Record<string, unknown>)[name];
      members[name] = typeof member === 'function' ? member.bind(object) : member;
    }
    owner = Object.getPrototypeOf(owner) as object;
  }
  return members;
}
