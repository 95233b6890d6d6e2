import { randomBytes } from 'node:crypto';
import { link, mkdir, open, readFile, rename, rm, stat } from 'node:fs/promises';
import { getSystemErrorMap } from 'node:util';
import { PepsiError } from 'pepsi-psi/core';

/** How {@link writeWhole} treats the file. */
export interface WriteMode {
  /** Whether only the owner may read it. */
  readonly secret?: boolean;
  /** Whether a file that is already there is kept. */
  readonly keepExisting?: boolean;
  /** Runs once the bytes are safely on disk, and before the file appears. If it fails, none does. */
  readonly first?: () => Promise<void>;
}

/** A failure of the file system, in words. */
export function fileError(action: string, path: string, cause: unknown): PepsiError {
  const { errno = 0, message } = cause as NodeJS.ErrnoException;
  const reason = getSystemErrorMap().get(errno)?.[1] ?? message;
  return new PepsiError('INVALID_INPUT', `Cannot ${action} ${path}: ${reason}.`, { cause });
}

/** @throws {@link PepsiError} `INVALID_INPUT`, naming the file. */
export function readWhole(path: string): Promise<Buffer> {
  return readFile(path).catch((cause) => {
    throw fileError('read', path, cause);
  });
}

/** The one word in a file, as an editor or PowerShell's `>` may have saved it. */
export function decodeShortText(bytes: Buffer): string {
  const encoding = { fffe: 'utf-16le', feff: 'utf-16be' }[bytes.toString('hex', 0, 2)];
  return new TextDecoder(encoding).decode(bytes).trim();
}

/**
 * Writes a file so that it appears complete or not at all.
 *
 * @returns False if `keepExisting` is set and there was such a file.
 * @throws {@link PepsiError} `INVALID_INPUT`, naming the file.
 */
export async function writeWhole(
  path: string,
  content: Uint8Array | string,
  { secret, keepExisting, first }: WriteMode = {},
): Promise<boolean> {
  const existing = await stat(path).catch(() => undefined);
  if (existing && !existing.isFile()) {
    throw new PepsiError('INVALID_INPUT', `Cannot write ${path}: it is not a regular file.`);
  }
  if (existing && keepExisting) return false;
  const draft = `${path}.${randomBytes(8).toString('hex')}.part`;
  try {
    const file = await open(draft, 'wx', secret ? 0o600 : 0o666);
    try {
      await file.writeFile(content);
      await file.sync();
    } finally {
      await file.close();
    }
    await first?.();
    if (keepExisting) return await linkIfAbsent(draft, path);
    await rename(draft, path);
    return true;
  } catch (cause) {
    throw cause instanceof PepsiError ? cause : fileError('write', path, cause);
  } finally {
    await rm(draft, { force: true }).catch(() => {});
  }
}

/**
 * Makes a folder unless it is there.
 *
 * @throws {@link PepsiError} `INVALID_INPUT`, naming the folder.
 */
export async function makeFolder(path: string): Promise<void> {
  await mkdir(path, { recursive: true }).catch((cause) => {
    throw fileError('write', path, cause);
  });
}

/** Of two writers, exactly one wins; except where there are no links, as on a FAT memory stick. */
async function linkIfAbsent(draft: string, path: string): Promise<boolean> {
  try {
    await link(draft, path);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EEXIST') return false;
    await rename(draft, path);
  }
  return true;
}

/** Runs a step that reads a file's bytes, and names the file if they are refused. */
export async function aboutFile<T>(path: string, step: () => T | Promise<T>): Promise<T> {
  try {
    return await step();
  } catch (cause) {
    if (!(cause instanceof PepsiError) || !/_(MESSAGE|VERSION)$/.test(cause.code)) throw cause;
    throw new PepsiError(cause.code, `${path}: ${cause.message}`, { cause });
  }
}
