import type { Matrix } from 'pepsi-psi/backend';
import type { Block } from './arena.js';
import type { Ciphertext } from './ciphertext.js';
import type { Limb } from './kernel.js';
import type { Element, Ring } from './ring.js';
import type { Subring } from './subring.js';

/** Vectors of ciphertexts, laid out for one matrix product in each of their own primes. */
export class TiledOperands {
  /** For each prime, as `assembly/matrix.ts` lays it out. A column is a piece of c0 or c1 of one vector. */
  private readonly tiles: readonly Block[];
  private readonly polynomials: number;

  /**
   * @param subring - Holds every plaintext that they will meet.
   * @param vectors - Each ciphertext as two polynomials of evaluations.
   */
  constructor(
    private readonly ring: Ring,
    private readonly subring: Subring,
    vectors: Matrix<readonly Element[]>,
  ) {
    const { kernel, arena } = ring;
    const { copies, degree } = subring;
    const lists = vectors.flatMap((vector) =>
      [0, 1].map((part) => vector.map((parts) => parts[part])),
    );
    const [rows, columns] = [lists[0].length, lists.length * copies];
    this.polynomials = lists.length;
    this.tiles = ring.fields.slice(0, lists[0][0].length).map((field, prime) => {
      const block = arena.takeBlock(4 * degree * rows * columns);
      lists.forEach((list, at) => {
        // The kernel's sums come divided by 2^32.
        const limbs = list.map((c) => subring.cut(field.scale(arena.take(), 2 ** 32, c[prime])));
        const pieces = limbs.map((limb) => subring.piecesOf(limb));
        for (let piece = 0; piece < copies; piece++) {
          const [column, own] = [at * copies + piece, arena.list(pieces.map((all) => all[piece]))];
          kernel.interleave(block.address, column, own, rows, columns, degree, field.prime);
        }
        ring.free(limbs);
      });
      return block;
    });
  }

  /** For each row of plaintexts' coefficients, its dot product with each vector. */
  dotProducts(rows: Matrix<Limb>): Ciphertext[][] {
    const { ring, subring, tiles, polynomials } = this;
    const { kernel, arena } = ring;
    const shape = [rows.length, rows[0].length, polynomials * subring.copies] as const;
    const plaintexts = rows.flat();
    const transformed = plaintexts.map(() => arena.take());
    const scratch = arena.takeBlock(64 * plaintexts.length);
    const byPrime = tiles.map(({ address }, prime) => {
      const field = subring.field(ring.fields[prime]);
      plaintexts.forEach((coefficients, at) => field.forward(transformed[at], coefficients));
      const sums = Array.from({ length: rows.length * polynomials }, () => arena.take());
      const limbs = arena.list([...sums.flatMap((sum) => subring.piecesOf(sum)), ...transformed]);
      kernel.matrixProduct(limbs, address, scratch.address, ...shape, subring.degree, field.prime);
      return sums.map((sum) => subring.join(sum));
    });
    arena.releaseBlocks([scratch]);
    ring.free(transformed);
    return rows.map((_, row) =>
      Array.from({ length: polynomials / 2 }, (_, at) => ({
        parts: [0, 1].map((part) => byPrime.map((sums) => sums[row * polynomials + 2 * at + part])),
      })),
    );
  }

  dispose(): void {
    this.ring.arena.releaseBlocks(this.tiles);
  }
}
