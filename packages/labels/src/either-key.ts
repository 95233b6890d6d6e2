import type { Id } from 'pepsi-psi/core';
import type { AskedRow } from '#core';

interface Labelled {
  readonly id: Id;
  readonly label: Uint8Array;
}

/**
 * For each of the client's rows, the label of every row of the server's that shares a key with it. One
 * that shares both is in both keys' lists, and in the pair's, which takes it out again.
 */
export function labelsOfRows(found: readonly Labelled[], rows: readonly AskedRow[]): Labelled[] {
  const lists = new Map<Id, Uint8Array[]>();
  for (const { id, label } of found) {
    if (lists.get(id)?.push(label) === undefined) lists.set(id, [label]);
  }
  return rows.flatMap(({ id, keys, pair }) => {
    const [first = [], second = []] = keys.map((key) => lists.get(key));
    const repeats = (lists.get(pair) ?? []).map((label) => label.join());
    const more = second.filter((label) => {
      const at = repeats.indexOf(label.join());
      if (at >= 0) repeats.splice(at, 1);
      return at < 0;
    });
    return [...first, ...more].map((label) => ({ id, label }));
  });
}
