import { open, stat, type FileHandle } from 'node:fs/promises';
import { checkKeys, PepsiError, type ServerSet } from 'pepsi-psi/core';
import { checkServerSet } from '#core';
import { errorCode, fileError } from './errors.js';
import { CHECKSUM_AT, chunksOf, encodePreamble, MAGIC, startChecksum } from './format.js';
import { encodeHeader, headerOf, type Header } from './header.js';
import { replaceFile } from './replace.js';

/** How to write a set. */
export interface WriteOptions {
  /** How long to wait while another process writes the same set. Default: 60. */
  readonly waitSeconds?: number;
}

/** The wait that the options ask for. */
export function waitOf({ waitSeconds = 60 }: WriteOptions): number {
  if (typeof waitSeconds === 'number' && waitSeconds >= 0) return waitSeconds;
  throw new PepsiError('INVALID_OPTION', 'waitSeconds must be a number, zero or more.');
}

/** A set's columns, as the file has them. */
export function* sectionsOf({ size, keys, values, labels }: ServerSet): Generator<ArrayBufferView> {
  yield keys;
  for (const column of values) yield column.values;
  if (labels === undefined) return;
  yield new Uint16Array(size).map((_, row) => labels.offsets[row + 1] - labels.offsets[row]);
  yield labels.bytes;
}

/**
 * Writes a valid set into an empty file, and returns its revision.
 *
 * @internal Left out of the declarations, which would otherwise need Node's types.
 */
export async function writeSet(file: FileHandle, set: ServerSet): Promise<string> {
  return writeSections(file, headerOf(set), sectionsOf(set));
}

/**
 * As {@link writeSet}, for columns that come piece by piece.
 *
 * @internal
 */
export async function writeSections(
  file: FileHandle,
  header: Header,
  sections: Iterable<ArrayBufferView>,
): Promise<string> {
  const headerBytes = encodeHeader(header);
  const preamble = encodePreamble(headerBytes.length);
  const checksum = startChecksum(preamble);
  const append = async (section: ArrayBufferView): Promise<void> => {
    for (const chunk of chunksOf(section)) {
      checksum.update(chunk);
      await file.writeFile(chunk);
    }
  };
  // On a handle, writeFile continues at the current position and retries a short write.
  await file.writeFile(preamble);
  await append(headerBytes);
  for (const section of sections) await append(section);
  const digest = checksum.digest();
  await file.write(digest, 0, digest.length, CHECKSUM_AT);
  return digest.toString('hex');
}

/** A slip such as `--out customers.csv` must not cost the user a file. */
export async function checkReplaceable(path: string): Promise<void> {
  try {
    const stats = await stat(path);
    if (stats.isFile()) {
      if (stats.size === 0) return;
      const file = await open(path);
      const { buffer } = await file.read(Buffer.alloc(MAGIC.length)).finally(() => file.close());
      if (buffer.equals(MAGIC)) return;
    }
  } catch (error) {
    if (errorCode(error) === 'ENOENT') return;
    throw fileError(error, 'write', path);
  }
  const message = `${path} exists and is not a prepared set. Remove it, or choose another name.`;
  throw new PepsiError('INVALID_INPUT', message);
}

/**
 * Stores a set in one file, which if it is new only its owner can read. Whenever the process or
 * the machine stops, the path holds the old set or the new one, whole.
 *
 * @example
 * ```ts
 * import { createServerSet } from 'pepsi-psi/core';
 * import { saveSet } from 'pepsi-psi/store';
 *
 * await saveSet('users.set', createServerSet(['ann', 'bo', 'cy']));
 * ```
 * @returns The set's revision.
 * @throws {@link PepsiError} `INVALID_INPUT` if the path is unusable or holds something other than
 *   a set; `UNAVAILABLE` if the disk fails or another writer takes too long.
 */
export async function saveSet(
  path: string,
  set: ServerSet,
  options: WriteOptions = {},
): Promise<string> {
  checkKeys(options, ['waitSeconds'], 'saveSet');
  checkServerSet(set);
  await checkReplaceable(path);
  return replaceFile(path, waitOf(options), (draft) => writeSet(draft, set));
}
