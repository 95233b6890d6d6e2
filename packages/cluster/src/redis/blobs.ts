import { createHash, randomUUID } from 'node:crypto';
import { unavailable } from '../errors.js';
import type { Blob } from '../messages.js';
import type { Link } from './link.js';

/** Far below Redis's limit on a value, and short enough not to hold up anyone's signs of life. */
const CHUNK_BYTES = 2 ** 20;

/** How many chunks travel at once, so that a round trip is not paid for each. */
const CHUNKS_AT_ONCE = 8;

/** Writes to a hash only while it exists, so that nothing is left after the end of its query. */
const SET_IF_OPEN = `
  if redis.call('EXISTS', KEYS[1]) == 0 then return 0 end
  redis.call('HSET', KEYS[1], ARGV[1], ARGV[2])
  return 1`;

/** Makes a hash and its expiry in one step. */
const OPEN = `
  redis.call('DEL', KEYS[1])
  redis.call('HSET', KEYS[1], 'open', 1)
  redis.call('PEXPIRE', KEYS[1], ARGV[1])`;

/** Starts an empty hash for blobs, all of which will expire with it. */
export async function openBlobs(link: Link, key: string, expirySeconds: number): Promise<void> {
  await link.call((redis) => redis.eval(OPEN, 1, key, Math.ceil(1000 * expirySeconds)));
}

/** Puts off the expiry, and tells whether the hash was still there. */
export async function renewBlobs(link: Link, key: string, expirySeconds: number): Promise<boolean> {
  return (await link.call((redis) => redis.pexpire(key, Math.ceil(1000 * expirySeconds)))) === 1;
}

/** Stores bytes of any length in a hash from {@link openBlobs}, and tells how to get them back. */
export async function writeBlob(
  link: Link,
  key: string,
  bytes: Uint8Array,
  signal: AbortSignal,
): Promise<Blob> {
  const name = randomUUID();
  const checksum = createHash('sha256');
  for (const chunks of chunksOf(bytes, name)) {
    signal.throwIfAborted();
    const writes = chunks.map(([field, chunk]) =>
      link.call((redis) => redis.eval(SET_IF_OPEN, 1, key, field, chunk)),
    );
    for (const [, chunk] of chunks) checksum.update(chunk);
    if ((await Promise.all(writes)).includes(0)) throw gone();
  }
  return { name, length: bytes.length, checksum: checksum.digest('hex') };
}

/**
 * Reads a blob into memory that threads can share.
 *
 * @throws {@link PepsiError} `UNAVAILABLE` unless the bytes are those that were written.
 */
export async function readBlob(
  link: Link,
  key: string,
  blob: Blob,
  signal: AbortSignal,
): Promise<Uint8Array> {
  const bytes = new Uint8Array(new SharedArrayBuffer(blob.length));
  const checksum = createHash('sha256');
  for (const chunks of chunksOf(bytes, blob.name)) {
    signal.throwIfAborted();
    const reads = chunks.map(async ([field, chunk]) => {
      const stored = await link.call((redis) => redis.hgetBuffer(key, field));
      if (stored === null) throw gone();
      stored.copy(chunk);
    });
    await Promise.all(reads);
    for (const [, chunk] of chunks) checksum.update(chunk);
  }
  if (checksum.digest('hex') === blob.checksum) return bytes;
  throw unavailable("Some of the query's data changed in Redis: its checksum fails.");
}

function gone(): Error {
  return unavailable("The query's data is no longer in Redis.");
}

/** The fields of a blob, each with a view of its bytes, in the groups that travel together. */
function* chunksOf(bytes: Uint8Array, name: string): Generator<[field: string, chunk: Buffer][]> {
  const count = Math.ceil(bytes.length / CHUNK_BYTES);
  for (let first = 0; first < count; first += CHUNKS_AT_ONCE) {
    yield Array.from({ length: Math.min(CHUNKS_AT_ONCE, count - first) }, (_, offset) => {
      const index = first + offset;
      const view = bytes.subarray(index * CHUNK_BYTES, (index + 1) * CHUNK_BYTES);
      return [`${name}:${index}`, Buffer.from(view.buffer, view.byteOffset, view.length)];
    });
  }
}
