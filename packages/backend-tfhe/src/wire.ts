/**
 * What crosses between the parties: seeds and little-endian words, with no lengths or tags, so that
 * checking the total length is a complete validation.
 *
 * | message | layout |
 * | --- | --- |
 * | public keys | key id; then a seed and the bodies of the public, keyswitch and bootstrap keys |
 * | input | seed, body |
 * | output | key id; mask and body under the small key, `outputBits` each, low bit first |
 */
import type { Sizes } from 'pepsi-psi/backend';
import { SET, type TfheParameters } from './parameters.js';

export const WORD_BYTES = 8;
export const SEED_BYTES = 16;

/** A random name for a key. Under the wrong key, one LWE ciphertext just decrypts to a value. */
export const KEY_ID_BYTES = 8;

/** A whole ciphertext under the large key. */
export const CIPHERTEXT_BYTES = (SET.largeDimension + 1) * WORD_BYTES;

/** How many words the bodies of each public key take. */
export function keyWords(levels: number): Record<'public' | 'keyswitch' | 'bootstrap', number> {
  return {
    public: SET.largeDimension,
    keyswitch: SET.largeDimension * SET.keyswitchLevels,
    bootstrap: SET.smallDimension * levels * 2 * SET.largeDimension,
  };
}

/** The length of each message. */
export function sizesOf({ bootstrapLevels, outputBits }: TfheParameters): Sizes {
  const keys = Object.values(keyWords(bootstrapLevels));
  return {
    publicKeys: keys.reduce((sum, words) => sum + SEED_BYTES + words * WORD_BYTES, KEY_ID_BYTES),
    input: SEED_BYTES + WORD_BYTES,
    output: KEY_ID_BYTES + Math.ceil(((SET.smallDimension + 1) * outputBits) / 8),
    resident: CIPHERTEXT_BYTES,
  };
}

/** The coefficients of an output, from the bytes after its key id. */
export function unpack(bytes: Uint8Array, bits: number): Uint16Array {
  const coefficients = new Uint16Array(SET.smallDimension + 1);
  let [buffer, held, next] = [0, 0, 0];
  for (let index = 0; index < coefficients.length; index++) {
    for (; held < bits; held += 8) buffer |= bytes[next++] << held;
    coefficients[index] = buffer & ((1 << bits) - 1);
    buffer >>>= bits;
    held -= bits;
  }
  return coefficients;
}
