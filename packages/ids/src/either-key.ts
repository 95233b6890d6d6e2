import { PepsiError } from 'pepsi-psi/core';

/**
 * The id of a row in a set that matches on either of two keys. Both parties make their ids with it. A
 * key that is `null`, `undefined` or blank is missing, and matches nothing.
 *
 * @example
 * ```ts
 * import { createServerSet } from 'pepsi-psi/core';
 * import { createIdFormat, eitherKey } from 'pepsi-psi/ids';
 *
 * const format = createIdFormat({ eitherKey: true, normalize: ['email', 'phone'] });
 * const rows = [eitherKey('Ann@Example.org', '(202) 555-0143'), eitherKey('bo@example.org', null)];
 * const set = createServerSet(rows, format);
 * console.log(set.annotations.normalize); // email,phone
 * ```
 * @throws {@link PepsiError} `INVALID_INPUT` for a key of another type.
 */
export function eitherKey(
  first: string | null | undefined,
  second: string | null | undefined,
): string {
  const keys = [first ?? '', second ?? ''];
  if (keys.every((key) => typeof key === 'string')) return JSON.stringify(keys);
  throw new PepsiError('INVALID_INPUT', 'A key is a string, or null if it is missing.');
}
