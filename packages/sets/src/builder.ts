import { PepsiError } from 'pepsi-psi/backend';
import { isEitherKey } from '#spelling';
import type { FixedPoint } from './decimal.js';
import { EitherKeyRows } from './either-key.js';
import { withRoom } from './grow.js';
import { atPlace, describePlace, itemParts } from './item.js';
import type { ItemParts, Place, ServerItem } from './item.js';
import { KeyIndex } from './key-index.js';
import { KEY_WORDS, writeKey } from './keys.js';
import { LabelBuilder } from './label-builder.js';
import { checkSetOptions, type DuplicatePolicy, type ServerSetOptions } from './options.js';
import { oprfKeyOf } from './sealing.js';
import type { IdKind, ServerSet } from './server-set.js';
import { Speller } from './speller.js';
import { ValueBuilder } from './value-builder.js';

/** What a set holds besides its keys. */
interface Columns {
  readonly labels?: LabelBuilder;
  readonly values: readonly ValueBuilder[];
}

/**
 * Collects a server's items one at a time, in typed arrays, and settles repeated ids as they come.
 * Rows keep the order in which their ids first appeared.
 *
 * @example
 * ```ts
 * import { ServerSetBuilder } from 'pepsi-psi/core';
 *
 * const builder = new ServerSetBuilder({ duplicates: 'add' });
 * builder.add({ id: 'ann', value: '19.99' }).add({ id: 'ann', value: 5 });
 * console.log(builder.build().size); // 1
 * ```
 */
export class ServerSetBuilder {
  readonly #options: ServerSetOptions;
  readonly #ids: IdKind;
  readonly #policy: DuplicatePolicy;
  readonly #index: KeyIndex;
  readonly #key: Uint32Array;
  readonly #speller: Speller | undefined;
  readonly #eitherKey: EitherKeyRows | undefined;
  #columns: Columns | undefined;
  #offered = 0;
  /** Where each row first appeared, kept only if a repeat could conflict with it. */
  #places = new Float64Array(0);
  readonly #namedPlaces: string[] = [];

  /** @throws {@link PepsiError} `INVALID_OPTION`, or `UNSUPPORTED` for a set behind an oblivious PRF. */
  constructor(options: ServerSetOptions = {}) {
    checkSetOptions(options);
    if (oprfKeyOf(options) !== undefined) {
      throw new PepsiError(
        'UNSUPPORTED',
        'A set behind an oblivious PRF cannot take ids as they are: no query would find them. ' +
          'Use sealSet or updateOprfItems, from pepsi-psi/oprf.',
      );
    }
    this.#options = structuredClone(options);
    this.#ids = options.ids ?? 'text';
    this.#eitherKey = isEitherKey(options) ? new EitherKeyRows() : undefined;
    this.#policy = options.duplicates ?? 'refuse';
    this.#index = new KeyIndex(KEY_WORDS[this.#ids]);
    this.#key = new Uint32Array(KEY_WORDS[this.#ids]);
    const { annotations = {}, normalize = true } = this.#options;
    this.#speller = normalize ? Speller.forBuilding({ ids: this.#ids, annotations }) : undefined;
  }

  /** The number of distinct ids so far. */
  get size(): number {
    return this.#index.size;
  }

