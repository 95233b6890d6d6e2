import { invertMod } from '#backend';
import { leastPrimitiveRoot, multiplyResidues } from '#rlwe';
import type { Arena } from './arena.js';
import type { Kernel, Limb } from './kernel.js';

/** The most terms of the kernel's sums, which then stay within 63 bits. */
const MAX_WEIGHTED_TERMS = 8;
const MAX_PRODUCTS = 6;

/**
 * The kernel's operations modulo one prime. Each writes into its first argument and returns it.
 * Scalars are integers of at most 2^32 in size; residues are in [0, p) unless they are called signed.
 */
export class Field {
  private readonly roots: number;
  private readonly inverseRoots: number;
  private readonly inverseDegree: number;
  /** 2^32 modulo the prime. */
  private readonly wrap: number;
  /** Every batch asks for the same few. */
  private readonly inverses = new Map<number, number>();

  /** @param root - A primitive 2N-th root of unity. By default it is the least, as in SEAL. */
  constructor(
    private readonly kernel: Kernel,
    private readonly arena: Arena,
    private readonly degree: number,
    readonly prime: number,
    readonly root = leastPrimitiveRoot(2 * degree, prime),
  ) {
    [this.roots, this.inverseRoots] = [root, invertMod(root, prime)].map((base) => {
      const table = arena.reserve(kernel.rootTableBytes(degree));
      kernel.writeRoots(table, degree, kernel.lanes, base, prime);
      return table;
    });
    this.inverseDegree = invertMod(degree, prime);
    this.wrap = 2 ** 32 % prime;
  }

  /** The product of two scalars. */
  product(a: number, b: number): number {
    return multiplyResidues(this.reduce(a), this.reduce(b), this.prime, 1 / this.prime);
  }

  /** The product of some fields' primes. */
  modulusOf(fields: readonly Field[]): number {
    return fields.reduce((modulus, { prime }) => this.product(modulus, prime), 1);
  }

  /** The inverse of a scalar. */
  reciprocal(scalar: number): number {
    const inverse = this.inverses.get(scalar) ?? invertMod(scalar, this.prime);
    this.inverses.set(scalar, inverse);
    return inverse;
  }

  /** From signed coefficients, each less than the prime in size, to evaluations. */
  forward(out: Limb, coefficients: Limb): Limb {
    this.kernel.forward(out, coefficients, this.arena.scratch, this.degree, this.roots, this.prime);
    return out;
  }

  /** From evaluations to signed coefficients in (−p/2, p/2), times a factor. */
  inverse(out: Limb, evaluations: Limb, factor = 1): Limb {
    const scale = this.product(this.inverseDegree, factor);
    this.kernel.inverse(out, evaluations, this.degree, this.inverseRoots, this.prime, scale);
    return out;
  }

  /** a + y · b. Unless y is 1, b may be signed. */
  add(out: Limb, a: Limb, y: number, b: Limb): Limb {
    if (y === 1) this.kernel.add(out, a, b, this.degree, this.prime);
    else this.kernel.addMultiple(out, a, this.reduce(y), b, this.degree, this.prime);
    return out;
  }

  /** a + constant, in every place. */
  addConstant(out: Limb, a: Limb, constant: number): Limb {
    this.kernel.addConstant(out, a, this.reduce(constant), this.degree, this.prime);
    return out;
  }

  /** x · a, where a may be signed. */
  scale(out: Limb, x: number, a: Limb): Limb {
    this.kernel.scale(out, this.reduce(x), a, this.degree, this.prime);
    return out;
  }

  /**
   * The sum of `weights[i]` times `terms[i]`, which are signed and at most 2^29 in size. Only the
   * first of them may be `out`.
   */
  weightedSum(
    out: Limb,
    weights: readonly number[],
    terms: readonly Limb[],
    form: 'residues' | 'signed' = 'residues',
  ): Limb {
    const { kernel, arena, degree, prime, wrap } = this;
    for (let next = 0; next < terms.length;) {
      const list = next === 0 ? [] : [out, this.center(wrap)];
      for (; next < terms.length && list.length < 2 * MAX_WEIGHTED_TERMS; next++) {
        list.push(terms[next], this.center(this.product(weights[next], wrap)));
      }
      const centred = form === 'signed' || next < terms.length ? 1 : 0;
      kernel.weightedSum(out, arena.list(list), list.length / 2, centred, degree, prime);
    }
    return out;
  }

  /** The sum of a · b over some pairs (a, b), place by place, plus `addend`, which may be `out`. */
  sumProducts(out: Limb, pairs: readonly (readonly [Limb, Limb])[], addend: Limb = 0): Limb {
    const { kernel, arena, degree, prime } = this;
    for (let first = 0; first < pairs.length; first += MAX_PRODUCTS) {
      const list: Limb[] = [];
      for (const pair of pairs.slice(first, first + MAX_PRODUCTS)) list.push(...pair);
      kernel.sumProducts(
        out,
        first === 0 ? addend : out,
        arena.list(list),
        list.length / 2,
        degree,
        prime,
      );
    }
    return out;
  }

  private reduce(scalar: number): number {
    return (scalar - Math.floor(scalar / this.prime) * this.prime) | 0;
  }

  private center(residue: number): number {
    return 2 * residue > this.prime ? residue - this.prime : residue;
  }
}
