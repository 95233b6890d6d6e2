/**
 * A set behind an oblivious PRF F. For each id it holds a stand-in, which is the first 16 bytes of
 * F(id), and a label that is sealed under the last 32. F(id) is a digest, so neither part says
 * anything of the other. `pepsi-psi/oprf` computes F.
 */
import { chacha20, chacha20poly1305 } from '@noble/ciphers/chacha.js';
import { PepsiError } from 'pepsi-psi/backend';
import { KEY_WORDS } from './keys.js';
import type { ServerSet } from './server-set.js';

/** The annotation that marks such a set, and its plans. It holds the public key, in hexadecimal. */
export const OPRF_KEY_NOTE = 'pepsi-psi/oprf-key';
/** An annotation that is there if each seal holds a list of labels. */
export const OPRF_LISTS_NOTE = 'pepsi-psi/oprf-lists';

/** The length of F(id). */
export const OUTPUT_BYTES = 64;

const NONCE_BYTES = 12;
const LENGTH_BYTES = 2;
const TAG_BYTES = 16;
/** What a seal adds to the labels' limit. */
export const SEAL_BYTES = NONCE_BYTES + LENGTH_BYTES + TAG_BYTES;

/** The public key of the oblivious PRF that a set, or a plan for one, is behind, if it is. */
export function oprfKeyOf({
  annotations,
}: Partial<Pick<ServerSet, 'annotations'>>): string | undefined {
  return annotations?.[OPRF_KEY_NOTE];
}

/** Writes the stand-in for the id with this output at `row` of `keys`, in place of the id's key. */
export function writeStandIn(output: Uint8Array, keys: Uint32Array, row: number): void {
  const bytes = 4 * KEY_WORDS.text;
  new Uint8Array(keys.buffer, keys.byteOffset + row * bytes, bytes).set(output.subarray(0, bytes));
}

/**
 * Seals a label with ChaCha20-Poly1305, in place. The record becomes the nonce, the encryption of the
 * label's length and the label, the tag, and filling: without the key, uniform bytes. The filling is
 * outside the tag so that it can be lengthened without the key.
 *
 * @param record - Fresh random bytes, {@link SEAL_BYTES} more than the labels' limit. They give the
 *   nonce and the filling.
 */
export function sealLabel(output: Uint8Array, label: Uint8Array, record: Uint8Array): void {
  const plain = new Uint8Array(LENGTH_BYTES + label.length);
  plain.set([label.length & 0xff, label.length >> 8]);
  plain.set(label, LENGTH_BYTES);
  const cipher = chacha20poly1305(sealingKeyOf(output), record.subarray(0, NONCE_BYTES));
  record.set(cipher.encrypt(plain), NONCE_BYTES);
}

/**
 * The label in a record of {@link sealLabel}.
 *
 * @throws {@link PepsiError} `MALFORMED_MESSAGE` if it was not sealed under this output.
 */
export function openLabel(output: Uint8Array, record: Uint8Array): Uint8Array {
  const [key, nonce] = [sealingKeyOf(output), record.subarray(0, NONCE_BYTES)];
  try {
    // The length only says where the tag is, which then vouches for it. The text starts at block 1.
    const hidden = record.subarray(NONCE_BYTES, NONCE_BYTES + LENGTH_BYTES);
    const [low, high] = chacha20(key, nonce, hidden, undefined, 1);
    const sealed = record.subarray(NONCE_BYTES, SEAL_BYTES + low + (high << 8));
    return chacha20poly1305(key, nonce).decrypt(sealed).slice(LENGTH_BYTES);
  } catch (cause) {
    const message = "A sealed label does not open under its id's key.";
    throw new PepsiError('MALFORMED_MESSAGE', message, { cause });
  }
}

function sealingKeyOf(output: Uint8Array): Uint8Array {
  return output.subarray(OUTPUT_BYTES / 2);
}
