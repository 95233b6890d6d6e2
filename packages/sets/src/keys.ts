import { sha256 } from '@noble/hashes/sha2.js';
import { PepsiError } from 'pepsi-psi/backend';
import { IN_NODE } from '#backend';
import type { Id, IdKind } from './server-set.js';

/** How many 32-bit words stand for one id. */
export const KEY_WORDS: Readonly<Record<IdKind, number>> = { uint32: 1, text: 4 };

const utf8 = new TextEncoder();

const scratch = new Uint8Array(768);

/** An id's UTF-8, valid until the next call. Allocating for each id costs as much as hashing it. */
function encode(id: string): Uint8Array {
  if (3 * id.length > scratch.length) return utf8.encode(id);
  return scratch.subarray(0, utf8.encodeInto(id, scratch).written);
}

const native = IN_NODE ? process.getBuiltinModule?.('node:crypto').hash : undefined;
const digestBytes = new Uint8Array(4 * KEY_WORDS.text);

/** The start of an id's digest, valid until the next call. */
function digestOf(id: string): Uint8Array {
  if (!native) return sha256(encode(id));
  // Node's own takes half the time, but only if it need not make a buffer.
  const digest = native('sha256', id, 'binary');
  for (let at = 0; at < digestBytes.length; at++) digestBytes[at] = digest.charCodeAt(at);
  return digestBytes;
}

/** UTF-8 maps every lone surrogate to U+FFFD, which would make different strings equal. */
const LONE_SURROGATE = /\p{Surrogate}/u;

/**
 * Writes the key of an id at `row` of `keys`. A text id becomes 128 bits of its SHA-256 digest, so
 * that two of 2^32 ids share a key with probability below 2^-64.
 *
 * @throws {@link PepsiError} `INVALID_INPUT` if the id is not of the given kind.
 */
export function writeKey(kind: IdKind, id: Id, keys: Uint32Array, row: number): void {
  if (kind === 'uint32') {
    if (typeof id !== 'number' || id >>> 0 !== id) {
      throw new PepsiError('INVALID_INPUT', 'A uint32 id must be an integer from 0 to 4294967295.');
    }
    keys[row] = id;
    return;
  }
  if (typeof id !== 'string' || LONE_SURROGATE.test(id)) {
    throw new PepsiError(
      'INVALID_INPUT',
      "A text id must be a well-formed string. For integers, choose ids: 'uint32'.",
    );
  }
  const digest = digestOf(id);
  for (let word = 0, at = 0; word < KEY_WORDS.text; word++, at += 4) {
    keys[row * KEY_WORDS.text + word] =
      digest[at] | (digest[at + 1] << 8) | (digest[at + 2] << 16) | (digest[at + 3] << 24);
  }
}
