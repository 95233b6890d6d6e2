import { concatBytes } from '@noble/hashes/utils.js';
import { checkLength, PepsiError, type Needs, type Sizes } from 'pepsi-psi/backend';
import type { Chain } from './parameters.js';
import type { Polynomial, PublicKeys, Seeded } from './engine.js';
import {
  digitCount,
  digitsOf,
  encryptionKeyPrimes,
  keyLayouts,
  type KeyLayout,
} from './key-layout.js';
import { pack, packedBytes, unpack } from './packing.js';
import { liftPolynomial, roundPolynomial } from './rounding.js';
import { HYBRID_SEED_BYTES } from './seeds.js';
import type { Setup } from './setup.js';

/** The length of the seed from which SEAL expands a uniform polynomial. */
export const SEED_BYTES = 64;

/** A saved ciphertext starts with its layer and its number of polynomials, one byte each. */
const SAVED_HEADER_BYTES = 2;

/** An unfinished ciphertext, on its way between evaluators. */
export interface Saved {
  /** The layer that it is in, which fixes its level and its correction factor. */
  readonly layer: number;
  /** Two, or three if it awaits relinearization. */
  readonly polynomials: readonly Polynomial[];
}

/** Makes keys, as {@link Wire.writeKeys} asks for them. */
export interface KeyMaker {
  /** An encryption of zero over these primes. */
  encryption(primes: readonly bigint[]): Seeded;
  /** The digits of one key-switching key. */
  switching(layout: KeyLayout): readonly Seeded[];
}

/** The exact lengths of what crosses between client and server. */
export function messageSizes(needs: Needs, chain: Chain): Omit<Sizes, 'resident'> {
  const degree = needs.space.slots;
  const seeded = (primes: readonly bigint[]): number =>
    seedBytes(chain) + packedBytes(degree, primes);
  return {
    publicKeys: keyLayouts(needs, chain).reduce(
      (sum, { level, digitSize, primes }) => sum + digitCount(level, digitSize) * seeded(primes),
      seeded(encryptionKeyPrimes(chain)),
    ),
    input: seeded(chain.primes),
    output: packedBytes(degree, outputModuli(chain).flat()),
  };
}

/** What the residues of c0 and of c1 lie below in a finalized ciphertext. */
function outputModuli({ primes, outputLevel, outputBits }: Chain): bigint[][] {
  return [0, 1].map((part) =>
    outputBits ? [1n << BigInt(outputBits[part])] : primes.slice(0, outputLevel),
  );
}

function seedBytes({ keys }: Chain): number {
  return keys ? HYBRID_SEED_BYTES : SEED_BYTES;
}

/**
 * Writes and reads keys and ciphertexts. Nothing is compressed, and no length is read from the
 * bytes. Every reader throws a {@link PepsiError} `MALFORMED_MESSAGE` for a wrong length or a
 * residue out of range.
 */
export class Wire {
  private readonly sizes: Omit<Sizes, 'resident'>;

  constructor(private readonly setup: Setup) {
    this.sizes = messageSizes(setup.needs, setup);
  }

  /** Asks for the keys that the circuit needs, and for no others. */
  writeKeys(maker: KeyMaker): Uint8Array {
    const { setup } = this;
    const switching = keyLayouts(setup.needs, setup).flatMap((layout) =>
      maker.switching(layout).map((digit) => writeSeeded(digit, layout.primes)),
    );
    const primes = encryptionKeyPrimes(setup);
    return concatBytes(writeSeeded(maker.encryption(primes), primes), ...switching);
  }

