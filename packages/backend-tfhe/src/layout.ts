/**
 * Converts between the wire format and the npm package's serialization, which is bincode: the
 * fields of each Rust struct in order, with lengths and sizes in 8 bytes and enum tags in 4.
 *
 * The package reads only what is assembled here, never a peer's own framing.
 */
import { concatBytes } from '@noble/hashes/utils.js';
import { PepsiError } from 'pepsi-psi/backend';
import { LIBRARY_VERSION, SET, SPACE } from './parameters.js';
import { keyWords, SEED_BYTES, WORD_BYTES } from './wire.js';

const TAG_BYTES = 4;

/** A `CiphertextModulus`: 128 bits of zero for "native", then the width of a word. */
const MODULUS = [0, 0, 64];

/** The seed and body of a `CompressedCiphertext`. */
export function inputFrom(serialized: Uint8Array): Uint8Array {
  const fields = new Fields(serialized);
  const body = fields.take(WORD_BYTES);
  fields.expect(SET.largeDimension + 1);
  return concatBytes(fields.seed(), body);
}

/** The seed and bodies of a `CompressedCompactPublicKey`. */
export function publicKeyFrom(serialized: Uint8Array): Uint8Array[] {
  return new Fields(serialized).seededKey(SET.largeDimension, [2]);
}

/** The seed and bodies of each of the two keys in a `CompressedServerKey`. */
export function serverKeysFrom(
  serialized: Uint8Array,
  baseLog: number,
  levels: number,
): Uint8Array[] {
  const fields = new Fields(serialized);
  const { keyswitch, bootstrap } = keyWords(levels);
  const shape = [SET.keyswitchBaseLog, SET.keyswitchLevels, SET.smallDimension + 1];
  return [
    ...fields.firstVariant().seededKey(keyswitch, shape),
    ...fields.firstVariant().seededKey(bootstrap, [2, SET.largeDimension, baseLog, levels]),
  ];
}

/** A high-level `ClientKey` around a shortint one: six optional keys absent, and an empty tag. */
export function toHighLevelKey(serialized: Uint8Array): Uint8Array {
  return concatBytes(serialized, new Uint8Array(6 + WORD_BYTES));
}

/**
 * A shortint `Ciphertext` from coefficients of `bits` bits. They go below the top bit, which restores
 * the library's scale; what that leaves in the padding bit is dropped on decryption.
 */
export function toCiphertext(coefficients: Uint16Array, bits: number): Uint8Array {
  const t = SPACE.plaintextModulus;
  // Degree, noise level, message and carry moduli, and the two tags of an atomic pattern.
  const trailer = [...MODULUS, t - 1, 1, t, 1, 0];
  const view = new DataView(new ArrayBuffer((1 + coefficients.length + trailer.length) * 8));
  view.setUint32(0, coefficients.length, true);
  let at = WORD_BYTES;
  for (const coefficient of coefficients) {
    view.setUint32(at + 4, coefficient << (31 - bits), true);
    at += WORD_BYTES;
  }
  trailer.forEach((word, index) => view.setUint32(at + index * WORD_BYTES, word, true));
  return new Uint8Array(view.buffer);
}

/** Walks the package's own output, checking every field that the wire format leaves implicit. */
class Fields {
  private at = 0;

  constructor(private readonly bytes: Uint8Array) {}

  take(length: number): Uint8Array {
    this.at += length;
    return this.bytes.subarray(this.at - length, this.at);
  }

  expect(...words: number[]): void {
    for (const word of words) this.expectInteger(word, WORD_BYTES);
  }

  firstVariant(): this {
    this.expectInteger(0, TAG_BYTES);
    return this;
  }

  /** A `CompressionSeed` that starts at the first byte of its AES stream, then the modulus. */
  seed(): Uint8Array {
    const seed = this.firstVariant().take(SEED_BYTES);
    this.expect(0, 0, 0, ...MODULUS);
    return seed;
  }

  seededKey(words: number, shape: number[]): Uint8Array[] {
    this.expect(words);
    const bodies = this.take(words * WORD_BYTES);
    this.expect(...shape);
    return [this.seed(), bodies];
  }

  private expectInteger(expected: number, length: number): void {
    const field = this.take(length);
    if (field.length < length || field.reduceRight((sum, byte) => sum * 256 + byte) !== expected) {
      throw new PepsiError(
        'BACKEND_UNAVAILABLE',
        `The TFHE-rs package lays out its data in an unknown way. Install ${LIBRARY_VERSION}.`,
      );
    }
  }
}
