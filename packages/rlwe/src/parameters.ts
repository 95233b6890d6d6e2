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
  /** The extra prime that keys carry, in decimal. */
  readonly specialPrime: string;
  /** The level of each layer. It starts at the number of primes and never rises. */
  readonly levels: readonly number[];
  /** The level of a finalized ciphertext. */
  readonly outputLevel: number;
}

/** Names the wire format. */
export const FORMAT = 'rlwe-1';

/** The classical security level of every chain that is accepted. */
export const SECURITY_BITS = 128;

/** The widest prime that the wire format and SEAL take. */
export const MAX_PRIME_BITS = 60;

/**
 * For each ring degree N, the most bits in the product of all primes, the special one included:
 * the Homomorphic Encryption Standard's table for 128 classical bits and a ternary secret
 * (109, 218, 438, 881), less half a percent. Security grows at least as N / log q does, so that pays
 * back the half bit that drawing only flat secrets may cost.
 */
export const MAX_MODULUS_BITS: ReadonlyMap<number, number> = new Map([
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
