import { open, stat } from 'node:fs/promises';
import { PepsiError, type ErrorCode } from 'pepsi-psi/core';
import { fileError, unlessAbsent } from './errors.js';
import { setVersionIn, VERSIONS } from './format.js';

/** Enough of a file to tell its kind. */
const HEAD_BYTES = 128;

/** A kind of file that the library writes. */
export interface FileKind {
  readonly name: string;
  readonly isOne: (head: Buffer) => boolean;
  /** Of the refusal. */
  readonly code: ErrorCode;
}

/**
 * Refuses a path that holds anything but an empty file or an earlier one of this kind. A slip such as
 * `--out customers.csv` must not cost the user a file.
 */
export async function checkReplaceable(
  path: string,
  { name, isOne, code }: FileKind,
): Promise<void> {
  try {
    const stats = await unlessAbsent(stat(path));
    if (stats === undefined) return;
    if (stats.isFile()) {
      const head = await headOf(path);
      if (head.length === 0 || isOne(head)) return;
    }
    const message = `${path} exists and is not a ${name}. Remove it, or choose another name.`;
    throw new PepsiError(stats.isFile() ? code : 'INVALID_INPUT', message);
  } catch (error) {
    throw fileError(error, 'write', path);
  }
}

/** Whether a path holds a set behind an oblivious PRF, even a damaged one. One of an unknown version may be. */
export async function isSealed(path: string): Promise<boolean> {
  try {
    const isFile = (await unlessAbsent(stat(path)))?.isFile() ?? false;
    const version = isFile ? (setVersionIn(await headOf(path)) ?? 0) : 0;
    return version > VERSIONS.plain && version !== VERSIONS.eitherKey;
  } catch (error) {
    throw fileError(error, 'write', path);
  }
}

async function headOf(path: string): Promise<Buffer> {
  const file = await open(path);
  const read = await file.read(Buffer.alloc(HEAD_BYTES)).finally(() => file.close());
  return read.buffer.subarray(0, read.bytesRead);
}
