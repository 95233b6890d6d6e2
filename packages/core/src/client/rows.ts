/** A query of rows that match on either of two keys. The set is asked for the entries of those rows. */
import { PepsiError } from 'pepsi-psi/backend';
import { isEitherKey } from '#spelling';
import { idsOfRow, type Id } from '#sets';
import type { CircuitFunction } from '../function/definition.js';
import { eitherKeyForm, type AskedRow } from '../function/either-key.js';
import type { Plan } from '../plan/plan.js';

/** What some rows ask of a set. */
export interface RowQuery {
  /** The distinct ids to look up. */
  readonly entries: readonly string[];
  /** Turns the function's result for those into the result for the rows. */
  readonly forRows: (result: unknown) => unknown;
}

/**
 * The `clientSize` that is enough for a query. For rows that match on either key it depends on their
 * number alone, so that the choice of a plan does not show how many keys are missing or shared.
 */
export function querySize(
  format: Pick<Plan, 'annotations'>,
  fn: CircuitFunction<unknown, never>,
  ids: readonly Id[],
): number {
  return new Set(ids).size * (isEitherKey(format) ? idsPerRow(fn) : 1);
}

const idsPerRow = (fn: CircuitFunction<unknown, never>): number =>
  eitherKeyForm(fn).asksPairs ? 3 : 2;

/**
 * @param ids - The rows, normalized.
 * @param written - The same as the caller gave them, which is how a result names them.
 * @throws {@link PepsiError} `INVALID_INPUT`, or `LIMIT_EXCEEDED` past the plan's `clientSize`.
 */
export function askRows(
  { clientSize }: Plan,
  fn: CircuitFunction,
  ids: readonly Id[],
  written = ids,
): RowQuery {
  const form = eitherKeyForm(fn);
  const rows = new Map<string, AskedRow>();
  const entries = new Set<string>();
  ids.forEach((id, at) => {
    const { keys, pair } = idsOfRow(id);
    if (!rows.has(pair)) rows.set(pair, { id: written[at], keys, pair });
    for (const key of keys) entries.add(key);
    // A row with one key cannot be counted twice, so there is nothing to subtract.
    if (form.asksPairs && keys.length === 2) entries.add(pair);
  });
  if (entries.size > clientSize) {
    throw new PepsiError(
      'LIMIT_EXCEEDED',
      `The server takes at most ${clientSize} ids in a query, and these rows make ${entries.size}: ` +
        `one with both keys takes ${idsPerRow(fn)}.`,
    );
  }
  return {
    entries: [...entries],
    forRows: (result) => form.forRows?.(result, [...rows.values()]) ?? result,
  };
}
