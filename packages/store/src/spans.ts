/** Reading a set's file again, after all of it was verified. */
import { createHash } from 'node:crypto';
import { readSync } from 'node:fs';
import type { FileHandle } from 'node:fs/promises';
import { PepsiError } from 'pepsi-psi/core';
import { fileError } from './errors.js';

/** An open file, as plain data. A descriptor is valid on every thread. */
export type OpenFile = { readonly path: string; readonly descriptor: number };

/** Some bytes of a file, with the checksum that they had when the whole file was verified. */
export type Span = { readonly position: number; readonly bytes: number; readonly checksum: string };

/** The checksum of one span. */
export function checksumOf(bytes: Uint8Array): string {
  return createHash('sha256').update(bytes).digest('base64');
}

/**
 * Reads a column span by span, into one buffer. An update renames a new file into place and leaves
 * this one as it was, but `cp` would write into it: hence the checksums.
 */
export function spanReader<T>(
  { path, descriptor }: OpenFile,
  spans: readonly Span[],
  Type: { new (buffer: ArrayBuffer, at: number, length: number): T; BYTES_PER_ELEMENT: number },
): (index: number) => T {
  let buffer: ArrayBuffer | undefined;
  return (index) => {
    buffer ??= new ArrayBuffer(spans.reduce((most, { bytes }) => Math.max(most, bytes), 0));
    const { position, bytes, checksum } = spans[index];
    const target = new Uint8Array(buffer, 0, bytes);
    let at = 0;
    try {
      for (let more = 1; at < bytes && more > 0; at += more) {
        more = readSync(descriptor, target, at, bytes - at, position + at);
      }
    } catch (error) {
      throw fileError(error, 'read', path);
    }
    if (at === bytes && checksumOf(target) === checksum) {
      return new Type(buffer, 0, bytes / Type.BYTES_PER_ELEMENT);
    }
    throw new PepsiError(
      'UNAVAILABLE',
      `${path} was overwritten while in use. Replace a set by renaming another over it.`,
    );
  };
}

const openFiles = new FinalizationRegistry((handle: FileHandle) => {
  handle.close().catch(() => {});
});
const leases = new WeakMap<object, object>();

/** Takes over a handle. A set has no `close`, so its file stays open while any of `users` lives. */
export function keepOpenFor(users: readonly object[], handle: FileHandle): void {
  const lease = {};
  for (const user of users) leases.set(user, lease);
  openFiles.register(lease, handle);
}
