/*
 * A set whose rows match on either of two keys.
 *
 * A row adds its share, which is a weight of 1, its values and its labels, to the entry of each of its
 * keys. The entry of its pair has the same share with the numbers negated. So over the entries that a
 * client names, the row counts [first key] + [second key] − [both in one row of the client's].
 *
 * A row with one key has a pair as well. No query names it, but it records what a removal must subtract.
 */
import { equalBytes } from '@noble/ciphers/utils.js';
import { PepsiError } from 'pepsi-psi/backend';
import { isEitherKey } from '#spelling';
import { allocate, withRoom } from './grow.js';
import type { ServerItem } from './item.js';
import { KeyIndex } from './key-index.js';
import { KEY_WORDS, writeKey } from './keys.js';
import { LabelBuilder } from './label-builder.js';
import { labelAt, splitLabelList } from './labels.js';
import { idsOfRow } from './row-ids.js';
import type { Id, LabelColumn, ServerSet, ValueColumn, ValueFormat } from './server-set.js';
import { spliceSets, type Run } from './splice.js';
import { checkSumRange, checkUnits } from './value-builder.js';

/** The last value column of such a set: how many rows have a key, and −1 for a pair. */
export const WEIGHT_COLUMN = 'pepsi-psi/weight';

/** An annotation that is there if one row may have several labels. An entry always may. */
const LISTS_NOTE = 'pepsi-psi/either-key-lists';

const WORDS = KEY_WORDS.text;
const NO_KEYS = JSON.stringify(['', '']);

/** The value columns that the rows of a set, or of a plan's set, were given. */
export function givenColumns<Column extends ValueFormat>(set: {
  readonly values: readonly Column[];
  readonly annotations: ServerSet['annotations'];
}): readonly Column[] {
  return isEitherKey(set) ? set.values.slice(0, -1) : set.values;
}

function labelsAt({ labels }: ServerSet, row: number): Uint8Array[] {
  if (labels === undefined) return [];
  return labels.lists ? splitLabelList(labelAt(labels, row)) : [labelAt(labels, row)];
}

/** The entries whose weight has this sign. */
function withSign(set: ServerSet, sign: 1n | -1n): ServerSet {
  const weights = set.values.at(-1)!.values;
  function* runs(): Generator<Run> {
    for (let start = 0, end = 0; start < set.size; start = ++end) {
      while (end < set.size && weights[end] * sign > 0n) end++;
      yield { set, start, end };
    }
  }
  return spliceSets(runs, set);
}

/** The rows that a set's entries were made from, as an ordinary set of pairs. */
function rowsOf(entries: ServerSet): ServerSet {
  const pairs = withSign(entries, -1n);
  const values = givenColumns(pairs).map((column) => ({
    ...column,
    values: column.values.map((units) => -units),
  }));
  let { labels } = pairs;
  if (labels && !Object.hasOwn(entries.annotations, LISTS_NOTE)) {
    const single = new LabelBuilder(labels.limit, false);
    for (let row = 0; row < pairs.size; row++) single.set(row, labelsAt(pairs, row)[0]);
    labels = single.build(pairs.size);
  }
  return { ...pairs, labels, values, annotations: {} };
}

/** The entries of keys, while shares are added to them and subtracted. */
class Shares {
  readonly index = new KeyIndex(WORDS);
  readonly weights: bigint[] = [];
  /** By column, and then by key. */
  readonly values: bigint[][];
  readonly labels: Uint8Array[][] = [];

  constructor(private readonly formats: readonly ValueFormat[]) {
    this.values = formats.map(() => []);
  }

  /** Adds the values and labels in a row of a set to a key's, or subtracts them if `weight` is negative. */
  add(key: Uint32Array, from: ServerSet, row: number, weight: bigint): void {
    let at = this.index.find(key);
    if (at < 0) at = this.index.append(key);
    this.weights[at] = (this.weights[at] ?? 0n) + weight;
    this.values.forEach((sums, column) => {
      const { values, decimals } = from.values[column];
      const units = values[row] * 10n ** BigInt(this.formats[column].decimals - decimals);
      sums[at] = (sums[at] ?? 0n) + (weight < 0n ? -units : units);
    });
    for (const label of labelsAt(from, row)) {
      const list = (this.labels[at] ??= []);
      if (weight > 0n) list.push(label);
      else this.labels[at] = withoutOne(list, label);
    }
  }
}

function withoutOne(list: readonly Uint8Array[], label: Uint8Array): Uint8Array[] {
  const found = list.findIndex((each) => equalBytes(each, label));
  return list.filter((_, at) => at !== found);
}

/**
 * Turns rows into entries. Repeats and removals are settled on an ordinary set of the rows' pairs, by
 * the ordinary rules. That set has only digests, so this remembers the keys of each row that is named.
 */
export class EitherKeyRows {
  /** The rows of the set that is being changed, if one is. */
  readonly before: ServerSet | undefined;
  readonly #pairs = new KeyIndex(WORDS);
  /** The digests of the keys of the pair p are those from `#starts[p]` up to `#starts[p + 1]`. */
  #starts = new Float64Array(1);
  #digests = new Uint32Array(0);
  readonly #pair = new Uint32Array(WORDS);

