import { randomBytes } from 'node:crypto';
import { open, readdir, realpath, rename, rm, stat, type FileHandle } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { PepsiError } from 'pepsi-psi/core';
import { errorCode, fileError } from './errors.js';
import { takeTurn } from './lock.js';

const DRAFT_SUFFIX = /^\.[0-9a-f]{16}\.tmp$/;

/** Follows links, so that every name of a set has one lock and a link is not replaced by a file. */
async function resolve(path: string): Promise<string> {
  try {
    return await realpath(path);
  } catch (error) {
    if (errorCode(error) !== 'ENOENT') throw error;
    return join(await realpath(dirname(path)), basename(path));
  }
}

async function removeOtherDrafts(target: string, own: string): Promise<void> {
  const prefix = basename(target);
  for (const name of await readdir(dirname(target))) {
    const isDraft = name.startsWith(prefix) && DRAFT_SUFFIX.test(name.slice(prefix.length));
    if (isDraft && name !== basename(own)) await rm(join(dirname(target), name), { force: true });
  }
}

/** Passes on the old file's owner and group, since a server may read it under another account. */
async function keepAccess(draft: FileHandle, target: string): Promise<void> {
  try {
    const { uid, gid, mode } = await stat(target);
    await draft.chown(uid, gid).catch(() => draft.chown(-1, gid));
    await draft.chmod(mode & 0o660);
  } catch {
    // There is no old file, or its group is not ours to give. The draft stays its owner's alone.
  }
}

async function publish(draft: string, target: string): Promise<void> {
  try {
    await rename(draft, target);
  } catch (cause) {
    if (errorCode(cause) !== 'ENOENT') throw cause;
    const message = `Another process began to write ${target}, so this change was not made. Try again.`;
    throw new PepsiError('UNAVAILABLE', message, { cause });
  }
  // The rename survives a power cut only once its directory is flushed. Windows has no such call.
  if (process.platform === 'win32') return;
  const directory = await open(dirname(target));
  await directory.sync().finally(() => directory.close());
}

/**
 * Replaces a file all at once: `write` fills a draft, which is flushed and then renamed. A new file
 * can be read by its owner alone.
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
    const target = await resolve(path);
    const draft = `${target}.${randomBytes(8).toString('hex')}.tmp`;
    const endTurn = await takeTurn(target, waitSeconds);
    try {
      const file = await open(draft, 'wx', 0o600);
      let result: T;
      try {
        await removeOtherDrafts(target, draft);
        result = await write(file, target);
        await keepAccess(file, target);
        await file.sync();
      } finally {
        await file.close();
      }
      await publish(draft, target);
      return result;
    } finally {
      await rm(draft, { force: true }).finally(endTurn);
    }
  } catch (error) {
    throw fileError(error, 'write', path);
  }
}
