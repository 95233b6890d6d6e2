import { keysOfRow } from '#spelling';
import type { Id } from './server-set.js';

/** The ids under which a row that matches on either key is held and looked up. No two kinds collide. */
export interface RowIds {
  /** One for each key that the row has. Without any, the row matches nothing. */
  readonly keys: readonly string[];
  /** The id of both keys together, by which the row itself is known. */
  readonly pair: string;
}

/**
 * The ids of a row whose keys have been normalized.
 *
 * @throws {@link PepsiError} `INVALID_INPUT` if it is not the id of such a row.
 */
export function idsOfRow(row: Id): RowIds {
  const both = keysOfRow(row);
  const keys = both.flatMap((key, at) => (key === '' ? [] : [`${at + 1}:${key}`]));
  return { keys, pair: JSON.stringify(both) };
}
