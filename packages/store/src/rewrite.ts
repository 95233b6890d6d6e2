/**
 * An update in two passes over the old file. The first copies the rows that the changes name into a
 * small set, which an ordinary editor then changes. The second writes the old rows with that
 * editor's result in place of the copied ones. So the rules of an edit are stated once, in core.
 */
import type { FileHandle } from 'node:fs/promises';
import { setImmediate } from 'node:timers/promises';
import { ServerSetEditor, type EditCounts, type EditOptions, type ServerSet } from 'pepsi-psi/core';
import { checkSumRange, KEY_CHUNK_ROWS, KEY_WORDS, openKeys, partsOf, spliceSets } from '#core';
import type { RowRun, SumRange } from '#core';
import type { ChangeLog } from './change-log.js';
import { headerOf, type Header } from './header.js';
import { writeParts } from './write.js';

/** How changes find their rows in a stored set, and what they do to it. */
export interface Edit extends Pick<ChangeLog, 'fateOf'> {
  /** Changes the rows that have a fate. Those that are left keep their order, and new ones follow. */
  apply(excerpt: ServerSet): Promise<{ readonly edited: ServerSet; readonly counts: EditCounts }>;
  /** If all labels must have the length of the limit: some rows, with theirs brought to it. */
  lengthen?(part: ServerSet, limit: number): ServerSet;
}

/** The edit of a set that has its ids and labels as they were given. */
export function plainEdit(log: ChangeLog, options: EditOptions): Edit {
  return {
    fateOf: (keys, row) => log.fateOf(keys, row),
    async apply(excerpt) {
      const editor = new ServerSetEditor(excerpt, { ...options, normalize: false });
      await log.replay(editor);
      return { edited: editor.build(), counts: editor.counts };
    },
  };
}

/** A set in parts that are in memory, each valid until the next is asked for. */
async function* smallPartsOf(set: ServerSet): AsyncGenerator<ServerSet> {
  if (set.dataSource) {
    yield* partsOf(set);
    return;
  }
  const { ids, labels, values, annotations } = set;
  const readKeys = await openKeys(set);
  for (let chunk = 0; chunk * KEY_CHUNK_ROWS < set.size; chunk++) {
    const keys = readKeys(chunk);
    yield { ids, size: keys.length / KEY_WORDS[ids], keys, labels, values, annotations };
  }
}

/** The rows that the changes name, in their order. */
async function excerptOf(base: ServerSet, edit: Edit): Promise<ServerSet> {
  const found: RowRun[] = [];
  for await (const part of smallPartsOf(base)) {
    const rows: RowRun[] = [];
    for (let row = 0; row < part.size; row++) {
      if (edit.fateOf(part.keys, row)) rows.push({ set: part, start: row, end: row + 1 });
    }
    if (rows.length > 0) found.push({ set: joined(rows, base), start: 0, end: rows.length });
    await setImmediate();
  }
  return joined(found, base);
}

const joined = (runs: readonly RowRun[], shape: ServerSet): ServerSet =>
  spliceSets(() => runs, shape);

/** @param edited - What became of the excerpt: its rows that are left, and then the new ones. */
async function* newPartsOf(
  base: ServerSet,
  edit: Edit,
  edited: ServerSet,
): AsyncGenerator<ServerSet> {
  let taken = 0;
  for await (const old of smallPartsOf(base)) {
    const part = (edited.labels && edit.lengthen?.(old, edited.labels.limit)) ?? old;
    const runs: RowRun[] = [];
    let start = 0;
    for (let row = 0; row < part.size; row++) {
      const fate = edit.fateOf(part.keys, row);
      if (fate === undefined) continue;
      runs.push({ set: part, start, end: row });
      if (fate === 'repeated') runs.push({ set: edited, start: taken, end: ++taken });
      start = row + 1;
    }
    yield joined([...runs, { set: part, start, end: part.size }], edited);
  }
  yield joined([{ set: edited, start: taken, end: edited.size }], edited);
}

async function* withSumsChecked(parts: AsyncIterable<ServerSet>): AsyncGenerator<ServerSet> {
  let ranges: SumRange[] = [];
  for await (const part of parts) {
    ranges = part.values.map((column, at) => checkSumRange(column, ranges[at]));
    yield part;
  }
}

/**
 * Writes a changed set into an empty file.
 *
 * @param old - The set as it is, with its columns left in its file.
 * @internal
 */
export async function rewrite(
  draft: FileHandle,
  old: { readonly set: ServerSet; readonly header: Header },
  edit: Edit,
): Promise<EditCounts & { size: number; revision: string }> {
  const excerpt = await excerptOf(old.set, edit);
  const { edited, counts } = await edit.apply(excerpt);

  const [whole, before, after] = [old.header, headerOf(excerpt), headerOf(edited)];
  const size = whole.size - before.size + after.size;
  const labels = after.labels && {
    ...after.labels,
    bytes: edit.lengthen
      ? size * after.labels.limit
      : whole.labels!.bytes - before.labels!.bytes + after.labels.bytes,
  };
  const parts = withSumsChecked(newPartsOf(old.set, edit, edited));
  const revision = await writeParts(draft, { ...after, size, labels }, parts);
  return { ...counts, size, revision };
}
