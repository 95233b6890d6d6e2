import { createHash } from 'node:crypto';
import { readSync } from 'node:fs';
import type { FileHandle } from 'node:fs/promises';
import { PepsiError, type ServerSet } from 'pepsi-psi/core';
import { KEY_CHUNK_ROWS, type KeyReader } from '#core';
import { fileError } from './errors.js';

/** Where a stored set's keys lie, as plain data. A descriptor is valid on every thread. */
export type KeyFile = {
  readonly path: string;
  readonly descriptor: number;
  readonly position: number;
  readonly rows: number;
  readonly words: number;
  /** Of each chunk, as it was when the whole file was verified. */
  readonly checksums: readonly string[];
};

type KeySource = NonNullable<ServerSet['keySource']>;

/** The checksum of one chunk of keys. */
export function checksumOf(keys: Uint32Array): string {
  return createHash('sha256').update(keys).digest('base64');
}

/**
 * Reads keys from the file. An update renames a new file into place and leaves this one as it was,
 * but `cp` would write into it: hence the checksums.
 */
export function readKeys(file: KeyFile): KeyReader {
  const { path, descriptor, position, rows, words, checksums } = file;
  const buffer = new Uint32Array(KEY_CHUNK_ROWS * words);
  return (chunk) => {
    const keys = buffer.subarray(0, (rows - chunk * KEY_CHUNK_ROWS) * words);
    const start = position + chunk * buffer.byteLength;
    try {
      for (let at = 0, more = 1; at < keys.byteLength && more > 0; at += more) {
        more = readSync(descriptor, keys, at, keys.byteLength - at, start + at);
      }
    } catch (error) {
      throw fileError(error, 'read', path);
    }
    if (checksumOf(keys) === checksums[chunk]) return keys;
    throw new PepsiError(
      'UNAVAILABLE',
      `${path} was overwritten while in use. Replace a set by renaming another over it.`,
    );
  };
}

/** A set has no `close`, so its file stays open for as long as anything can read from it. */
const openFiles = new FinalizationRegistry((handle: FileHandle) => {
  handle.close().catch(() => {});
});

/** Names the keys for any thread, and takes over the handle. */
export function keySourceOf(file: KeyFile, handle: FileHandle): KeySource {
  const source = { url: import.meta.url, export: 'readKeys', argument: file };
  openFiles.register(source, handle);
  return source;
}
