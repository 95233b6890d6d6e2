import { checkLength, checkSlots, PepsiError, type KeyHolder, type Slots } from 'pepsi-psi/backend';
import { equalBytes } from '@noble/ciphers/utils.js';
import { pack, packedBytes, unpack } from '../packing.js';
import { isFitSecret } from '../secret.js';
import type { Setup } from '../setup.js';
import { Wire } from '../wire.js';
import { toPolynomial, toResidues } from './prime-ring.js';
import { HybridSecret } from './secret.js';

/** Where a client's secret randomness comes from. Each call gives so many new coefficients. */
export interface Sampler {
  /** Uniform in {−1, 0, 1}. */
  ternary(count: number): Int32Array;
  /** From the error distribution. */
  error(count: number): Int32Array;
}

/** A client's keys, where they are hybrid. */
export class HybridKeyHolder implements KeyHolder {
  private readonly wire: Wire;
  private readonly coefficients: Int32Array;
  private secret?: HybridSecret;
  private keys?: Uint8Array;

  /**
   * Draws a secret, or takes up a saved one.
   *
   * @throws {@link PepsiError} `MALFORMED_MESSAGE`.
   */
  constructor(
    private readonly setup: Setup,
    sampler: Sampler,
    saved?: Uint8Array,
  ) {
    this.wire = new Wire(setup);
    this.coefficients = saved ? readHybridSecret(setup, saved) : drawSecret(setup, sampler);
    this.secret = new HybridSecret(setup, this.coefficients, () => sampler.error(setup.degree));
  }

  publicKeys(): Uint8Array {
    const secret = this.live();
    return (this.keys ??= this.wire.writeKeys(secret)).slice();
  }

  secretKey(): Uint8Array {
    this.live();
    return writeSecret(this.setup, this.coefficients);
  }

  encrypt(slots: Slots): Uint8Array {
    checkSlots(slots, this.setup.needs.space);
    return this.wire.writeInput(this.live().encrypt(slots));
  }

  decrypt(bytes: Uint8Array): Slots {
    return this.live().decrypt(this.wire.readOutput(bytes));
  }

  dispose(): void {
    this.secret = undefined;
  }

  private live(): HybridSecret {
    if (this.secret) return this.secret;
    throw new Error('The key holder has been disposed of.');
  }
}

/** Draws until the noise model's bound on the secret holds: 1.4 times on average. */
function drawSecret({ degree }: Setup, sampler: Sampler): Int32Array {
  for (;;) {
    const coefficients = sampler.ternary(degree);
    if (isFitSecret(coefficients)) return coefficients;
  }
}

/** A secret is saved in NTT form, over the primes of a result and the first special one. */
function secretPrimes({ primes, outputLevel, specialPrimes }: Setup): bigint[] {
  return [...primes.slice(0, outputLevel), specialPrimes[0]];
}

function writeSecret(setup: Setup, coefficients: Int32Array): Uint8Array {
  const primes = secretPrimes(setup);
  const rows = primes.map(setup.ringOf).map((ring) => ring.forward(ring.reduce(coefficients)));
  return pack(toPolynomial(rows), primes);
}

/**
 * The coefficients of a saved secret.
 *
 * @throws {@link PepsiError} `MALFORMED_MESSAGE`.
 */
export function readHybridSecret(setup: Setup, saved: Uint8Array): Int32Array {
  const [{ degree }, primes] = [setup, secretPrimes(setup)];
  checkLength(saved, packedBytes(degree, primes), 'A secret key');
  const ring = setup.ringOf(primes[0]);
  const coefficients = ring.center(
    ring.inverse(toResidues(unpack(saved, degree, primes), degree)[0]),
  );
  if (isFitSecret(coefficients) && equalBytes(writeSecret(setup, coefficients), saved)) {
    return coefficients;
  }
  throw new PepsiError('MALFORMED_MESSAGE', 'These bytes are not a secret key of this backend.');
}
