import type { Column } from '../code/codebook.js';
import type { ClientItem } from '../function/definition.js';
import { KEY_WORDS, writeKey } from '../set/keys.js';
import type { Id } from '../set/server-set.js';
import { HASH_COUNT } from './bounds.js';
import { placeCuckoo } from './cuckoo.js';
import { createHasher, type Binning } from './hasher.js';

/** The client's side of the hashing (T_c): at most one id in each bin. */
export interface ClientTable {
  /** The distinct ids, in the order of their first appearance. */
  readonly items: readonly ClientItem[];
  /** The tags in the bins of one table. */
  column(table: number): Column;
}

/** Each distinct id with the places where it was given. A repeat would count twice in a sum. */
export function distinctIds(ids: readonly Id[]): Map<Id, number[]> {
  const positions = new Map<Id, number[]>();
  ids.forEach((id, position) => {
    if (positions.get(id)?.push(position) === undefined) positions.set(id, [position]);
  });
  return positions;
}

/**
 * Cuckoo-hashes the client's ids. They go in sorted, so the table depends on the set and not on its
 * order: the k-th match is counted along the table.
 */
export function buildClientTable(
  positions: ReadonlyMap<Id, readonly number[]>,
  binning: Binning,
  slots: number,
): ClientTable {
  const sorted = [...positions.keys()].sort((a, b) => (a < b ? -1 : 1));
  const keys = new Uint32Array(sorted.length * KEY_WORDS[binning.ids]);
  sorted.forEach((id, row) => writeKey(binning.ids, id, keys, row));

  const hasher = createHasher(binning);
  const { tagWords } = hasher;
  const located = Array.from({ length: HASH_COUNT }, (_, hash) => hasher.locate(keys, hash));
  const choice = placeCuckoo(
    located.map(({ bins }) => bins),
    binning.bins,
  );

  const tags = new Uint32Array(binning.bins * tagWords);
  const occupied = new Uint8Array(binning.bins);
  const binOf = new Map<Id, number>();
  sorted.forEach((id, row) => {
    const chosen = located[choice[row]];
    const bin = chosen.bins[row];
    tags.set(chosen.tags.subarray(row * tagWords, (row + 1) * tagWords), bin * tagWords);
    occupied[bin] = 1;
    binOf.set(id, bin);
  });

  return {
    items: Array.from(positions, ([id, given]) => {
      const bin = binOf.get(id)!;
      return { id, positions: given, table: Math.floor(bin / slots), slot: bin % slots };
    }),
    column: (table) => ({
      tags: tags.subarray(table * slots * tagWords, (table + 1) * slots * tagWords),
      occupied: occupied.subarray(table * slots, (table + 1) * slots),
    }),
  };
}
