/** The one way in which a file is written: a draft is filled, flushed, and moved into place. */
import { randomBytes } from 'node:crypto';
import type { BigIntStats } from 'node:fs';
import { link, open, realpath, rm, stat, type FileHandle } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { PepsiError } from 'pepsi-psi/core';
import { keepAccess } from './access.js';
import { errorCode, fileError, unlessAbsent } from './errors.js';
import { renamePatiently } from './rename.js';

/** What follows a file's name in the name of one of its drafts. */
export const DRAFT_SUFFIX = /^\.[0-9a-f]{16}\.tmp$/;

/** How a file system says that it has no way to flush a directory. */
const CANNOT_FLUSH = ['EINVAL', 'ENOTSUP', 'ENOSYS', 'EBADF', 'EISDIR', 'EPERM', 'EACCES'];

/** How it says that it has no hard links, as on a FAT memory stick. */
const CANNOT_LINK = ['EPERM', 'ENOTSUP', 'ENOSYS', 'EISDIR', 'EINVAL', 'EACCES'];

/** Fills a draft, which is open for reading too. */
export type Fill = (draft: FileHandle, draftPath: string) => Promise<void>;

/** How {@link writeWhole} treats the file. */
export interface WriteMode {
  /** Whether only the owner may read it. Otherwise a file that is replaced keeps its readers. */
  readonly secret?: boolean;
  /** Whether a file that is already there is kept. Of two such writers, exactly one wins. */
  readonly keepExisting?: boolean;
  /** Runs once the bytes are safely on disk, and before the file appears. If it fails, none does. */
  readonly first?: () => Promise<void>;
  /** Puts the draft in the file's place. Default: a rename. */
  readonly move?: (draft: string, target: string) => Promise<void>;
}

/** Follows links, so that all names of a file are one, and a link is not replaced by a file. */
export async function resolveTarget(path: string): Promise<string> {
  return (
    (await unlessAbsent(realpath(path))) ?? join(await realpath(dirname(path)), basename(path))
  );
}

/**
 * Writes a file so that it appears complete or not at all. It rejects only if the file is as it
 * was: nothing that fails after the move counts as a failure.
 *
 * @returns False if `keepExisting` is set and there was such a file.
 * @throws {@link PepsiError} `INVALID_INPUT` if the path is unusable; `UNAVAILABLE` if the disk fails.
 */
export async function writeWhole(
  path: string,
  content: Uint8Array | string | Fill,
  { secret, keepExisting, first, move = renamePatiently }: WriteMode = {},
): Promise<boolean> {
  let draft: string | undefined;
  try {
    const existing = await unlessAbsent(stat(path));
    if (existing && !existing.isFile()) {
      throw new PepsiError('INVALID_INPUT', `Cannot write ${path}: it is not a regular file.`);
    }
    if (existing && keepExisting) return false;
    const target = await resolveTarget(path);
    draft = `${target}.${randomBytes(8).toString('hex')}.tmp`;
    const fill: Fill = async (file, draftPath) => {
      await (typeof content === 'function' ? content(file, draftPath) : file.writeFile(content));
      if (existing && !secret) await keepAccess(file, draftPath, target);
    };
    const written = await writeDraft(draft, fill, secret || existing ? 0o600 : 0o666);
    await first?.();
    try {
      await (keepExisting ? linkOrMove(draft, target, move) : move(draft, target));
    } catch (error) {
      // A network file system may do as it was told, lose its reply, and fail the repeated call.
      if (!(await isAt(target, written))) {
        if (keepExisting && errorCode(error) === 'EEXIST') return false;
        throw error;
      }
    }
    await flushDirectory(target);
    return true;
  } catch (error) {
    throw fileError(error, 'write', path);
  } finally {
    if (draft !== undefined) await rm(draft, { force: true }).catch(() => {});
  }
}

async function writeDraft(draft: string, fill: Fill, mode: number): Promise<BigIntStats> {
  const file = await open(draft, 'wx+', mode);
  try {
    await fill(file, draft);
    await file.sync();
    return await file.stat({ bigint: true });
  } finally {
    await file.close();
  }
}

async function linkOrMove(
  draft: string,
  target: string,
  move: NonNullable<WriteMode['move']>,
): Promise<void> {
  try {
    await link(draft, target);
  } catch (error) {
    if (!CANNOT_LINK.includes(errorCode(error) ?? '')) throw error;
    await move(draft, target);
  }
}

async function isAt(target: string, { ino, size, mtimeNs }: BigIntStats): Promise<boolean> {
  const found = await stat(target, { bigint: true }).catch(() => undefined);
  return found?.ino === ino && found.size === size && found.mtimeNs === mtimeNs;
}

/** A move survives a power cut only once its directory is flushed. Readers see it either way. */
async function flushDirectory(target: string): Promise<void> {
  try {
    const directory = await open(dirname(target));
    await directory.sync().finally(() => directory.close().catch(() => {}));
  } catch (error) {
    const code = errorCode(error) ?? '';
    if (CANNOT_FLUSH.includes(code)) return;
    process.emitWarning(
      `${target} was written, but its directory was not flushed (${code}). ` +
        'A power cut soon could undo the change.',
      { code: 'PEPSI_NOT_FLUSHED' },
    );
  }
}