  /** Checks all keys now, and keeps them packed until they are asked for. */
  readKeys(bytes: Uint8Array): PublicKeys {
    const { setup } = this;
    checkLength(bytes, this.sizes.publicKeys, 'Public keys');
    let offset = 0;
    const next = (primes: readonly bigint[]): (() => Seeded) => {
      const length = seedBytes(setup) + packedBytes(setup.degree, primes);
      const part = new Uint8Array(bytes.subarray(offset, (offset += length)));
      this.readSeeded(part, primes);
      return () => this.readSeeded(part, primes);
    };

    const encryption = next(encryptionKeyPrimes(setup));
    const keys = keyLayouts(setup.needs, setup).map((layout) => ({
      layout,
      readers: digitsOf(layout.level, layout.digitSize).map(() => next(layout.primes)),
    }));
    return {
      encryption,
      switching(name) {
        const key = keys.find(({ layout }) => layout.name === name);
        if (!key) throw new PepsiError('CIRCUIT_EXCEEDED', `No key was made for ${name}.`);
        return { layout: key.layout, digits: key.readers.map((read) => read()) };
      },
    };
  }

  /** A fresh ciphertext. */
  writeInput(fresh: Seeded): Uint8Array {
    return writeSeeded(fresh, this.setup.primes);
  }

  /** Reads what {@link Wire.writeInput} made. */
  readInput(bytes: Uint8Array): Seeded {
    checkLength(bytes, this.sizes.input, 'A fresh ciphertext');
    return this.readSeeded(bytes, this.setup.primes);
  }

  /** A finalized ciphertext. */
  writeOutput(polynomials: readonly Polynomial[]): Uint8Array {
    const { setup } = this;
    const parts = outputModuli(setup).map((moduli, part) => {
      const bits = setup.outputBits?.[part];
      return pack(
        bits ? roundPolynomial(setup, polynomials[part], bits) : polynomials[part],
        moduli,
      );
    });
    return concatBytes(...parts);
  }

  /** Reads what {@link Wire.writeOutput} made. */
  readOutput(bytes: Uint8Array): Polynomial[] {
    const { setup } = this;
    checkLength(bytes, this.sizes.output, 'A ciphertext');
    let offset = 0;
    return outputModuli(setup).map((moduli, part) => {
      const packed = bytes.subarray(offset, (offset += packedBytes(setup.degree, moduli)));
      const polynomial = unpack(packed, setup.degree, moduli);
      const bits = setup.outputBits?.[part];
      return bits ? liftPolynomial(setup, polynomial, bits) : polynomial;
    });
  }

  /** An unfinished ciphertext. */
  writeSaved({ layer, polynomials }: Saved): Uint8Array {
    const header = Uint8Array.of(layer, polynomials.length);
    return concatBytes(header, ...this.packAll(polynomials, this.setup.levels[layer]));
  }

  /** Reads what {@link Wire.writeSaved} made. */
  readSaved(bytes: Uint8Array): Saved {
    const [layer, count] = bytes;
    const operation = this.setup.needs.layers[layer]?.operation;
    if (operation === undefined || !(count === 2 || (count === 3 && operation === 'multiply'))) {
      throw new PepsiError('MALFORMED_MESSAGE', 'A saved ciphertext is not of this circuit.');
    }
    const body = bytes.subarray(SAVED_HEADER_BYTES);
    return { layer, polynomials: this.unpackAll(body, count, this.setup.levels[layer]) };
  }

  private readSeeded(bytes: Uint8Array, primes: readonly bigint[]): Seeded {
    const length = seedBytes(this.setup);
    const body = unpack(bytes.subarray(length), this.setup.degree, primes);
    return { seed: new Uint8Array(bytes.subarray(0, length)), body };
  }

  private packAll(polynomials: readonly Polynomial[], level: number): Uint8Array[] {
    return polynomials.map((polynomial) => pack(polynomial, this.setup.primes.slice(0, level)));
  }

  private unpackAll(bytes: Uint8Array, count: number, level: number): Polynomial[] {
    const { degree } = this.setup;
    const primes = this.setup.primes.slice(0, level);
    checkLength(bytes, count * packedBytes(degree, primes), 'A ciphertext');
    return split(bytes, count).map((part) => unpack(part, degree, primes));
  }
}

function writeSeeded({ seed, body }: Seeded, primes: readonly bigint[]): Uint8Array {
  return concatBytes(seed, pack(body, primes));
}

function split(bytes: Uint8Array, count: number): Uint8Array[] {
  const length = bytes.length / count;
  return Array.from({ length: count }, (_, at) => bytes.subarray(at * length, (at + 1) * length));
}
