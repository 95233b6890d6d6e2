import { randomBytes } from 'node:crypto';
import { link, mkdir, open, readFile, rename, rm, stat } from 'node:fs/promises';
import { resolve } from 'node:path';
import { getSystemErrorMap } from 'node:util';
import { PepsiError } from 'pepsi-psi/core';

/** How {@link writeWhole} treats the file. */
export interface WriteMode {
  /** Whether only the owner may read it. */
  readonly secret?: boolean;
  /** Whether a file that is already there is kept. */
  readonly keepExisting?: boolean;
}

function fileError(action: string, path: string, cause: unknown): PepsiError {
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
  { secret, keepExisting }: WriteMode = {},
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
    if (keepExisting) return await linkIfAbsent(draft, path);
    await rename(draft, path);
    return true;
  } catch (cause) {
    throw fileError('write', path, cause);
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

/** Refuses outputs that would replace an input, or each other. */
export async function checkOutputs(
  outputs: readonly string[],
  inputs: readonly string[],
): Promise<void> {
  const identify = (path: string): Promise<string> =>
    stat(path, { bigint: true }).then(
      ({ dev, ino }) => `${dev}:${ino}`,
      () => resolve(path),
    );
  const taken = new Set(await Promise.all(inputs.map(identify)));
  for (const path of outputs) {
    const identity = await identify(path);
    if (taken.has(identity)) {
      throw new PepsiError('INVALID_OPTION', `${path} is named twice, and would be overwritten.`);
    }
    taken.add(identity);
  }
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
