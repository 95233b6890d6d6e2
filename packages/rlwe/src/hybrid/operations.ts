import type { Rotation } from 'pepsi-psi/backend';
import { invertMod, powerMod } from '#backend';
import type { Polynomial, PublicKeys, Seeded } from '../engine.js';
import { rotationOrder } from '../galois.js';
import { digitsOf, encryptionKeyPrimes, type KeyName } from '../key-layout.js';
import { product } from '../primes.js';
import { sampleError, sampleTernary } from '../sampling.js';
import { expandSeed } from '../seeds.js';
import type { Setup } from '../setup.js';
import { permute, toPolynomial, toResidues, type PrimeRing, type Residues } from './prime-ring.js';

/** A polynomial in NTT form, prime by prime. */
type Rows = readonly Residues[];

/**
 * The operations that take hybrid keys, as they are defined, for an engine whose library has no such
 * keys. They are slow. The tests hold the simd kernel to the same residues.
 */
export class HybridOperations {
  constructor(
    private readonly setup: Setup,
    private readonly keys: PublicKeys,
  ) {}

  /** Both polynomials of a fresh ciphertext. */
  expand(fresh: Seeded): Polynomial[] {
    return this.pairOf(fresh, this.setup.primes).map(toPolynomial);
  }

  /** From three polynomials to two. */
  relinearize(polynomials: readonly Polynomial[]): Polynomial[] {
    const [c0, c1, c2] = polynomials.map((part) => toResidues(part, this.setup.degree));
    return this.switchKey([c0, c1], c2, 'relinearization');
  }

  /** Moves slots. */
  rotate(polynomials: readonly Polynomial[], rotation: Rotation): Polynomial[] {
    const { degree } = this.setup;
    const order = rotationOrder(degree, rotation);
    const [c0, c1] = polynomials.map((part) =>
      toResidues(part, degree).map((row) => permute(row, order)),
    );
    return this.switchKey([c0], c1, rotation);
  }

  /** u · publicKey + t · (e0, e1) at the last layer's level, for a ternary u and new errors. */
  encryptZero(): Polynomial[] {
    const { degree, plaintextModulus } = this.setup;
    const primes = encryptionKeyPrimes(this.setup);
    const u = sampleTernary(degree);
    return this.pairOf(this.keys.encryption(), primes).map((key) => {
      const error = sampleError(degree);
      const rows = this.ringsOf(primes).map((ring, row) => {
        const masked = ring.multiply(ring.forward(ring.reduce(u)), key[row]);
        return ring.addMultiple(masked, plaintextModulus, ring.forward(ring.reduce(error)));
      });
      return toPolynomial(rows);
    });
  }

  /** addends + (Σ digit · key) / P, where the digits are `target` modulo runs of its primes. */
  private switchKey(addends: readonly Rows[], target: Rows, name: KeyName): Polynomial[] {
    const { layout, digits } = this.keys.switching(name);
    const level = target.length;
    const keyRows = [...layout.primes.keys()].filter((row) => row < level || row >= layout.level);
    const rings = this.ringsOf(keyRows.map((row) => layout.primes[row]));

    const sums = [0, 1].map(() => rings.map(({ degree }): Residues => new Int32Array(degree)));
    digitsOf(level, layout.digitSize).forEach((own, index) => {
      const digit = lift(
        own.map((row) => target[row]),
        own.map((row) => rings[row]),
        rings,
      );
      this.pairOf(digits[index], layout.primes).forEach((key, part) => {
        rings.forEach((ring, row) => {
          ring.addMultiple(sums[part][row], 1, ring.multiply(digit[row], key[keyRows[row]]));
        });
      });
    });

    return sums.map((sum, part) => {
      const rows = this.divide(sum, rings, level);
      addends.at(part)?.forEach((addend, row) => rings[row].addMultiple(rows[row], 1, addend));
      return toPolynomial(rows);
    });
  }

  /** (c − δ) / P, where δ is the smallest polynomial that is c modulo P and 0 modulo t. */
  private divide(c: Rows, rings: readonly PrimeRing[], level: number): Residues[] {
    const t = this.setup.plaintextModulus;
    const [kept, special] = [rings.slice(0, level), rings.slice(level)];
    const divisor = product(special.map(({ prime }) => BigInt(prime)));
    const overT = special.map((ring, at) => ring.scale(c[level + at], invertMod(t, ring.prime)));
    return lift(overT, special, kept).map((deltaOverT, row) => {
      const ring = kept[row];
      const inverse = invertMod(Number(divisor % BigInt(ring.prime)), ring.prime);
      return ring.scale(ring.addMultiple(c[row], ring.prime - t, deltaOverT), inverse);
    });
  }

  private pairOf({ seed, body }: Seeded, primes: readonly bigint[]): Rows[] {
    const { degree } = this.setup;
    return [
      toResidues(body, degree),
      primes.map((prime) => expandSeed(seed, degree, Number(prime))),
    ];
  }

  private ringsOf(primes: readonly bigint[]): PrimeRing[] {
    return primes.map(this.setup.ringOf);
  }
}

/** The smallest polynomial with these residues modulo some primes, modulo others. */
function lift(rows: Rows, from: readonly PrimeRing[], to: readonly PrimeRing[]): Residues[] {
  const primes = from.map(({ prime }) => BigInt(prime));
  const modulus = product(primes);
  // By Fermat's little theorem, each is 1 modulo its own prime and 0 modulo the others.
  const basis = primes.map((prime) => powerMod(modulus / prime, prime - 1n, modulus));
  const coefficients = rows.map((row, at) => from[at].inverse(row));
  const integers = Array.from(coefficients[0], (_, at) => {
    const value =
      basis.reduce((sum, b, row) => sum + b * BigInt(coefficients[row][at]), 0n) % modulus;
    return 2n * value > modulus ? value - modulus : value;
  });
  return to.map((ring) => {
    const prime = BigInt(ring.prime);
    return ring.forward(ring.reduce(integers.map((integer) => Number(integer % prime))));
  });
}
