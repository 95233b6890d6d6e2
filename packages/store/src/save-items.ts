import { setImmediate } from 'node:timers/promises';
import { ServerSetBuilder } from 'pepsi-psi/core';
import type {
  IdKind,
  Place,
  ServerItem,
  ServerSet,
  ServerSetOptions,
  ValueFormat,
} from 'pepsi-psi/core';
import { isEitherKey, isNormalizing, Speller } from '#core';
import { Buckets, ItemBucket } from './buckets.js';
import { named } from './errors.js';
import type { Header } from './header.js';
import { KeyBucket } from './key-bucket.js';
import { Pieces } from './pieces.js';
import { replaceFile } from './replace.js';
import { Scratch, type Kept } from './scratch.js';
import { checkSetPath, saveSet, waitOf, writeSections, type WriteOptions } from './write.js';

/** Takes items one at a time, as a `ServerSetBuilder` does. */
export interface ItemSink {
  /**
   * Adds one item to the set.
   *
   * @param where - Names the item in errors: a line number, or a description. Default: its position.
   */
  add(item: ServerItem, where?: Place): void;
}

/** How to build a set and write it. */
export interface SaveItemsOptions extends ServerSetOptions, WriteOptions {
  /** Where the items come from, such as a file's name. It starts the errors about them. */
  readonly origin?: string;
  /** Gives more annotations once every item has been added, for notes that depend on them all. */
  readonly annotate?: () => Readonly<Record<string, string>>;
}

/** What was stored. */
export interface SavedSet {
  /** As `openSet` will give it. */
  readonly revision: string;
  /** The number of distinct ids. */
  readonly size: number;
  /** How the ids are compared. */
  readonly ids: IdKind;
  /** The public length of the labels, or `null` without labels. */
  readonly labelBytes: number | null;
  /** The number columns. */
  readonly values: readonly ValueFormat[];
  /** The public notes. */
  readonly annotations: Readonly<Record<string, string>>;
}

/**
 * Builds and stores a set of any size, with about a thousandth of it in memory at a time. The items
 * pass through a scratch file beside `path`.
 *
 * The set is the one that `createServerSet` would make, but a large one has its rows in another
 * order, which the items alone decide. Faults in items are found only after the last has been added.
 * A set that matches on either of two keys is built in memory, since any two rows may share a key.
 *
 * @param fill - Adds every item.
 * @example
 * ```ts
 * import { saveItems } from 'pepsi-psi/store';
 *
 * const { size } = await saveItems('users.set', (sink) => {
 *   for (let number = 0; number < 100_000; number++) sink.add(`user-${number}`);
 * });
 * console.log(size); // 100000
 * ```
 * @throws {@link PepsiError} As `saveSet` and `ServerSetBuilder` do. The path is then as it was.
 */
export async function saveItems(
  path: string,
  fill: (sink: ItemSink) => unknown,
  options: SaveItemsOptions = {},
): Promise<SavedSet> {
  return (isEitherKey(options) ? saveWhole : saveConverted)(path, fill, options);
}

async function saveWhole(
  path: string,
  fill: (sink: ItemSink) => unknown,
  { origin, annotate, waitSeconds, ...options }: SaveItemsOptions,
): Promise<SavedSet> {
  const writing = { waitSeconds: waitOf({ waitSeconds }) };
  const builder = new ServerSetBuilder(options);
  await checkSetPath(path);
  await fill({ add: (item, where) => void builder.add(item, where) });
  const set = named(origin, ': ', () => builder.build());
  const annotations = { ...set.annotations, ...annotate?.() };
  return {
    revision: await saveSet(path, { ...set, annotations }, writing),
    size: set.size,
    ids: set.ids,
    labelBytes: set.labels?.limit ?? null,
    values: set.values.map(({ name, decimals }) => ({ name, decimals })),
    annotations,
  };
}

/**
 * Makes the parts that are stored from those that the items gave, once all are free of faults.
 *
 * @param header - Describes the whole that the given parts make up.
 */
export type Convert = (parts: Iterable<ServerSet>, header: Header) => AsyncIterable<ServerSet>;

/** As {@link saveItems}, with a step between building the set and writing it. */
export async function saveConverted(
  path: string,
  fill: (sink: ItemSink) => unknown,
  options: SaveItemsOptions,
  convert?: Convert,
): Promise<SavedSet> {
  const { origin, annotate, waitSeconds, normalize, ...given } = options;
  // Ids are spelled before they go into buckets, so that two spellings of one meet.
  const setOptions = { ...given, normalize: false };
  const wait = waitOf({ waitSeconds });
  const probe = new ServerSetBuilder(setOptions);
  const { ids: kind = 'text', annotations: notes = {} } = setOptions;
  const speller = isNormalizing(normalize)
    ? Speller.forBuilding({ ids: kind, annotations: notes })
    : undefined;
  await checkSetPath(path);
  const scratch = new Scratch(path);
  try {
    const buckets = new Buckets(() => {
      const { labels, values } = probe.build();
      const isBare = labels === undefined && values.length === 0;
      return () => (isBare ? new KeyBucket(scratch, kind) : new ItemBucket(scratch));
    });
    let offered = 0;
    await fill({
      add(written, where) {
        const item = speller?.spellItem(written) ?? written;
        offered++;
        // Options that are left open follow the first item: the first of all, not of each bucket.
        if (probe.size === 0) probe.add(item, where);
        buckets.add(item, where ?? -offered);
      },
    });
    speller?.report();
    const first = named(origin, ': ', () => probe.build());
    const { values = first.values.map(({ name }) => name) } = setOptions;
    const annotations = { ...first.annotations, ...speller?.learned(), ...annotate?.() };
    const common = { ...setOptions, labels: first.labels !== undefined, values, annotations };

    const keep = <T>(value: T): Kept<T> => (buckets.split ? scratch.keep(value) : () => value);
    let pieces = new Pieces(keep);
    const built: Kept<ServerSet>[] = [];
    for (const part of buckets.build(common, origin)) {
      pieces.add(part);
      if (convert) built.push(keep(part));
      await setImmediate();
    }
    let header = named(origin, ': ', () => pieces.header());
    if (convert) {
      pieces = new Pieces(keep);
      for await (const part of convert(readEach(built), header)) pieces.add(part);
      header = pieces.header();
    }
    const revision = await replaceFile(path, wait, (draft) =>
      writeSections(draft, header, pieces.sections(header)),
    );
    const { size, ids, labels } = header;
    return {
      revision,
      size,
      ids,
      labelBytes: labels?.limit ?? null,
      values: header.values,
      annotations: { ...annotations, ...Object.fromEntries(header.annotations) },
    };
  } finally {
    scratch.close();
  }
}

function* readEach<T>(kept: readonly Kept<T>[]): Generator<T> {
  for (const read of kept) yield read();
}
