import { readdir, stat } from 'node:fs/promises';
import { extname, join } from 'node:path';
import { inputError, unreadable } from './problems.js';

/**
 * What Spark and Hadoop write beside parts, such as `_SUCCESS` and `.part-0.crc`, though `_day=1` is
 * a partition. Then the lock files and backups of editors, and what Windows leaves in folders.
 */
const NOT_A_PART = /^\.|^_[^=]*$|^~\$|~$|^(thumbs\.db|desktop\.ini)$/i;

const ORDER = new Intl.Collator('en', { numeric: true });

/** These tables keep files whose rows are gone. Only their logs say which. */
const LOGS = ['_delta_log', '.hoodie'];

async function filesIn(folder: string): Promise<string[]> {
  const entries = await readdir(folder, { withFileTypes: true });
  if (entries.some(({ name }) => LOGS.includes(name))) {
    const message = 'This is a Delta or Hudi table, whose files may hold deleted rows. Export it.';
    throw inputError({ file: folder }, message);
  }
  const parts = entries.filter(({ name }) => !NOT_A_PART.test(name));
  parts.sort((a, b) => ORDER.compare(a.name, b.name));
  const found: string[][] = [];
  for (const entry of parts) {
    const path = join(folder, entry.name);
    found.push(entry.isDirectory() ? await filesIn(path) : [path]);
  }
  return found.flat();
}

/** The ending that says what a part is. A number, as in `export.001`, says nothing. */
const endingOf = (file: string): string =>
  extname(file.toLowerCase().replace(/\.gz$/, '')).replace(/^\.\d+$/, '');

/** The files that a path stands for: itself, or the parts in a folder and below, in order. */
export async function partsOf(path: string): Promise<string[]> {
  let parts: string[];
  try {
    if (path === '-' || !(await stat(path)).isDirectory()) return [path];
    parts = await filesIn(path);
  } catch (cause) {
    throw unreadable(path, cause);
  }
  if (parts.length === 0) throw inputError({ file: path }, 'The folder has no files to read.');
  const stranger = parts.find((part) => endingOf(part) !== endingOf(parts[0]));
  if (stranger === undefined) return parts;
  throw inputError(
    { file: path },
    `The parts of a table are of one kind, but the folder has ${parts[0]} and ${stranger}. ` +
      'Move what is no part, or start its name with "_".',
  );
}
