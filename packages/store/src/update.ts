import type { FileHandle } from 'node:fs/promises';
import { checkKeys, PepsiError, ServerSetEditor } from 'pepsi-psi/core';
import type { EditCounts, EditOptions, Id, ServerItem, ServerSet } from 'pepsi-psi/core';
import { ChangeLog } from './change-log.js';
import { bytesOfRows, checkDistinct } from './distinct.js';
import { fileError } from './errors.js';
import { fillNormalized } from './normalizing.js';
import { readSet } from './read-set.js';
import { openSet, readRevision } from './read.js';
import { replaceFile } from './replace.js';
import { plainEdit, rewrite, type Edit } from './rewrite.js';
import type { ItemSink } from './save-items.js';
import { Scratch } from './scratch.js';
import { withSetFile } from './set-file.js';
import { waitOf, writeSet, type WriteOptions } from './write.js';

/**
 * The most ids that an update shows to be distinct. More would take many passes, and a repeat that
 * got past the checksum is copied, for `openSet` to refuse.
 */
const MOST_CHECKED_ROWS = 2 ** 20;

/** Changes to a set. Removals come first, so an id that is in both is replaced. */
export interface SetChanges {
  /** Items to add, with the same parts as those in the set. */
  readonly add?: Iterable<ServerItem> | AsyncIterable<ServerItem>;
  /** Ids to remove. One that is not in the set is counted, and is no error. */
  readonly remove?: Iterable<Id> | AsyncIterable<Id>;
}

/** Makes changes that depend on the set, which it finds in `editor.base`, all of it in memory. */
export type SetEdit = (editor: ServerSetEditor) => unknown;

/** Takes changes one at a time: removals first, then additions. */
export interface ChangeSink extends ItemSink {
  /** The set as it is. Its columns stay in the file, so only its size, formats and notes can be read. */
  readonly base: ServerSet;
  /** Removes an id, if the set has it. */
  remove(id: Id): void;
  /** Names where the next items come from. It starts the errors that are found after the last. */
  from(origin: string): void;
}

/** How to update a set. */
export interface UpdateOptions extends EditOptions, WriteOptions {
  /**
   * By default ids are spelled by the rules that the set publishes, and one that those refuse is
   * taken as given, with a warning. With `true` it fails the update, as in `pepsi update`. With
   * `false` all are taken as given. For a key of several columns, an id is the JSON array of its cells.
   */
  readonly normalize?: boolean;
}

/** What an update did. */
export interface UpdateResult extends EditCounts {
  /** The number of items afterwards. */
  readonly size: number;
  /** The revision afterwards. */
  readonly revision: string;
}

function fillFor(changes: SetChanges): (sink: ChangeSink) => Promise<void> {
  checkKeys(changes, ['add', 'remove'], "a set's changes");
  const { add = [], remove = [] } = changes;
  // A string is iterable too, and would stand for its characters.
  const isList = (list: unknown): boolean =>
    list instanceof Object && (Symbol.iterator in list || Symbol.asyncIterator in list);
  if (!isList(add) || !isList(remove)) {
    throw new PepsiError('INVALID_INPUT', 'add and remove must be arrays or other iterables.');
  }
  return async (sink) => {
    for await (const id of remove) sink.remove(id);
    for await (const item of add) sink.add(item);
  };
}

/**
 * Adds and removes items, all or nothing, without the original data. Updates of one set take turns,
 * across processes too, and readers are never blocked. Lists of changes take memory for themselves
 * alone; a {@link SetEdit} takes it for the old set and the new one.
 *
 * @example
 * ```ts
 * import { createServerSet } from 'pepsi-psi/core';
 * import { saveSet, updateSet } from 'pepsi-psi/store';
 *
 * await saveSet('users.set', createServerSet(['ann', 'bo', 'cy']));
 * const { size } = await updateSet('users.set', { add: ['di', 'eve'], remove: ['bo'] });
 * console.log(size); // 4
 * ```
 * @throws {@link PepsiError} as `openSet`, `saveSet` and `ServerSetBuilder` do. The stored set is
 *   then as it was.
 */
export async function updateSet(
  path: string,
  changes: SetChanges | SetEdit,
  options: UpdateOptions = {},
): Promise<UpdateResult> {
  if (typeof changes !== 'function') return updateItems(path, fillFor(changes), options);
  if (options.normalize) {
    throw new PepsiError('INVALID_OPTION', 'normalize needs lists of changes, or updateItems.');
  }
  return update(path, options, async (draft, target, editOptions) => {
    const editor = new ServerSetEditor((await openSet(target)).set, editOptions);
    await changes(editor);
    const set = editor.build();
    return { ...editor.counts, size: set.size, revision: await writeSet(draft, set) };
  });
}

/**
 * As {@link updateSet}, for changes that come one at a time. It takes memory for the changes alone,
 * whatever the size of the set. Most faults in items are found only after the last has been added.
 *
 * @param fill - Makes every change.
 * @example
 * ```ts
 * import { saveItems, updateItems } from 'pepsi-psi/store';
 *
 * await saveItems('users.set', (sink) => sink.add('ann'));
 * const { added } = await updateItems('users.set', (sink) => {
 *   for (let number = 0; number < 1000; number++) sink.add(`user-${number}`);
 * });
 * console.log(added); // 1000
 * ```
 * @throws {@link PepsiError} as {@link updateSet} does.
 */
export async function updateItems(
  path: string,
  fill: (sink: ChangeSink) => unknown,
  options: UpdateOptions = {},
): Promise<UpdateResult> {
  return updateWith(path, fill, options, async (log, editOptions) => plainEdit(log, editOptions));
}

/** As {@link updateItems}, with a choice of how the changes are made once all are known. */
export async function updateWith(
  path: string,
  fill: (sink: ChangeSink) => unknown,
  options: UpdateOptions,
  editFor: (log: ChangeLog, options: EditOptions, base: ServerSet) => Promise<Edit>,
): Promise<UpdateResult> {
  return update(path, options, (draft, target, editOptions) =>
    withSetFile(target, async (...file) => {
      const old = await readSet(target, 0, ...file);
      const { keyFile } = old;
      if (keyFile && keyFile.rows <= MOST_CHECKED_ROWS) {
        await checkDistinct(keyFile, bytesOfRows(2 * keyFile.rows, keyFile.words));
      }
      const scratch = new Scratch(target);
      try {
        const log = new ChangeLog(old.set, scratch);
        const sink: ChangeSink = {
          base: old.set,
          remove: (id) => log.remove(id),
          add: (item, where) => log.add(item, where),
          from: (origin) => void (log.origin = origin),
        };
        await fillNormalized(sink, fill, options.normalize);
        return await rewrite(draft, old, await editFor(log, editOptions, old.set));
      } catch (error) {
        throw fileError(error, 'write', path);
      } finally {
        scratch.close();
      }
    }),
  );
}

async function update(
  path: string,
  options: UpdateOptions,
  write: (draft: FileHandle, target: string, options: EditOptions) => Promise<UpdateResult>,
): Promise<UpdateResult> {
  checkKeys(options, ['duplicates', 'labelBytes', 'normalize', 'waitSeconds'], 'updateSet');
  const { duplicates, labelBytes, normalize } = options;
  // Refuses a wrong path before any lock or draft is put beside it.
  await readRevision(path);
  return replaceFile(path, waitOf(options), (draft, target) =>
    write(draft, target, { duplicates, labelBytes, normalize }),
  );
}
