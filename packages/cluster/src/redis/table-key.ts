/** A server's table key is secret, so it travels beside the orders, and with an expiry. */
import { createHash } from 'node:crypto';
import { unavailable } from '../errors.js';
import type { Brief } from '../messages.js';
import type { Link } from './link.js';

/** Names a key in a brief. */
export function digestOfKey(key: Uint8Array): string {
  return createHash('sha256').update(key).digest('hex');
}

/** Leaves the key for any worker that is about to get its first order. */
export async function writeTableKey(link: Link, brief: Brief, key: Uint8Array): Promise<void> {
  const [name, expiry] = [link.names.tableKey(brief.server), Math.ceil(1000 * brief.expirySeconds)];
  await link.call((redis) => redis.set(name, Buffer.from(key), 'PX', expiry));
}

/** @throws {@link PepsiError} `UNAVAILABLE` unless Redis has the key that the brief names. */
export async function readTableKey(link: Link, brief: Brief): Promise<Uint8Array> {
  const key = await link.call((redis) => redis.getBuffer(link.names.tableKey(brief.server)));
  if (key !== null && digestOfKey(key) === brief.tableKeyDigest) return new Uint8Array(key);
  throw unavailable("The server's table key is no longer in Redis.");
}
