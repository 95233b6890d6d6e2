import type { Matrix, Slots } from 'pepsi-psi/backend';
import type { Block } from './arena.js';
import { settle, type Ciphertext } from './ciphertext.js';
import type { Limb } from './kernel.js';
import type { Ring } from './ring.js';

/** The plaintexts of one pass should stay in cache from their transform to their use. */
const PASS_LIMBS = 64;
/** With many operands it is those that a pass waits for, so it takes this many rows at least. */
const ROWS_FOR_MANY = 8;

/** Vectors of ciphertexts, with their tiles for each prime as `assembly/matrix.ts` lays them out. */
interface Prepared {
  readonly operands: readonly Ciphertext[];
  readonly length: number;
  readonly tiles: readonly Block[];
}

/** The dot products of ciphertexts with general plaintexts: one matrix product for each prime. */
export class MatrixProducts {
  private prepared?: Prepared;

  constructor(private readonly ring: Ring) {}

  /** See `Evaluator.dotProducts`. */
  compute(vectors: Matrix<Ciphertext>, rows: Matrix<Slots>, masks?: Matrix<Slots>): Ciphertext[][] {
    const { ring } = this;
    const { length, tiles } = this.prepare(vectors);
    const plaintexts = this.encode(rows, masks);
    const perPass = vectors.length > 1 ? ROWS_FOR_MANY : Math.ceil(PASS_LIMBS / length);
    const results: Ciphertext[][] = [];
    for (let first = 0; first < rows.length; first += perPass) {
      results.push(
        ...this.pass(tiles, 2 * vectors.length, plaintexts.slice(first, first + perPass)),
      );
    }
    ring.free(...plaintexts);
    return results;
  }

  /** To be told of each ciphertext that is freed. */
  onFree(a: Ciphertext): void {
    if (this.prepared?.operands.includes(a)) this.dispose();
  }

  dispose(): void {
    this.ring.arena.releaseBlocks(this.prepared?.tiles ?? []);
    this.prepared = undefined;
  }

  /** A column is c0 or c1 of one vector. The kernel's sums come divided by 2^32, so it is times that. */
  private prepare(vectors: Matrix<Ciphertext>): Prepared {
    const { ring } = this;
    const { kernel, arena, degree } = ring;
    const [operands, length] = [vectors.flat(), vectors[0].length];
    const known = this.prepared;
    const isKnown = known?.length === length && known.operands.length === operands.length;
    if (isKnown && operands.every((operand, at) => operand === known.operands[at])) return known;
    this.dispose();

    const columns = vectors.flatMap((vector) =>
      [0, 1].map((part) => vector.map((operand) => settle(ring, operand)[part])),
    );
    const scaled = Array.from({ length }, () => arena.take());
    const tiles = ring.fields.slice(0, columns[0][0].length).map((field, prime) => {
      const block = arena.takeBlock(4 * degree * length * columns.length);
      columns.forEach((column, at) => {
        column.forEach((element, row) => field.scale(scaled[row], 2 ** 32, element[prime]));
        const limbs = arena.list(scaled);
        kernel.interleave(block.address, at, limbs, length, columns.length, degree, field.prime);
      });
      return block;
    });
    ring.free(scaled);
    return (this.prepared = { operands, length, tiles });
  }

  /** The centred coefficients of every plaintext, with the masks folded in while they are slots. */
  private encode(rows: Matrix<Slots>, masks: Matrix<Slots> = []): Limb[][] {
    const { ring } = this;
    const { arena, plain } = ring;
    const factors = masks.map((row) => row.map((mask) => ring.place(mask)));
    const encoded = rows.map((): Limb[] => []);
    for (let at = 0; at < rows[0].length; at++) {
      const column = rows.map((row) => ring.place(row[at]));
      column.forEach((own, row) => {
        const pairs = (factors.at(row) ?? []).map((mask, other) => [mask, column[other]] as const);
        const out = arena.take();
        encoded[row].push(
          plain.inverse(out, pairs.length > 0 ? plain.sumProducts(out, pairs, own) : own),
        );
      });
      ring.free(column);
    }
    ring.free(...factors);
    return encoded;
  }

  private pass(tiles: readonly Block[], columns: number, rows: Matrix<Limb>): Ciphertext[][] {
    const { ring } = this;
    const { kernel, arena, degree } = ring;
    const { length } = rows[0];
    const sums = rows.map(() =>
      Array.from({ length: columns }, () => ring.element(tiles.length, (out) => out)),
    );
    const plaintexts = rows.flat();
    const transformed = plaintexts.map(() => arena.take());
    const scratch = arena.takeBlock(64 * plaintexts.length);
    tiles.forEach(({ address }, prime) => {
      const field = ring.fields[prime];
      plaintexts.forEach((coefficients, at) => field.forward(transformed[at], coefficients));
      const limbs = arena.list([...sums.flat().map((sum) => sum[prime]), ...transformed]);
      const shape = [rows.length, length, columns] as const;
      kernel.matrixProduct(limbs, address, scratch.address, ...shape, degree, field.prime);
    });
    arena.releaseBlocks([scratch]);
    ring.free(transformed);
    return sums.map((row) =>
      Array.from({ length: columns / 2 }, (_, at) => ({ parts: row.slice(2 * at, 2 * at + 2) })),
    );
  }
}
