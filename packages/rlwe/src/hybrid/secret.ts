import type { Slots } from 'pepsi-psi/backend';
import { invertMod } from '#backend';
import { acceptedBits, tooNoisy } from '../chain.js';
import { decodeSlots, encodeSlots } from '../encoding.js';
import type { Polynomial, Seeded } from '../engine.js';
import { rotationOrder } from '../galois.js';
import { digitsOf, type KeyLayout } from '../key-layout.js';
import { product } from '../primes.js';
import { expandSeed, HYBRID_SEED_BYTES } from '../seeds.js';
import type { Setup } from '../setup.js';
import type { KeyMaker } from '../wire.js';
import { permute, toPolynomial, toResidues, type PrimeRing, type Residues } from './prime-ring.js';
import { remaindersOf } from './remainders.js';

/**
 * What a BGV secret does beside hybrid keys: it makes them and fresh ciphertexts, and decrypts.
 *
 * All that it makes is (c0, c1) = (m + t·e − a·s, a), over just the primes that it needs. The secret s and every
 * error e come from the caller's library; a is expanded from a new public seed.
 */
export class HybridSecret implements KeyMaker {
  private readonly transformed = new Map<PrimeRing, Residues>();

  /**
   * @param coefficients - Of s, each −1, 0 or 1.
   * @param sampleError - Gives the coefficients of a new error each time.
   */
  constructor(
    private readonly setup: Setup,
    private readonly coefficients: ArrayLike<number>,
    private readonly sampleError: () => Int32Array,
  ) {}

  /** A fresh ciphertext, over all data primes. */
  encrypt(slots: Slots): Seeded {
    const { seed, rows } = this.sample(this.setup.primes, encodeSlots(this.setup, slots));
    return { seed, body: toPolynomial(rows) };
  }

  /**
   * The slots of a finalized ciphertext: the centred c0 + c1·s, modulo t.
   *
   * @throws {@link PepsiError} `NOISE_EXHAUSTED`.
   */
  decrypt(polynomials: readonly Polynomial[]): Slots {
    const { setup } = this;
    const [c0, c1] = polynomials.map((part) => toResidues(part, setup.degree));
    const primes = setup.primes.slice(0, c0.length);
    const phase = primes.map(setup.ringOf).map((ring, row) => {
      return ring.addMultiple(ring.multiply(c1[row], this.secretIn(ring)), 1, c0[row]);
    });

    // The centred phase is Σ y·q/p − k·q, for the integer k that is nearest to Σ y/p.
    const { terms, fractions } = remaindersOf(setup, phase);
    const wraps = new Int32Array(setup.degree);
    let largest = 0;
    for (let at = 0; at < wraps.length; at++) {
      wraps[at] = Math.floor(fractions[at] + 0.5);
      largest = Math.max(largest, Math.abs(fractions[at] - wraps[at]));
    }
    const [q, t] = [product(primes), BigInt(setup.plaintextModulus)];
    if (largest * Number(q) >= 2 ** acceptedBits(primes)) throw tooNoisy();

    const plain = setup.ringOf(t);
    const message = plain.scale(wraps, Number(t - (q % t)));
    primes.forEach((p, row) =>
      plain.addMultiple(message, Number((q / p) % t), plain.reduce(terms[row])),
    );
    return decodeSlots(setup, plain.scale(message, invertMod(setup.outputFactor, plain.prime)));
  }

  encryption(primes: readonly bigint[]): Seeded {
    const { seed, rows } = this.sample(primes);
    return { seed, body: toPolynomial(rows) };
  }

  switching({ name, level, digitSize, primes }: KeyLayout): Seeded[] {
    const { degree } = this.setup;
    const special = product(primes.slice(level));
    const order = name === 'relinearization' ? undefined : rotationOrder(degree, name);

    return digitsOf(level, digitSize).map((own) => {
      const { seed, rows } = this.sample(primes);
      for (const row of own) {
        const ring = this.setup.ringOf(primes[row]);
        const s = this.secretIn(ring);
        const other = order ? permute(s, order) : ring.multiply(s, s);
        ring.addMultiple(rows[row], Number(special % primes[row]), other);
      }
      return { seed, body: toPolynomial(rows) };
    });
  }

  /** The seed of a new a, and m + t·e − a·s modulo each prime. */
  private sample(
    primes: readonly bigint[],
    message?: Int32Array,
  ): { seed: Uint8Array; rows: Residues[] } {
    const { degree, plaintextModulus } = this.setup;
    const seed = crypto.getRandomValues(new Uint8Array(HYBRID_SEED_BYTES));
    const error = this.sampleError();
    const phase = new Float64Array(degree);
    for (let at = 0; at < degree; at++) {
      phase[at] = plaintextModulus * error[at] + (message ? message[at] : 0);
    }

    const rows = primes.map((prime) => {
      const ring = this.setup.ringOf(prime);
      const mask = ring.multiply(expandSeed(seed, degree, ring.prime), this.secretIn(ring));
      return ring.addMultiple(ring.forward(ring.reduce(phase)), ring.prime - 1, mask);
    });
    return { seed, rows };
  }

  private secretIn(ring: PrimeRing): Residues {
    const secret = this.transformed.get(ring) ?? ring.forward(ring.reduce(this.coefficients));
    this.transformed.set(ring, secret);
    return secret;
  }
}
