import { md5, sha1 } from '@noble/hashes/legacy.js';
import { sha256, sha512 } from '@noble/hashes/sha2.js';
import { bytesToHex, utf8ToBytes } from '@noble/hashes/utils.js';
import type { HashName } from './names.js';

/** The lengths of MD5, SHA-1 and the SHA-2 family. */
export const DIGEST_BYTES = [16, 20, 28, 32, 48, 64];

/** MD5 and SHA-1 protect nothing here. They only spell ids as some parties already hold them. */
const HASHERS = { sha256, sha512, sha1, md5 };

/** The hash of a text's UTF-8, in lower-case hex. */
export function hashInHex(name: HashName, text: string): string {
  return bytesToHex(HASHERS[name](utf8ToBytes(text)));
}

/** How many hex digits a hash has. */
export function hexLengthOf(name: HashName): number {
  return 2 * HASHERS[name].outputLen;
}

const HEX = /^(?:0x|\\x)?([\da-f]+|[\da-f]{2}(?::[\da-f]{2}){15,63})$/i;
const BASE64 = /^([a-z\d+/]{22,86}|[\w-]{22,86})={0,2}$/i;

/** A digest in lower-case hex, if the text is one in hex, base64 or base64url. */
export function digestInHex(text: string): string | undefined {
  const hex = HEX.exec(text)?.[1].replaceAll(':', '').toLowerCase();
  // Hex digits are base64 too, but a digest in base64 has other characters as well.
  if (hex !== undefined) return DIGEST_BYTES.includes(hex.length / 2) ? hex : undefined;
  const body = BASE64.exec(text)?.[1].replaceAll('-', '+').replaceAll('_', '/');
  if (body === undefined || body.length % 4 === 1) return undefined;
  const bytes = atob(body);
  const padded = btoa(bytes);
  const isCanonical = padded.startsWith(body) && [body.length, padded.length].includes(text.length);
  if (!isCanonical || !DIGEST_BYTES.includes(bytes.length)) return undefined;
  return bytesToHex(Uint8Array.from(bytes, (byte) => byte.charCodeAt(0)));
}
