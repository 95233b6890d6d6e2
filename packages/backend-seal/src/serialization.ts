// SEAL 4.1's uncompressed serialization. SEAL loads nothing but what this file writes, around
// residues that were range-checked; and this file reads nothing but what SEAL has just written.
import { SEED_BYTES, type Polynomial, type Seeded } from '#rlwe';

/** Magic number, header length, version 4.1, no compression. A 64-bit total length follows. */
const HEADER = Uint8Array.of(0x5e, 0xa1, 16, 4, 1, 0, 0, 0);
const HEADER_BYTES = 16;
const ID_BYTES = 32;

/** The generator that expands seeds: BLAKE2Xb. */
const PRNG_TYPE = 1;

const SCALE = new Uint8Array(Float64Array.of(1).buffer);

/** Where a ciphertext's BGV correction factor lies: after its level, form, shape and scale. */
const FACTOR_AT = HEADER_BYTES + ID_BYTES + 1 + 4 * 8;
const RESIDUES_AT = FACTOR_AT + 8 + HEADER_BYTES + 8;
const PLAIN_RESIDUES_AT = HEADER_BYTES + ID_BYTES + 2 * 8 + HEADER_BYTES + 8;

type Parts = readonly (Uint8Array | Uint32Array)[];

/** Serializes for one SEAL context. */
export class Serialization {
  /** @param levelId - SEAL's name for each level. */
  constructor(
    private readonly degree: number,
    private readonly levelId: (level: number) => Uint8Array,
  ) {}

  /** A ciphertext with the correction factor 1. */
  writeCiphertext(polynomials: readonly Polynomial[], transformed: boolean): Uint8Array {
    const shape = this.shape(polynomials[0], polynomials.length, transformed);
    return join(framed([...shape, ...array(polynomials)]));
  }

  /** A fresh ciphertext, or a public key. */
  writeSeeded(seeded: Seeded, transformed: boolean): Uint8Array {
    return join(this.seeded(seeded, transformed));
  }

  /** A set of key-switching keys with one key, at `index`. */
  writeSwitchingKey(digits: readonly Seeded[], index: number): Uint8Array {
    const id = this.levelId(this.levelOf(digits[0].body));
    const absent = new Uint32Array(2 * index);
    const key = digits.flatMap((digit) => this.seeded(digit, true));
    return join(framed([id, uint64(index + 1), absent, uint64(digits.length), ...key]));
  }

  /** A secret key. */
  writeSecret(secret: Polynomial): Uint8Array {
    return plaintext(this.levelId(this.levelOf(secret)), secret);
  }

  /** The constant polynomial with a value in [0, t). */
  writeConstant(value: number): Uint8Array {
    return plaintext(new Uint8Array(ID_BYTES), uint64(value));
  }

  /** The polynomials of a ciphertext at a level. */
  readCiphertext(bytes: Uint8Array, level: number): Polynomial[] {
    const polynomials: Polynomial[] = [];
    for (let at = RESIDUES_AT; at < bytes.length; at += 8 * this.degree * level) {
      polynomials.push(this.polynomial(bytes, at, level));
    }
    return polynomials;
  }

  /** A fresh ciphertext, or a public key, at a level. */
  readSeeded(bytes: Uint8Array, level: number): Seeded {
    if (bytes.length !== this.seededBytes(level) || bytes.at(-SEED_BYTES - 1) !== PRNG_TYPE) {
      throw new Error('SEAL did not write the seeded form that this release knows.');
    }
    return { seed: bytes.slice(-SEED_BYTES), body: this.polynomial(bytes, RESIDUES_AT, level) };
  }

  /** The only key of a set of key-switching keys, over `level` primes with the special one. */
  readSwitchingKey(bytes: Uint8Array, level: number): Seeded[] {
    // Each entry starts with its number of digits, which is zero for all the others.
    let at = HEADER_BYTES + ID_BYTES + 8;
    while (bytes[at] === 0) at += 8;
    const length = this.seededBytes(level);
    return Array.from({ length: level - 1 }, (_, digit) => {
      const start = at + 8 + digit * length;
      return this.readSeeded(bytes.subarray(start, start + length), level);
    });
  }

  /** A secret key, over `level` primes with the special one. */
  readSecret(bytes: Uint8Array, level: number): Polynomial {
    return this.polynomial(bytes, PLAIN_RESIDUES_AT, level);
  }

  private levelOf(polynomial: Polynomial): number {
    return polynomial.length / (2 * this.degree);
  }

  private shape(polynomial: Polynomial, count: number, transformed: boolean): Parts {
    const level = this.levelOf(polynomial);
    const sizes = [count, this.degree, level].map(uint64);
    return [this.levelId(level), Uint8Array.of(transformed ? 1 : 0), ...sizes, SCALE, uint64(1)];
  }

  private seeded({ seed, body }: Seeded, transformed: boolean): Parts {
    const generator = framed([Uint8Array.of(PRNG_TYPE), seed]);
    return framed([...this.shape(body, 2, transformed), ...array([body]), ...generator]);
  }

  private seededBytes(level: number): number {
    return RESIDUES_AT + 8 * this.degree * level + HEADER_BYTES + 1 + SEED_BYTES;
  }

  private polynomial(bytes: Uint8Array, at: number, level: number): Polynomial {
    return new Uint32Array(bytes.slice(at, at + 8 * this.degree * level).buffer);
  }
}

/** Sets the correction factor of a serialized ciphertext to 1. SEAL has no call for that. */
export function resetFactor(bytes: Uint8Array): Uint8Array {
  bytes.set([1, 0, 0, 0, 0, 0, 0, 0], FACTOR_AT);
  return bytes;
}

function plaintext(id: Uint8Array, words: Uint32Array): Uint8Array {
  return join(framed([id, uint64(words.length / 2), SCALE, ...array([words])]));
}

function array(parts: Parts): Parts {
  return framed([uint64(lengthOf(parts) / 8), ...parts]);
}

function framed(parts: Parts): Parts {
  return [HEADER, uint64(HEADER_BYTES + lengthOf(parts)), ...parts];
}

function uint64(value: number): Uint32Array {
  return Uint32Array.of(value, 0);
}

function lengthOf(parts: Parts): number {
  return parts.reduce((sum, part) => sum + part.byteLength, 0);
}

function join(parts: Parts): Uint8Array {
  const bytes = new Uint8Array(lengthOf(parts));
  let at = 0;
  for (const { buffer, byteOffset, byteLength } of parts) {
    bytes.set(new Uint8Array(buffer, byteOffset, byteLength), at);
    at += byteLength;
  }
  return bytes;
}
