/** A query is made of ids as the set spells them, and its function sees them as they were given. */
import { PepsiError } from 'pepsi-psi/backend';
import type { Id } from '#sets';
import type { ClientItem } from '../function/definition.js';

/**
 * The items, each under the first spelling that the caller gave for it.
 *
 * @throws {@link PepsiError} `INVALID_INPUT` if the input is a map that tells two spellings apart,
 * since the function would look up only the first.
 */
export function asWritten(
  items: readonly ClientItem[],
  written: readonly Id[],
  input: unknown,
): ClientItem[] {
  const entryAt = (position: number): unknown =>
    input instanceof Map ? input.get(written[position]) : undefined;
  return items.map((item) => {
    const [first] = item.positions;
    const other = item.positions.find((position) => !Object.is(entryAt(position), entryAt(first)));
    if (other === undefined) return { ...item, id: written[first] };
    throw new PepsiError(
      'INVALID_INPUT',
      `Ids ${first + 1} and ${other + 1} are spellings of one id, but the input tells them apart.`,
    );
  });
}
