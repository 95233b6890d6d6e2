/*
 * Dot products over the integers, whose transforms do not grow with the number of primes.
 *
 * Modulo one prime, an operand is a polynomial with coefficients below 2^29 in size. Its dot product
 * with centred plaintexts, taken over the integers, is far below 2^59. So each limb of each operand
 * moves once into the same two primes near 2^30. A plaintext is then transformed in those two alone,
 * and each sum is read back exactly and reduced modulo its own prime.
 */
import type { Matrix } from 'pepsi-psi/backend';
import { findPrimes } from '#rlwe';
import type { Block } from './arena.js';
import type { Transformed } from './cache.js';
import type { Ciphertext } from './ciphertext.js';
import type { Field } from './field.js';
import { MAX_PRIME_BITS, type Limb } from './kernel.js';
import { MixedRadix } from './mixed-radix.js';
import type { Element, Ring } from './ring.js';

/** The sizes of a dot product. */
export interface ProductShape {
  readonly degree: number;
  readonly plaintextModulus: number;
  readonly rows: number;
  readonly level: number;
}

/**
 * A sum would wrap this many deviations out. It is sub-Gaussian, so that has a chance of 2·e^(−14²/2),
 * below 2^-140, for each coefficient: nothing beside the 2^-40 that noise is allowed for a query.
 */
const DEVIATIONS = 14;
/** Below this level, the two primes save no transforms. */
const MIN_LEVEL = 4;
/** The operands take twice their usual memory, and must leave room for the rest. */
const MAX_OPERAND_BYTES = 2 ** 29;

/** Fewer batches than this do not pay for moving the operands into other primes. */
export const FEW_BATCHES = 6;

/** Whether dot products of this shape are exact over the integers, and the better for it. */
export function suitsIntegers({ degree, plaintextModulus, rows, level }: ProductShape): boolean {
  // An operand's coefficients are uniform. A plaintext's are taken at their largest.
  const deviation =
    (2 ** MAX_PRIME_BITS / Math.sqrt(12)) * (plaintextModulus / 2) * Math.sqrt(rows * degree);
  const [p, q] = basisPrimes(degree);
  return (
    DEVIATIONS * deviation < (p * q) / 2 &&
    level >= MIN_LEVEL &&
    16 * degree * level * rows <= MAX_OPERAND_BYTES
  );
}

/** The two fields that plaintexts are transformed in. */
export function integerBasis(ring: Ring): Field[] {
  return basisPrimes(ring.degree).map((prime) => ring.field(prime));
}

function basisPrimes(degree: number): number[] {
  const space = { slots: degree, plaintextModulus: 2, rows: 2 } as const;
  return findPrimes(space, [MAX_PRIME_BITS, MAX_PRIME_BITS], MAX_PRIME_BITS)!.map(Number);
}

/** The operands of many dot products, in the two primes. A column is one limb of c0 or of c1. */
export class IntegerOperands {
  private readonly basis: readonly Field[];
  private readonly rows: number;
  private readonly level: number;
  /** For each of the two primes, as `assembly/matrix.ts` lays it out. */
  private readonly tiles: readonly Block[];

  /** @param operands - Each as two polynomials of evaluations. */
  constructor(
    private readonly ring: Ring,
    operands: readonly (readonly Element[])[],
  ) {
    const { kernel, arena, degree } = ring;
    const [rows, level] = [operands.length, operands[0][0].length];
    [this.basis, this.rows, this.level] = [integerBasis(ring), rows, level];
    this.tiles = this.basis.map(() => arena.takeBlock(4 * degree * rows * 2 * level));

    for (let column = 0; column < 2 * level; column++) {
      const [part, prime] = [Math.floor(column / level), column % level];
      const moved = operands.map((operand) => {
        const coefficients = ring.fields[prime].inverse(arena.take(), operand[part][prime]);
        const first = this.basis[0].forward(arena.take(), coefficients);
        return [first, this.basis[1].forward(coefficients, coefficients)];
      });
      this.basis.forEach((field, at) => {
        const limbs = arena.list(moved.map((pair) => pair[at]));
        kernel.interleave(
          this.tiles[at].address,
          column,
          limbs,
          rows,
          2 * level,
          degree,
          field.prime,
        );
      });
      ring.free(...moved);
    }
  }

  /** For each row of plaintexts' coefficients, its dot product with the one vector of operands. */
  dotProducts(rows: Matrix<Limb>): Ciphertext[][] {
    const { ring, basis } = this;
    const matrices = rows.map((row) =>
      basis.map((field) => row.map((plain) => field.forward(ring.arena.take(), plain))),
    );
    const sums = this.multiply(matrices);
    ring.free(...matrices.flat());
    return sums.map((sum) => [{ parts: this.reduce(sum), inCoefficients: true }]);
  }

  /** One pass over the operands. For each matrix it gives new limbs, for {@link IntegerOperands.reduce}. */
  multiply(matrices: readonly Transformed[]): Element[][] {
    const { kernel, arena, degree } = this.ring;
    const { rows, level } = this;
    const scratch = arena.takeBlock(64 * rows * matrices.length);
    const sums = matrices.map(() =>
      this.basis.map(() => Array.from({ length: 2 * level }, () => arena.take())),
    );
    this.basis.forEach(({ prime }, at) => {
      const limbs = arena.list([...sums, ...matrices].flatMap((byPrime) => byPrime[at]));
      kernel.matrixProduct(
        limbs,
        this.tiles[at].address,
        scratch.address,
        matrices.length,
        rows,
        2 * level,
        degree,
        prime,
      );
    });
    arena.releaseBlocks([scratch]);
    return sums;
  }

  /** From one matrix's sums, which it takes, to the signed coefficients of c0 and c1. */
  reduce(sums: readonly Element[]): Element[] {
    const { ring, basis, level } = this;
    return [0, 1].map((part) =>
      ring.element(level, (out, field, prime) => {
        const limbs = sums.map((columns) => columns[part * level + prime]);
        // The kernel's sums come divided by 2^32.
        basis.forEach((own, at) => own.inverse(limbs[at], limbs[at], 2 ** 32));
        new MixedRadix(basis, limbs).reduce(out, field);
        ring.free(limbs);
        return out;
      }),
    );
  }

  dispose(): void {
    this.ring.arena.releaseBlocks(this.tiles);
  }
}
