import { checkKeys, PepsiError, ServerSetEditor } from 'pepsi-psi/core';
import type { EditCounts, EditOptions, Id, ServerItem } from 'pepsi-psi/core';
import { openSet, readRevision } from './read.js';
import { replaceFile } from './replace.js';
import { waitOf, writeSet, type WriteOptions } from './write.js';

/** Changes to a set. Removals come first, so an id that is in both is replaced. */
export interface SetChanges {
  /** Items to add, with the same parts as those in the set. */
  readonly add?: Iterable<ServerItem> | AsyncIterable<ServerItem>;
  /** Ids to remove. One that is not in the set is counted, and is no error. */
  readonly remove?: Iterable<Id> | AsyncIterable<Id>;
}

/** Makes changes that depend on the set, which it finds in `editor.base`. */
export type SetEdit = (editor: ServerSetEditor) => unknown;

/** How to update a set. */
export interface UpdateOptions extends EditOptions, WriteOptions {}

/** What an update did. */
export interface UpdateResult extends EditCounts {
  /** The number of items afterwards. */
  readonly size: number;
  /** The revision afterwards. */
  readonly revision: string;
}

function editFor(changes: SetChanges): SetEdit {
  checkKeys(changes, ['add', 'remove'], "a set's changes");
  const { add = [], remove = [] } = changes;
  // A string is iterable too, and would stand for its characters.
  const isList = (list: unknown): boolean =>
    list instanceof Object && (Symbol.iterator in list || Symbol.asyncIterator in list);
  if (!isList(add) || !isList(remove)) {
    throw new PepsiError('INVALID_INPUT', 'add and remove must be arrays or other iterables.');
  }
  return async (editor) => {
    for await (const id of remove) editor.remove(id);
    for await (const item of add) editor.add(item);
  };
}

/**
 * Adds and removes items, all or nothing, without the original data. Updates of one set take turns,
 * across processes too, and readers are never blocked.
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
  checkKeys(options, ['duplicates', 'labelBytes', 'waitSeconds'], 'updateSet');
  const { duplicates, labelBytes } = options;
  const edit = typeof changes === 'function' ? changes : editFor(changes);
  // Refuses a wrong path before any lock or draft is put beside it.
  await readRevision(path);
  return replaceFile(path, waitOf(options), async (draft, target) => {
    const editor = new ServerSetEditor((await openSet(target)).set, { duplicates, labelBytes });
    await edit(editor);
    const set = editor.build();
    return { ...editor.counts, size: set.size, revision: await writeSet(draft, set) };
  });
}
