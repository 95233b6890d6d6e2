import { readdir, rm, type FileHandle } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { PepsiError } from 'pepsi-psi/core';
import { keepAccess } from './access.js';
import { errorCode, fileError } from './errors.js';
import { takeTurn } from './lock.js';
import { asidePath, restoreAside, swap } from './rename.js';
import { DRAFT_SUFFIX, resolveTarget, writeWhole } from './write-whole.js';

async function removeOtherDrafts(target: string, own: string): Promise<void> {
  const prefix = basename(target);
  for (const name of await readdir(dirname(target))) {
    const isDraft = name.startsWith(prefix) && DRAFT_SUFFIX.test(name.slice(prefix.length));
    if (!isDraft || name === basename(own)) continue;
    await rm(join(dirname(target), name), { force: true }).catch((error) => {
      // Windows lists a deleted file until it is closed, and refuses every use of it.
      if (errorCode(error) !== 'EPERM' || process.platform !== 'win32') throw error;
    });
  }
}

async function publish(draft: string, target: string): Promise<void> {
  try {
    await swap(draft, target);
  } catch (cause) {
    if (errorCode(cause) !== 'ENOENT') throw cause;
    const message = `Another process began to write ${target}, so this change was not made. Try again.`;
    throw new PepsiError('UNAVAILABLE', message, { cause });
  }
}

/**
 * Replaces a set's file all at once, in turn with other writers. A new file can be read by its owner
 * alone. It rejects only if the file is as it was.
 *
 * No change is lost even if two writers both believe they hold the lock. Each creates its draft,
 * deletes all others, and only then lets `write` read the old file. So of two that overlap, one has
 * no draft left to rename. The same step clears away what killed writers left.
 */
export async function replaceFile<T>(
  path: string,
  waitSeconds: number,
  write: (draft: FileHandle, target: string) => Promise<T>,
): Promise<T> {
  try {
    const target = await resolveTarget(path);
    let result!: T;
    const fill = async (draft: FileHandle, draftPath: string): Promise<void> => {
      await removeOtherDrafts(target, draftPath);
      await restoreAside(target);
      await rm(asidePath(target), { force: true });
      result = await write(draft, target);
      await keepAccess(draft, draftPath, target);
    };
    const endTurn = await takeTurn(target, waitSeconds);
    await writeWhole(target, fill, { secret: true, move: publish }).finally(endTurn);
    return result;
  } catch (error) {
    throw fileError(error, 'write', path);
  }
}
