import { checkKeys, PepsiError } from 'pepsi-psi/backend';
import { isEitherKey } from '#spelling';
import { ServerSetBuilder } from './builder.js';
import { formatDecimal } from './decimal.js';
import { EitherKeyRows } from './either-key.js';
import { allocate, withRoom } from './grow.js';
import { atPlace, type Place, type ServerItem } from './item.js';
import { KeyIndex } from './key-index.js';
import { KEY_WORDS, writeKey } from './keys.js';
import { labelAt, splitLabelList } from './labels.js';
import type { DuplicatePolicy } from './options.js';
import type { Id, ServerSet } from './server-set.js';
import { isNormalizing, Speller } from './speller.js';
import { spliceSets, type Run } from './splice.js';

/** How to change a set. */
export interface EditOptions {
  /**
   * What to do with an id that is in the set already, or is added twice. Default: `'refuse'`. A set
   * built with `'keep-labels'` keeps that policy.
   */
  readonly duplicates?: DuplicatePolicy;
  /** A new public length for labels. Default: the set's. It never grows by itself. */
  readonly labelBytes?: number;
  /** Whether ids are spelled by the rules that the set publishes. Default `true`. */
  readonly normalize?: boolean;
}

/** What an edit did, in distinct ids, or in rows if they match on either of two keys. */
export interface EditCounts {
  /** Ids that were added and were not in the set. */
  readonly added: number;
  /** Ids that were added and were in the set already, so the policy for duplicates applied. */
  readonly repeated: number;
  /** Ids that were removed. */
  readonly removed: number;
  /** Ids to remove that were not in the set. */
  readonly absent: number;
}

const KEPT = 0;
const REMOVED = -1;

/**
 * Makes a new set from an old one: removals first, then additions. Only the ids that are named get
 * hashed. An old row whose id is added again goes through a builder, so the same rules apply.
 *
 * @example
 * ```ts
 * import { createServerSet, ServerSetEditor } from 'pepsi-psi/core';
 *
 * const editor = new ServerSetEditor(createServerSet(['ann', 'bo']));
 * const edited = editor.remove('ann').add('cy').add('di').build();
 * console.log(edited.size, editor.counts.removed); // 3 1
 * ```
 */
export class ServerSetEditor {
  /** The set being edited. It is never changed. */
  readonly base: ServerSet;
  /** The rows to change. They are those of `base`, unless that has an entry for each of their keys. */
  readonly #old: ServerSet;
  readonly #eitherKey: EitherKeyRows | undefined;
  readonly #index: KeyIndex;
  readonly #absent: KeyIndex;
  readonly #key: Uint32Array;
  readonly #builder: ServerSetBuilder;
  readonly #speller: Speller | undefined;
  /** For each old row: kept, removed, or one more than the builder's row that takes its place. */
  readonly #fate: Int32Array;
  /** For each of the builder's rows, 1 if it takes an old row's place. */
  #replaces = new Uint8Array(0);
  #offered = 0;
  #repeated = 0;
  #removed = 0;

