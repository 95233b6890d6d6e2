import { createHash, type Hash } from 'node:crypto';
import { endianness } from 'node:os';
import { PepsiError } from 'pepsi-psi/core';
import { damaged } from './errors.js';

/** The newest format that this release reads. The package's README describes it. */
export const FORMAT_VERSION = 3;

/** The version of each kind of set. All have one layout, but an older reader would misread the later kinds. */
export const VERSIONS = { plain: 1, sealed: 2, eitherKey: 3 } as const;

/** Like PNG's: the high bit and the line end expose a transfer in text mode. */
export const MAGIC = Buffer.from('\x89PEPSI\r\n', 'latin1');

const VERSION_AT = 8;
const HEADER_LENGTH_AT = 12;

/** Where the checksum is. It is the preamble's last field. */
export const CHECKSUM_AT = 16;

/** The length of the fixed part that starts the file. */
export const PREAMBLE_BYTES = CHECKSUM_AT + 32;

/** The longest header. */
export const MAX_HEADER_BYTES = 2 ** 20;

/** Far below the 2 GB that one read, write or hash update can take. */
const CHUNK_BYTES = 2 ** 23;

/** The start of a stored set. */
export interface Preamble {
  readonly bytes: Buffer;
  readonly headerLength: number;
  /** The checksum, in hexadecimal. */
  readonly revision: string;
}

/** A preamble whose checksum is yet to be filled in. */
export function encodePreamble(version: number, headerLength: number): Buffer {
  const bytes = Buffer.alloc(PREAMBLE_BYTES);
  bytes.set(MAGIC);
  bytes.writeUInt32LE(version, VERSION_AT);
  bytes.writeUInt32LE(headerLength, HEADER_LENGTH_AT);
  return bytes;
}

/** The format version that a file's first bytes claim, or 0 if it is cut; nothing if it is no set. */
export function setVersionIn(bytes: Buffer): number | undefined {
  if (!bytes.subarray(0, MAGIC.length).equals(MAGIC)) return undefined;
  return bytes.length < HEADER_LENGTH_AT ? 0 : bytes.readUInt32LE(VERSION_AT);
}

/** Reads a file's first bytes. The version is judged before anything that it could redefine. */
export function decodePreamble(bytes: Buffer, path: string): Preamble {
  const version = setVersionIn(bytes);
  if (version === undefined) {
    const message = `${path} is not a prepared set, or is damaged. Make one with "pepsi prepare".`;
    throw new PepsiError('DAMAGED_SET', message);
  }
  if (version > FORMAT_VERSION) {
    throw new PepsiError(
      'UNSUPPORTED_VERSION',
      `${path} is in format version ${version}, but this release reads up to ${FORMAT_VERSION}. ` +
        'Upgrade pepsi-psi, or prepare the set again.',
    );
  }
  if (bytes.length < PREAMBLE_BYTES) throw damaged(path, 'it is cut short');
  if (version === 0) throw damaged(path, 'its format version does not exist');
  const headerLength = bytes.readUInt32LE(HEADER_LENGTH_AT);
  return { bytes, headerLength, revision: bytes.toString('hex', CHECKSUM_AT) };
}

/** Starts the checksum, which covers every byte of the file but its own. */
export function startChecksum(preamble: Buffer): Hash {
  return createHash('sha256').update(preamble.subarray(0, CHECKSUM_AT));
}

/** An array's memory, as views of a size that system calls accept. */
export function* chunksOf({
  buffer,
  byteOffset,
  byteLength,
}: ArrayBufferView): Generator<Uint8Array> {
  if (endianness() !== 'LE') {
    throw new PepsiError('UNSUPPORTED', 'Stored sets need a little-endian processor.');
  }
  for (let at = 0; at < byteLength; at += CHUNK_BYTES) {
    yield new Uint8Array(buffer, byteOffset + at, Math.min(CHUNK_BYTES, byteLength - at));
  }
}
