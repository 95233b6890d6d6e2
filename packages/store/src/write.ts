import type { Hash } from 'node:crypto';
import type { FileHandle } from 'node:fs/promises';
import { checkKeys, oprfKeyOf, PepsiError, type ServerSet } from 'pepsi-psi/core';
import { checkServerSet, isEitherKey } from '#core';

import { CHECKSUM_AT, chunksOf, encodePreamble, MAGIC } from './format.js';
import { PREAMBLE_BYTES, startChecksum, VERSIONS } from './format.js';
import { encodeHeader, headerOf, sectionBytes, type Header } from './header.js';
import { replaceFile } from './replace.js';
import { checkReplaceable } from './replaceable.js';

const READ_BACK_BYTES = 2 ** 20;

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
  const head = headOf(header);
  const checksum = startChecksum(head).update(head.subarray(PREAMBLE_BYTES));
  let position = await writeAt(file, head, 0);
  for (const section of sections) {
    for (const chunk of chunksOf(section)) {
      checksum.update(chunk);
      position = await writeAt(file, chunk, position);
    }
  }
  return seal(file, checksum);
}

/**
 * As {@link writeSet}, for rows that come part by part. Each column grows in its own place, so the
 * checksum is taken from the file afterwards.
 *
 * @internal
 */
export async function writeParts(
  file: FileHandle,
  header: Header,
  parts: AsyncIterable<ServerSet>,
): Promise<string> {
  const head = headOf(header);
  let end = await writeAt(file, head, 0);
  const positions = sectionBytes(header).map((bytes) => (end += bytes) - bytes);
  for await (const part of parts) {
    for (const [at, section] of [...sectionsOf(part)].entries()) {
      for (const chunk of chunksOf(section)) {
        positions[at] = await writeAt(file, chunk, positions[at]);
      }
    }
  }
  const checksum = startChecksum(head);
  const buffer = Buffer.alloc(READ_BACK_BYTES);
  for (let position = PREAMBLE_BYTES; position < end;) {
    const { bytesRead } = await file.read(buffer, 0, buffer.length, position);
    if (bytesRead === 0) throw new PepsiError('UNAVAILABLE', "A set's draft was cut short.");
    checksum.update(buffer.subarray(0, bytesRead));
    position += bytesRead;
  }
  return seal(file, checksum);
}

/** The preamble, without its checksum, and the header. */
function headOf(header: Header): Buffer {
  const bytes = encodeHeader(header);
  const notes = { annotations: Object.fromEntries(header.annotations) };
  const version =
    VERSIONS[isEitherKey(notes) ? 'eitherKey' : oprfKeyOf(notes) ? 'sealed' : 'plain'];
  return Buffer.concat([encodePreamble(version, bytes.length), bytes]);
}

/** Writes all the bytes, however few one call takes, and returns where they end. */
async function writeAt(file: FileHandle, bytes: Uint8Array, position: number): Promise<number> {
  for (let at = 0; at < bytes.length;) {
    at += (await file.write(bytes, at, bytes.length - at, position + at)).bytesWritten;
  }
  return position + bytes.length;
}

async function seal(file: FileHandle, checksum: Hash): Promise<string> {
  const digest = checksum.digest();
  await writeAt(file, digest, CHECKSUM_AT);
  return digest.toString('hex');
}

/** Refuses to write a set over any other file. */
export function checkSetPath(path: string): Promise<void> {
  const isSet = (head: Buffer): boolean => head.subarray(0, MAGIC.length).equals(MAGIC);
  return checkReplaceable(path, { name: 'prepared set', isOne: isSet, code: 'INVALID_INPUT' });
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
  await checkSetPath(path);
  return replaceFile(path, waitOf(options), (draft) => writeSet(draft, set));
}