  /** @throws {@link PepsiError} `INVALID_OPTION`. */
  constructor(base: ServerSet, options: EditOptions = {}) {
    checkKeys(options, ['duplicates', 'labelBytes', 'normalize'], 'an update');
    this.#eitherKey = isEitherKey(base) ? new EitherKeyRows(base) : undefined;
    this.#old = this.#eitherKey?.before ?? base;
    const { ids, size, keys, labels, values, annotations } = this.#old;
    const { duplicates = labels?.lists ? 'keep-labels' : 'refuse' } = options;
    if ((duplicates === 'keep-labels') !== Boolean(labels?.lists)) {
      throw new PepsiError(
        'INVALID_OPTION',
        labels?.lists
          ? "This set keeps every label of an id, so its policy is 'keep-labels'. " +
              "To replace an id's labels, remove it and add it in one update."
          : "The policy 'keep-labels' can be chosen only when a set is first built.",
      );
    }
    this.base = base;
    this.#builder = new ServerSetBuilder({
      ids,
      duplicates,
      labels: labels !== undefined,
      labelBytes: options.labelBytes ?? labels?.limit,
      values: values.map(({ name }) => name),
      annotations,
      normalize: false,
    });
    this.#speller = isNormalizing(options.normalize) ? Speller.forUpdating(base) : undefined;
    this.#index = new KeyIndex(KEY_WORDS[ids], keys);
    this.#absent = new KeyIndex(KEY_WORDS[ids]);
    this.#key = new Uint32Array(KEY_WORDS[ids]);
    this.#fate = allocate(Int32Array, size);
  }

  /** What has been done so far. */
  get counts(): EditCounts {
    const added = this.#builder.size - this.#repeated;
    return { added, repeated: this.#repeated, removed: this.#removed, absent: this.#absent.size };
  }

  /**
   * Removes an id, if the set has it.
   *
   * @throws {@link PepsiError} `INVALID_INPUT` if it is of the wrong kind, or follows an addition.
   */
  remove(id: Id): this {
    if (this.#offered > 0) {
      throw new PepsiError('INVALID_INPUT', 'All removals must come before the first addition.');
    }
    const spelled = this.#speller?.spell(id) ?? id;
    const row = this.#find(this.#eitherKey?.name(spelled) ?? spelled);
    if (row < 0) {
      if (this.#absent.find(this.#key) < 0) this.#absent.append(this.#key);
    } else if (this.#fate[row] === KEPT) {
      this.#fate[row] = REMOVED;
      this.#removed++;
    }
    return this;
  }

  /** Adds an item, as {@link ServerSetBuilder.add} does. */
  add(item: ServerItem, where?: Place): this {
    this.#offered++;
    const place = where ?? -this.#offered;
    let spelled: ServerItem;
    try {
      spelled = this.#speller?.spellItem(item) ?? item;
      if (this.#eitherKey) spelled = this.#eitherKey.nameItem(spelled);
      const id = typeof spelled === 'object' ? spelled?.id : spelled;
      if (this.#eitherKey?.isKeyless(id)) return this;
      const row = this.#find(id);
      if (row >= 0 && this.#fate[row] === KEPT) this.#adopt(id, row);
    } catch (error) {
      throw atPlace(error, place);
    }
    this.#builder.add(spelled, place);
    return this;
  }

  /**
   * The new set. Old rows keep their order, and new ones follow. A value column gains decimals if a
   * new value has more.
   *
   * @throws {@link PepsiError} `INVALID_INPUT` if a sum could leave 64 signed bits.
   */
  build(): ServerSet {
    this.#speller?.report();
    const added = this.#builder.build();
    const values = added.values.map((column, at) => ({
      ...column,
      decimals: Math.max(column.decimals, this.#old.values[at].decimals),
    }));
    const set = spliceSets(() => this.#runs(added), { ...added, values });
    return this.#eitherKey?.entries(set, this.base.annotations, set.labels?.limit) ?? set;
  }

  #find(id: Id): number {
    writeKey(this.base.ids, id, this.#key, 0);
    return this.#index.find(this.#key);
  }

  /** Copies an old row into the builder. */
  #adopt(id: Id, row: number): void {
    const { labels } = this.#old;
    const stored = labels && labelAt(labels, row);
    const values = Object.fromEntries(
      this.#old.values.map(({ name, values, decimals }) => [
        name,
        formatDecimal(values[row], decimals),
      ]),
    );
    for (const label of stored && labels.lists ? splitLabelList(stored) : [stored]) {
      this.#builder.add({ id, label, values }, 'the existing set');
    }
    const { size } = this.#builder;
    this.#fate[row] = size;
    this.#replaces = withRoom(this.#replaces, size);
    this.#replaces[size - 1] = 1;
    this.#repeated++;
  }

  *#runs(added: ServerSet): Generator<Run> {
    const base = this.#old;
    let start = 0;
    for (let row = 0; row < base.size; row++) {
      const fate = this.#fate[row];
      if (fate === KEPT) continue;
      yield { set: base, start, end: row };
      if (fate !== REMOVED) yield { set: added, start: fate - 1, end: fate };
      start = row + 1;
    }
    yield { set: base, start, end: base.size };
    start = 0;
    for (let row = 0; row < this.#replaces.length; row++) {
      if (this.#replaces[row] === 0) continue;
      yield { set: added, start, end: row };
      start = row + 1;
    }
    yield { set: added, start, end: added.size };
  }
}
