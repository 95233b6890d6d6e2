import type { Column } from '#backend';
import { KEY_WORDS, writeKey, writeStandIn, type Id } from '#sets';
import type { ClientItem } from '../function/definition.js';
import { placeCuckoo } from './cuckoo.js';
import { createHasher, type Binning, type Hasher } from './hasher.js';
import { Segments } from './segments.js';

/** The client's side of the hashing (T_c): at most one id in each bin. */
export interface ClientTable {
  /** The distinct ids, in the order of their first appearance. */
  readonly items: readonly ClientItem[];
  /** The tags in the client's bins of one table. */
  readonly column: (table: number) => Column;
}

/** Each distinct id with the places where it was given. A repeat would count twice in a sum. */
export function distinctIds(ids: readonly Id[]): Map<Id, number[]> {
  const positions = new Map<Id, number[]>();
  ids.forEach((id, position) => {
    if (positions.get(id)?.push(position) === undefined) positions.set(id, [position]);
  });
  return positions;
}

/** Drawing the hash functions takes longer than placing a few ids, so a client does it once. */
const hashers = new WeakMap<Binning, Hasher>();

/**
 * Cuckoo-hashes the client's ids. They go in sorted, so the table depends on the set and not on its
 * order: the k-th match is counted along the table.
 *
 * @param outputs - For a set behind an oblivious PRF, its output for each id.
 */
export function buildClientTable(
  positions: ReadonlyMap<Id, readonly number[]>,
  binning: Binning,
  outputs?: ReadonlyMap<Id, Uint8Array>,
): ClientTable {
  const sorted = [...positions.keys()].sort((a, b) => (a < b ? -1 : 1));
  const keys = new Uint32Array(sorted.length * KEY_WORDS[binning.ids]);
  sorted.forEach((id, row) =>
    outputs ? writeStandIn(outputs.get(id)!, keys, row) : writeKey(binning.ids, id, keys, row),
  );

  const hasher = hashers.get(binning) ?? createHasher(binning);
  hashers.set(binning, hasher);
  const { tagWords } = hasher;
  const { slots, hashCount } = binning;
  const segments = new Segments(binning);
  const located = Array.from({ length: hashCount }, (_, hash) => hasher.locate(keys, hash));
  const choice = placeCuckoo(
    located.map(({ bins }) => bins.map((slot) => segments.binOf(slot))),
    binning.bins / segments.count,
  );

  const [bins, perTable] = [binning.bins, slots].map((count) => count / segments.count);
  const tags = new Uint32Array(bins * tagWords);
  const occupied = new Uint8Array(bins);
  const binOf = new Map<Id, number>();
  sorted.forEach((id, row) => {
    const chosen = located[choice[row]];
    const tag = chosen.tags.subarray(row * tagWords, (row + 1) * tagWords);
    const bin = segments.binOf(chosen.bins[row]);
    tags.set(tag, bin * tagWords);
    occupied[bin] = 1;
    binOf.set(id, chosen.bins[row]);
  });

  return {
    items: Array.from(positions, ([id, given]) => {
      const bin = binOf.get(id)!;
      return { id, positions: given, table: Math.floor(bin / slots), slot: bin % slots };
    }),
    column: (table) => ({
      tags: tags.subarray(table * perTable * tagWords, (table + 1) * perTable * tagWords),
      occupied: occupied.subarray(table * perTable, (table + 1) * perTable),
    }),
  };
}