  /**
   * Adds an item. One that is refused leaves the builder as it was.
   *
   * @param where - Names the item in errors: a line number, or a description. Default: its position.
   * @throws {@link PepsiError} `INVALID_INPUT` if the item is malformed, has other parts than the
   *   rest, or conflicts with an earlier one.
   */
  add(item: ServerItem, where?: Place): this {
    this.#offered++;
    const place = where ?? -this.#offered;
    try {
      const spelled = this.#speller?.spellItem(item) ?? item;
      const parts = itemParts(this.#eitherKey?.nameItem(spelled) ?? spelled);
      if (this.#eitherKey?.isKeyless(parts.id)) return this;
      writeKey(this.#ids, parts.id, this.#key, 0);
      const columns = this.#columns ?? this.#makeColumns(parts);
      const values = readValues(columns, parts);
      const row = this.#index.find(this.#key);
      if (row < 0) this.#append(columns, parts.label, values, place);
      else this.#repeat(columns, row, parts.label, values);
      this.#columns = columns;
    } catch (error) {
      throw atPlace(error, place);
    }
    return this;
  }

  /**
   * The set of the items so far. It shares no memory with the builder.
   *
   * @throws {@link PepsiError} `INVALID_INPUT` if a sum over some items could leave 64 signed bits.
   */
  build(): ServerSet {
    const { size } = this;
    const { labels, values } = this.#columns ?? this.#makeColumns();
    this.#speller?.report();
    const set = {
      ids: this.#ids,
      size,
      keys: this.#index.toArray(),
      ...(labels && { labels: labels.build(size) }),
      values: values.map((column) => column.build(size)),
      annotations: { ...this.#options.annotations, ...this.#speller?.learned() },
    };
    return this.#eitherKey?.entries(set, set.annotations, this.#options.labelBytes) ?? set;
  }

  #makeColumns(first?: ItemParts): Columns {
    const { labelBytes, labels, values = Object.keys(first?.values ?? {}) } = this.#options;
    const lists = this.#policy === 'keep-labels';
    const labelled = labels ?? (lists || labelBytes !== undefined || first?.label !== undefined);
    return {
      labels: labelled ? new LabelBuilder(labelBytes, lists) : undefined,
      values: values.map((column) => new ValueBuilder(column)),
    };
  }

  #append(columns: Columns, label: ItemParts['label'], values: FixedPoint[], place: Place): void {
    const row = this.size;
    if (label) columns.labels?.set(row, label);
    setValues(columns, row, values);
    this.#index.append(this.#key);
    if (!label && values.length === 0) return;
    this.#places = withRoom(this.#places, row + 1);
    if (typeof place === 'string') this.#namedPlaces[row] = place;
    else this.#places[row] = place;
  }

  #repeat(columns: Columns, row: number, label: ItemParts['label'], values: FixedPoint[]): void {
    const policy = this.#policy;
    if (policy === 'first') return;
    if (policy === 'last') {
      if (label) columns.labels?.set(row, label);
      setValues(columns, row, values);
    } else if (policy === 'keep-labels') {
      if (!columns.values.every((column, at) => column.has(row, values[at]))) {
        throw this.#conflict(row, 'another value', 'first, last or add');
      }
      if (label) columns.labels?.extend(row, label);
    } else if (label && !columns.labels?.has(row, label)) {
      throw this.#conflict(row, 'another label', 'first, last or keep-labels');
    } else if (policy === 'add') {
      const sums = columns.values.map((column, at) => column.plus(row, values[at]));
      setValues(columns, row, sums);
    } else if (values.length > 0) {
      throw this.#conflict(row, 'a value of its own', 'first, last or add');
    }
  }

  #conflict(row: number, difference: string, policies: string): PepsiError {
    const earlier = describePlace(this.#namedPlaces[row] ?? this.#places[row]);
    return new PepsiError(
      'INVALID_INPUT',
      `The same id is in ${earlier}, with ${difference}. ` +
        `Remove one, or choose a policy for duplicates: ${policies}.`,
    );
  }
}

/** An item's values in column order, once it is known to have just the set's parts. */
function readValues(columns: Columns, { label, values }: ItemParts): FixedPoint[] {
  if (!label !== !columns.labels) {
    const message = label
      ? 'The item has a label, but the set has none.'
      : 'The item needs a label, as the set has labels. It may be empty.';
    throw new PepsiError('INVALID_INPUT', message);
  }
  if (
    Object.keys(values).length !== columns.values.length ||
    !columns.values.every(({ name }) => Object.hasOwn(values, name))
  ) {
    const expected = JSON.stringify(columns.values.map(({ name }) => name));
    const found = JSON.stringify(Object.keys(values));
    const message = `The set has the value columns ${expected}, but the item has ${found}.`;
    throw new PepsiError('INVALID_INPUT', message);
  }
  return columns.values.map((column) => column.parse(values[column.name]));
}

function setValues(columns: Columns, row: number, values: FixedPoint[]): void {
  for (let at = 0; at < values.length; at++) columns.values[at].set(row, values[at]);
}

/**
 * Makes a server's set from its items. If the options publish a normalizer, it is applied to them.
 *
 * @example
 * ```ts
 * import { createServerSet } from 'pepsi-psi/core';
 *
 * const names = createServerSet(['ann', 'bo', 'ann']);
 * const cards = createServerSet([{ id: 7, label: 'Ann', value: '19.99' }], { ids: 'uint32' });
 * console.log(names.size, cards.values[0].decimals); // 2 2
 * ```
 * @throws {@link PepsiError} `INVALID_INPUT` or `INVALID_OPTION`: see {@link ServerSetBuilder}.
 */
export function createServerSet(
  items: Iterable<ServerItem>,
  options?: ServerSetOptions,
): ServerSet {
  // A string is iterable too, and would become a set of its characters.
  if (typeof items === 'string' || typeof items?.[Symbol.iterator] !== 'function') {
    throw new PepsiError('INVALID_INPUT', 'The items must be an array or another iterable.');
  }
  const builder = new ServerSetBuilder(options);
  for (const item of items) builder.add(item);
  return builder.build();
}
