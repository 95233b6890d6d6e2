import { concatBytes } from '@noble/hashes/utils.js';
import { checkLength, PepsiError, type Needs, type Rotation, type Sizes } from 'pepsi-psi/backend';
import type { Chain } from './chain.js';
import type { Polynomial, PublicKeys, Seeded } from './engine.js';
import { pack, packedBytes, unpack } from './packing.js';
import type { Setting } from './setting.js';

/** The length of the seed that stands for a uniform polynomial. */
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

/** The key-switching keys that a circuit needs, in the order in which they are sent. */
function switchingKeys({ layers, rotations }: Needs): (Rotation | 'relinearization')[] {
  const multiplies = layers.some((layer) => layer.operation === 'multiply');
  return [...(multiplies ? ['relinearization' as const] : []), ...new Set(rotations)];
}

/** The exact lengths of what crosses between client and server. */
export function messageSizes(needs: Needs, chain: Chain): Omit<Sizes, 'resident'> {
  const { primes, specialPrime, outputLevel } = chain;
  const degree = needs.space.slots;
  const keyParts = 1 + switchingKeys(needs).length * primes.length;
  return {
    publicKeys: keyParts * (SEED_BYTES + packedBytes(degree, [...primes, specialPrime])),
    input: SEED_BYTES + packedBytes(degree, primes),
    output: 2 * packedBytes(degree, primes.slice(0, outputLevel)),
  };
}

/**
 * Writes and reads keys and ciphertexts. Nothing is compressed, and no length is read from the
 * bytes. Every reader throws a {@link PepsiError} `MALFORMED_MESSAGE` for a wrong length or a
 * residue out of range.
 */
export class Wire {
  private readonly sizes: Omit<Sizes, 'resident'>;
  private readonly keyPrimes: readonly bigint[];

  constructor(private readonly setting: Setting) {
    this.sizes = messageSizes(setting.needs, setting);
    this.keyPrimes = [...setting.primes, setting.specialPrime];
  }

  /** Asks for the keys that the circuit needs, and for no others. */
  writeKeys(keys: PublicKeys): Uint8Array {
    const write = (part: Seeded): Uint8Array => writeSeeded(part, this.keyPrimes);
    const switching = switchingKeys(this.setting.needs).flatMap((name) =>
      (name === 'relinearization' ? keys.relinearization() : keys.rotation(name)).map(write),
    );
    return concatBytes(write(keys.encryption()), ...switching);
  }

  /** Checks all keys now, and keeps them packed until they are asked for. */
  readKeys(bytes: Uint8Array): PublicKeys {
    checkLength(bytes, this.sizes.publicKeys, 'Public keys');
    const names = switchingKeys(this.setting.needs);
    const digits = this.setting.primes.length;
    const parts = split(new Uint8Array(bytes), 1 + names.length * digits);
    const read = (part: Uint8Array): Seeded => this.readSeeded(part, this.keyPrimes);
    parts.forEach(read);

    function switching(name: Rotation | 'relinearization'): Seeded[] {
      const index = names.indexOf(name);
      if (index < 0) throw new PepsiError('CIRCUIT_EXCEEDED', `No key was made for ${name}.`);
      return parts.slice(1 + index * digits, 1 + (index + 1) * digits).map(read);
    }

    return {
      encryption: () => read(parts[0]),
      relinearization: () => switching('relinearization'),
      rotation: switching,
    };
  }

  /** A fresh ciphertext. */
  writeInput(fresh: Seeded): Uint8Array {
    return writeSeeded(fresh, this.setting.primes);
  }

  /** Reads what {@link Wire.writeInput} made. */
  readInput(bytes: Uint8Array): Seeded {
    checkLength(bytes, this.sizes.input, 'A fresh ciphertext');
    return this.readSeeded(bytes, this.setting.primes);
  }

  /** A finalized ciphertext. */
  writeOutput(polynomials: readonly Polynomial[]): Uint8Array {
    return concatBytes(...this.packAll(polynomials, this.setting.outputLevel));
  }

  /** Reads what {@link Wire.writeOutput} made. */
  readOutput(bytes: Uint8Array): Polynomial[] {
    return this.unpackAll(bytes, 2, this.setting.outputLevel);
  }

  /** An unfinished ciphertext. */
  writeSaved({ layer, polynomials }: Saved): Uint8Array {
    const header = Uint8Array.of(layer, polynomials.length);
    return concatBytes(header, ...this.packAll(polynomials, this.setting.levels[layer]));
  }

  /** Reads what {@link Wire.writeSaved} made. */
  readSaved(bytes: Uint8Array): Saved {
    const [layer, count] = bytes;
    const operation = this.setting.needs.layers[layer]?.operation;
    if (operation === undefined || !(count === 2 || (count === 3 && operation === 'multiply'))) {
      throw new PepsiError('MALFORMED_MESSAGE', 'A saved ciphertext is not of this circuit.');
    }
    const body = bytes.subarray(SAVED_HEADER_BYTES);
    return { layer, polynomials: this.unpackAll(body, count, this.setting.levels[layer]) };
  }

  private readSeeded(bytes: Uint8Array, primes: readonly bigint[]): Seeded {
    const body = unpack(bytes.subarray(SEED_BYTES), this.setting.degree, primes);
    return { seed: new Uint8Array(bytes.subarray(0, SEED_BYTES)), body };
  }

  private packAll(polynomials: readonly Polynomial[], level: number): Uint8Array[] {
    return polynomials.map((polynomial) => pack(polynomial, this.setting.primes.slice(0, level)));
  }

  private unpackAll(bytes: Uint8Array, count: number, level: number): Polynomial[] {
    const { degree } = this.setting;
    const primes = this.setting.primes.slice(0, level);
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
