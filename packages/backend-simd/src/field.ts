import { multiplyMod, reduceMod } from 'pepsi-psi/backend';
import { invertMod } from '#backend';
import type { Arena } from './arena.js';
import type { Kernel, Limb } from './kernel.js';

/**
 * The kernel's operations modulo one prime. Each writes into its first argument and returns it.
 * Scalars may be any safe integers; residues are in [0, p) unless they are called signed.
 */
export class Field {
  private readonly roots: number;
  private readonly inverseRoots: number;
  private readonly inverseDegree: number;

  constructor(
    private readonly kernel: Kernel,
    arena: Arena,
    private readonly degree: number,
    readonly prime: number,
  ) {
    const root = leastPrimitiveRoot(2 * degree, prime);
    [this.roots, this.inverseRoots] = [root, invertMod(root, prime)].map((base) => {
      const table = arena.reserve(kernel.rootTableBytes(degree));
      kernel.writeRoots(table, degree, base, prime);
      return table;
    });
    this.inverseDegree = invertMod(degree, prime);
  }

  /** The product of scalars. */
  product(...factors: readonly number[]): number {
    return factors.reduce((a, b) => multiplyMod(a, this.reduce(b), this.prime), 1);
  }

  /** The inverse of the product of scalars. */
  reciprocal(...factors: readonly number[]): number {
    return invertMod(this.product(...factors), this.prime);
  }

  /** From signed coefficients, each less than `bound` ≤ 2^30 in size, to evaluations. */
  forward(out: Limb, coefficients: Limb, bound = this.prime): Limb {
    const input = bound > this.prime ? this.scale(out, 1, coefficients) : coefficients;
    this.kernel.forward(out, input, this.degree, this.roots, this.prime);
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

  /** x · a + y · b, where a and b may be signed. */
  combine(out: Limb, x: number, a: Limb, y: number, b: Limb): Limb {
    this.kernel.combine(out, this.reduce(x), a, this.reduce(y), b, this.degree, this.prime);
    return out;
  }

  /** Makes residues signed, in place. */
  center(data: Limb): Limb {
    this.kernel.centerAll(data, this.degree, this.prime);
    return data;
  }

  /** a · b, place by place. */
  multiply(out: Limb, a: Limb, b: Limb): Limb {
    this.kernel.multiply(out, a, b, this.degree, this.prime);
    return out;
  }

  /** a · b + c · d, place by place. */
  multiplyTwo(out: Limb, a: Limb, b: Limb, c: Limb, d: Limb): Limb {
    this.kernel.multiplyTwo(out, a, b, c, d, this.degree, this.prime);
    return out;
  }

  private reduce(scalar: number): number {
    return reduceMod(scalar, this.prime);
  }
}

/** SEAL evaluates at the least primitive root of this order, so we must too. */
function leastPrimitiveRoot(order: number, prime: number): number {
  const power = (base: number, exponent: number): number => {
    if (exponent === 0) return 1;
    const half = power(multiplyMod(base, base, prime), exponent >>> 1);
    return exponent & 1 ? multiplyMod(half, base, prime) : half;
  };
  let root = 1;
  for (let base = 2; power(root, order / 2) !== prime - 1; base++) {
    root = power(base, (prime - 1) / order);
  }
  // The others are its odd powers.
  const square = multiplyMod(root, root, prime);
  let least = root;
  for (let exponent = 3; exponent < order; exponent += 2) {
    root = multiplyMod(root, square, prime);
    least = Math.min(least, root);
  }
  return least;
}
