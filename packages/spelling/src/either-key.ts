/** Rows that match on either of two keys. A row's id is the JSON array of both, with '' for none. */
import { PepsiError } from 'pepsi-psi/backend';
import type { Format } from './format.js';
import { trim } from './text.js';

/** The annotation that marks a set of such rows, and its plans. */
export const EITHER_KEY_NOTE = 'pepsi-psi/either-key';

/** Whether the rows of a set, or of a plan's set, match on either of two keys. */
export function isEitherKey({ annotations }: Partial<Pick<Format, 'annotations'>>): boolean {
  return annotations?.[EITHER_KEY_NOTE] !== undefined;
}

/**
 * The two keys in a row's id. One that is blank becomes ''.
 *
 * @throws {@link PepsiError} `INVALID_INPUT` if it is no such id.
 */
export function keysOfRow(id: unknown): [first: string, second: string] {
  try {
    const keys: unknown = typeof id === 'string' && JSON.parse(id);
    if (Array.isArray(keys) && keys.length === 2 && keys.every((key) => typeof key === 'string')) {
      return keys.map((key) => (trim(key) === '' ? '' : key)) as [string, string];
    }
  } catch {
    // The refusal below says what is expected.
  }
  throw new PepsiError(
    'INVALID_INPUT',
    "The set matches on either of two keys, so make each row's id with eitherKey(first, second), " +
      'from pepsi-psi/ids.',
  );
}
