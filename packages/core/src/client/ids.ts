import { PepsiError } from 'pepsi-psi/backend';
import type { Id } from '#sets';

/**
 * The ids of a query, as a new array.
 *
 * @throws {@link PepsiError} `INVALID_INPUT` for a string, which would stand for its characters.
 */
export function listIds(ids: Iterable<Id>): Id[] {
  if (typeof ids === 'object' && Symbol.iterator in Object(ids)) return [...ids];
  throw new PepsiError('INVALID_INPUT', 'A query takes a list of ids, such as an array.');
}

/** @throws {@link PepsiError} `LIMIT_EXCEEDED` if a plan has no room for so many distinct ids. */
export function checkClientSize({ clientSize }: { clientSize: number }, count: number): void {
  if (count <= clientSize) return;
  throw new PepsiError(
    'LIMIT_EXCEEDED',
    `The server takes at most ${clientSize} ids in a query, and there are ${count}.`,
  );
}
