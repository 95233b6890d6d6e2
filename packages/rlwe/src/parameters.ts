import { packingPrime, type JsonObject, type SlotSpace } from 'pepsi-psi/backend';

/** The two exact schemes over ring learning with errors. */
export type Scheme = 'bfv' | 'bgv';

/**
 * A modulus chain and the schedule by which a circuit descends it. N and t are in the needs.
 *
 * A ciphertext at *level* k lives modulo the product of the first k primes.
 */
export interface RlweParameters extends JsonObject {
  /** The scheme. */
  readonly scheme: Scheme;
  /** The data primes in decimal, each above t and 1 modulo 2N. The last is dropped first. */
  readonly primes: readonly string[];
  /** The extra prime that keys carry, in decimal, if there is one only. */
  readonly specialPrime?: string;
  /** The extra primes, if there are several. That takes hybrid keys. */
  readonly specialPrimes?: readonly string[];
  /**
   * Present if the keys are hybrid: the shape of each, under the name `relinearization` or that of
   * its rotation. Otherwise the keys are SEAL's, with a digit for each data prime.
   */
  readonly keys?: KeyShapes;
  /** The level of each layer. It starts at the number of primes and never rises. */
  readonly levels: readonly number[];
  /** The level of a finalized ciphertext. */
  readonly outputLevel: number;
  /**
   * Present if a finalized ciphertext is rounded: the bits of a coefficient of c0, and of c1. That
   * takes hybrid keys and format version 3.
   */
  readonly outputBits?: readonly number[];
}

/** How a hybrid key cuts up what it switches. Longer digits make fewer, and need more special primes. */
export type KeyShape = {
  /** The data primes in one digit. The last digit may have fewer. */
  readonly digitSize: number;
  /** How many of the special primes it carries, from the first on. */
  readonly specialCount: number;
};

/** The shapes of hybrid keys, by name. */
export type KeyShapes = Readonly<Record<string, KeyShape>>;

/** The primes of a chain, and how keys use them. */
export interface Moduli {
  /** The data primes. */
  readonly primes: readonly bigint[];
  /** The primes that only keys carry. SEAL's keys have one. */
  readonly specialPrimes: readonly bigint[];
  /** Present if the keys are hybrid. One whose shape is still to be chosen counts as quiet. */
  readonly keys?: KeyShapes;
}

/** {@link RlweParameters} as numbers. */
export interface Chain extends Moduli {
  /** The level of each layer. */
  readonly levels: readonly number[];
  /** The level of a finalized ciphertext. */
  readonly outputLevel: number;
  /** The bits that c0 and c1 of a finalized ciphertext are rounded to, if they are. */
  readonly outputBits?: readonly number[];
}

/** Names the wire format. The parameters say which of its two kinds of keys is in use. */
export const FORMAT = 'rlwe-1';

/** The classical security level of every chain that is accepted. */
export const SECURITY_BITS = 128;

/** The widest prime that the wire format and SEAL take. */
export const MAX_PRIME_BITS = 60;

/** The widest prime beside hybrid keys, whose arithmetic is done in 32-bit words. */
export const MAX_HYBRID_PRIME_BITS = 30;

/** The widest rounded coefficient. Doubles hold a fraction to 2^-50, which is then as good as exact. */
export const MAX_ROUNDED_BITS = 44;

/**
 * For each ring degree N, the most bits in the product of all primes, special ones included: the
 * table of Bossuat et al., "Security Guidelines for Implementing Homomorphic Encryption" (2024), for
 * 128 classical bits and a ternary secret (106, 214, 430, 868), less half a percent. Security grows at
 * least as N / log q does, so that pays back the half bit that drawing only flat secrets may cost.
 */
export const MAX_MODULUS_BITS: ReadonlyMap<number, number> = new Map([
  [4096, 105],
  [8192, 213],
  [16384, 428],
  [32768, 864],
]);

/**
 * The same from the Homomorphic Encryption Standard of 2018 (109, 218, 438, 881). Stored plans reach
 * it, so pinned primes may too. No search goes beyond {@link MAX_MODULUS_BITS}, nor do hybrid keys.
 */
export const MAX_PINNED_MODULUS_BITS: ReadonlyMap<number, number> = new Map([
  [4096, 108],
  [8192, 217],
  [16384, 436],
  [32768, 877],
]);

/** For each ring degree, the slot space with the least t that is at least the given one. */
export function spaces(minPlaintextModulus: number): SlotSpace[] {
  if (!(minPlaintextModulus < 2 ** 30)) return [];
  return [...MAX_MODULUS_BITS.keys()]
    .map((slots): SlotSpace => {
      return { slots, plaintextModulus: packingPrime(slots, minPlaintextModulus), rows: 2 };
    })
    .filter((space) => space.plaintextModulus < 2 ** 30);
}
