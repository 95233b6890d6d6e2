import { invertMod } from '#backend';
import type { Polynomial } from '../engine.js';
import { reverseBits } from '../galois.js';
import { Memo } from '../memo.js';

/** The N residues of a polynomial modulo one prime, each in [0, p). */
export type Residues = Int32Array;

const recent = new Memo<PrimeRing>(128);

/**
 * Polynomials modulo X^N + 1 and one prime below 2^30, in plain TypeScript. It has SEAL's NTT form,
 * and no branch or address in it depends on a residue.
 */
export class PrimeRing {
  private readonly reciprocal: number;
  private madeRoots?: Residues;

  protected constructor(
    readonly degree: number,
    readonly prime: number,
  ) {
    this.reciprocal = 1 / prime;
  }

  /** The ring for a prime that is 1 modulo 2N. */
  static of(degree: number, prime: bigint | number): PrimeRing {
    return recent.get(`${degree} ${prime}`, () => new PrimeRing(degree, Number(prime)));
  }

  /** Signed integers below 2^48 in size, modulo the prime. */
  reduce(integers: ArrayLike<number>): Residues {
    const { prime, reciprocal } = this;
    const residues = new Int32Array(this.degree);
    for (let at = 0; at < residues.length; at++) {
      residues[at] = settle(integers[at] - Math.floor(integers[at] * reciprocal) * prime, prime);
    }
    return residues;
  }

  /** The representatives in (−p/2, p/2). */
  center(residues: Residues): Int32Array {
    const [{ prime }, centred] = [this, new Int32Array(residues.length)];
    for (let at = 0; at < centred.length; at++) {
      centred[at] = residues[at] - ((((prime >> 1) - residues[at]) >> 31) & prime);
    }
    return centred;
  }

  /** scalar · a, for a scalar in [0, p). */
  scale(a: Residues, scalar: number): Residues {
    return this.addMultiple(new Int32Array(this.degree), scalar, a);
  }

  /** Adds scalar · a to `sum`, in place, for a scalar in [0, p). */
  addMultiple(sum: Residues, scalar: number, a: Residues): Residues {
    const { prime, reciprocal } = this;
    for (let at = 0; at < sum.length; at++) {
      sum[at] = settle(sum[at] + multiplyResidues(a[at], scalar, prime, reciprocal), prime);
    }
    return sum;
  }

  /** a · b, both in NTT form. */
  multiply(a: Residues, b: Residues): Residues {
    const { prime, reciprocal } = this;
    const product = new Int32Array(this.degree);
    for (let at = 0; at < product.length; at++) {
      product[at] = multiplyResidues(a[at], b[at], prime, reciprocal);
    }
    return product;
  }

  /** From coefficients to NTT form, in place. */
  forward(data: Residues): Residues {
    const { degree, prime, reciprocal, roots } = this;
    for (let groups = 1, half = degree >> 1; half >= 1; groups *= 2, half >>= 1) {
      for (let group = 0; group < groups; group++) {
        const root = roots[groups + group];
        for (let at = 2 * half * group, end = at + half; at < end; at++) {
          const term = multiplyResidues(data[at + half], root, prime, reciprocal);
          data[at + half] = settle(data[at] - term, prime);
          data[at] = settle(data[at] + term, prime);
        }
      }
    }
    return data;
  }

  /** From NTT form to new coefficients, times a factor in [0, p). */
  inverse(evaluations: Residues, factor = 1): Residues {
    const { degree, prime, reciprocal, roots } = this;
    const scalar = multiplyResidues(factor, invertMod(degree, prime), prime, reciprocal);
    const data = this.scale(evaluations, scalar);
    for (let groups = degree >> 1, half = 1; groups >= 1; groups >>= 1, half *= 2) {
      for (let group = 0; group < groups; group++) {
        // Within one layer, a root's inverse is the negative of the root that mirrors it.
        const root = roots[2 * groups - 1 - group];
        for (let at = 2 * half * group, end = at + half; at < end; at++) {
          const difference = settle(data[at + half] - data[at], prime);
          data[at] = settle(data[at] + data[at + half], prime);
          data[at + half] = multiplyResidues(difference, root, prime, reciprocal);
        }
      }
    }
    return data;
  }

  /** The powers of ψ, at the bit reversals of their exponents. */
  private get roots(): Residues {
    if (this.madeRoots) return this.madeRoots;
    const { degree, prime, reciprocal } = this;
    const [roots, root] = [new Int32Array(degree), leastPrimitiveRoot(2 * degree, prime)];
    for (let exponent = 0, power = 1; exponent < degree; exponent++) {
      roots[reverseBits(exponent, degree)] = power;
      power = multiplyResidues(power, root, prime, reciprocal);
    }
    return (this.madeRoots = roots);
  }
}

/** A new array with the value at `order[i]` in place i. */
export function permute(values: ArrayLike<number>, order: Uint16Array): Int32Array {
  const permuted = new Int32Array(order.length);
  for (let at = 0; at < order.length; at++) permuted[at] = values[order[at]];
  return permuted;
}

/** The residues of a polynomial whose primes are below 2^30, prime by prime. */
export function toResidues(polynomial: Polynomial, degree: number): Residues[] {
  return Array.from({ length: polynomial.length / (2 * degree) }, (_, row) => {
    const residues = new Int32Array(degree);
    for (let at = 0; at < degree; at++) residues[at] = polynomial[2 * (row * degree + at)];
    return residues;
  });
}

/** The reverse of {@link toResidues}. */
export function toPolynomial(rows: readonly Residues[]): Polynomial {
  const degree = rows[0].length;
  const polynomial = new Uint32Array(2 * degree * rows.length);
  rows.forEach((residues, row) => {
    for (let at = 0; at < degree; at++) polynomial[2 * (row * degree + at)] = residues[at];
  });
  return polynomial;
}

/** SEAL evaluates at the least primitive root ψ of this order, so every transform here must too. */
export function leastPrimitiveRoot(order: number, prime: number): number {
  const reciprocal = 1 / prime;
  const power = (base: number, exponent: number): number => {
    if (exponent === 0) return 1;
    const half = power(multiplyResidues(base, base, prime, reciprocal), exponent >>> 1);
    return exponent & 1 ? multiplyResidues(half, base, prime, reciprocal) : half;
  };
  let root = 1;
  for (let base = 2; power(root, order / 2) !== prime - 1; base++) {
    root = power(base, (prime - 1) / order);
  }

  // The others are its odd powers.
  const square = power(root, 2);
  let least = root;
  for (let exponent = 3; exponent < order; exponent += 2) {
    root = multiplyResidues(root, square, prime, reciprocal);
    least = Math.min(least, root);
  }
  return least;
}

/** a · b mod p, given 1/p. Doubles give the quotient to within one, and then the low words give the rest. */
export function multiplyResidues(a: number, b: number, prime: number, reciprocal: number): number {
  const quotient = (a * b * reciprocal) | 0;
  return settle((Math.imul(a, b) - Math.imul(quotient, prime)) | 0, prime);
}

/** Brings x from [−p, 2p) into [0, p). */
function settle(x: number, prime: number): number {
  const lowered = (x + ((x >> 31) & prime) - prime) | 0;
  return (lowered + ((lowered >> 31) & prime)) | 0;
}