  /** @param base - The set to change. It may be a part that has every entry of the rows to be named. */
  constructor(private readonly base?: ServerSet) {
    this.before = base && rowsOf(base);
  }

  /**
   * Notes a row that is added or removed.
   *
   * @returns Its id in the set of pairs.
   * @throws {@link PepsiError} `INVALID_INPUT`.
   */
  name(row: Id): string {
    const { keys, pair } = idsOfRow(row);
    writeKey('text', pair, this.#pair, 0);
    if (this.#pairs.find(this.#pair) >= 0) return pair;
    const start = this.#starts[this.#pairs.size];
    this.#digests = withRoom(this.#digests, (start + keys.length) * WORDS);
    keys.forEach((key, at) => writeKey('text', key, this.#digests, start + at));
    this.#pairs.append(this.#pair);
    this.#starts = withRoom(this.#starts, this.#pairs.size + 1);
    this.#starts[this.#pairs.size] = start + keys.length;
    return pair;
  }

  /** As {@link name}, for an item. */
  nameItem(item: ServerItem): ServerItem {
    if (typeof item !== 'object' || item === null) return this.name(item);
    return { ...item, id: this.name(item.id) };
  }

  /** Whether a pair has neither key. Its row can match nothing, and is left out. */
  isKeyless(pair: Id): boolean {
    return pair === NO_KEYS;
  }

  /**
   * The set of entries for these rows: first the pairs, and then the keys.
   *
   * @param labelBytes - The limit on all the labels of one key. Default: what the longest list takes.
   * @throws {@link PepsiError} `INVALID_INPUT` if a key's labels or a sum do not fit.
   */
  entries(rows: ServerSet, annotations: ServerSet['annotations'], labelBytes?: number): ServerSet {
    const shares = this.#sharesOf(rows);
    const held = [...shares.weights.keys()].filter((at) => shares.weights[at] > 0n);
    const size = rows.size + held.length;

    const [keys, digests] = [allocate(Uint32Array, size * WORDS), shares.index.toArray()];
    keys.set(rows.keys);
    held.forEach((at, place) => keys.set(keyAt(digests, at), (rows.size + place) * WORDS));

    function column(
      format: ValueFormat,
      ofRow: (row: number) => bigint,
      sums: bigint[],
    ): ValueColumn {
      const made = { ...format, values: allocate(BigInt64Array, size) };
      for (let row = 0; row < size; row++) {
        const units = row < rows.size ? -ofRow(row) : sums[held[row - rows.size]];
        made.values[row] = checkUnits(units, format);
      }
      checkSumRange(made);
      return made;
    }
    const values = [
      ...rows.values.map((own, at) => column(own, (row) => own.values[row], shares.values[at])),
      column({ name: WEIGHT_COLUMN, decimals: 0 }, () => 1n, shares.weights),
    ];

    const listAt = (row: number): Uint8Array[] =>
      row < rows.size ? labelsAt(rows, row) : shares.labels[held[row - rows.size]];
    const notes: Record<string, string> = { ...annotations, [LISTS_NOTE]: 'true' };
    if (!rows.labels?.lists) delete notes[LISTS_NOTE];
    return {
      ids: 'text',
      size,
      keys,
      ...(rows.labels && { labels: listColumn(size, listAt, labelBytes) }),
      values,
      annotations: notes,
    };
  }

  /** What the keys held before, with the old share of each named row replaced by its new one. */
  #sharesOf(rows: ServerSet): Shares {
    const shares = new Shares(rows.values);
    if (this.base) {
      const old = withSign(this.base, 1n);
      const weights = old.values.at(-1)!.values;
      weights.forEach((weight, row) => shares.add(keyAt(old.keys, row), old, row, weight));
      this.#share(shares, this.before!, -1n);
    }
    this.#share(shares, rows, 1n);
    return shares;
  }

  #share(shares: Shares, rows: ServerSet, weight: bigint): void {
    for (let row = 0; row < rows.size; row++) {
      const pair = this.#pairs.find(rows.keys, row * WORDS);
      if (pair < 0) continue;
      for (let key = this.#starts[pair]; key < this.#starts[pair + 1]; key++) {
        shares.add(keyAt(this.#digests, key), rows, row, weight);
      }
    }
  }
}

const keyAt = (keys: Uint32Array, row: number): Uint32Array =>
  keys.subarray(row * WORDS, (row + 1) * WORDS);

function listColumn(
  size: number,
  listAt: (row: number) => readonly Uint8Array[],
  limit: number | undefined,
): LabelColumn {
  const builder = new LabelBuilder(limit, true);
  for (let row = 0; row < size; row++) {
    const list = listAt(row);
    try {
      list.forEach((label, at) =>
        at === 0 ? builder.set(row, label) : builder.extend(row, label),
      );
    } catch (error) {
      if (!(error instanceof PepsiError)) throw error;
      const reason = `A key holds the labels of all rows that share it, and one has ${list.length}.`;
      throw new PepsiError(error.code, `${reason} ${error.message}`);
    }
  }
  return builder.build(size);
}
