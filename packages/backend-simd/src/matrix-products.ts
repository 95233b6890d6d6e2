import type { Matrix, Slots } from 'pepsi-psi/backend';
import { sameItems, settle, type Ciphertext } from './ciphertext.js';
import { FEW_BATCHES, IntegerOperands, suitsIntegers } from './integer-products.js';
import type { Limb } from './kernel.js';
import type { Ring } from './ring.js';
import { Subring } from './subring.js';
import { TiledOperands } from './tiled-operands.js';

/** The plaintexts of one pass should stay in cache from their transform to their use. */
const PASS_LIMBS = 64;
/** With many operands it is those that a pass waits for, so it takes this many rows at least. */
const ROWS_FOR_MANY = 8;

/** Vectors of ciphertexts, laid out for the plaintexts of one subring. */
interface Prepared {
  readonly vectors: Matrix<Ciphertext>;
  readonly subring: Subring;
  readonly operands: TiledOperands | IntegerOperands;
  readonly rowsPerPass: number;
}

/** The dot products of ciphertexts with general plaintexts, as matrix products. */
export class MatrixProducts {
  private prepared?: Prepared;

  constructor(private readonly ring: Ring) {}

  /** See `Evaluator.dotProducts`. */
  compute(
    vectors: Matrix<Ciphertext>,
    rows: Matrix<Slots>,
    masks: Matrix<Slots> = [],
  ): Ciphertext[][] {
    const subring = Subring.holding(this.ring, [...masks, ...rows].flat());
    const { operands, rowsPerPass } = this.prepare(vectors, subring, rows.length);
    const plaintexts = this.encode(subring, rows, masks);
    const results: Ciphertext[][] = [];
    for (let first = 0; first < rows.length; first += rowsPerPass) {
      results.push(...operands.dotProducts(plaintexts.slice(first, first + rowsPerPass)));
    }
    this.ring.free(...plaintexts);
    return results;
  }

  /** To be told of each ciphertext that is freed. */
  onFree(a: Ciphertext): void {
    if (this.prepared?.vectors.some((vector) => vector.includes(a))) this.dispose();
  }

  dispose(): void {
    this.prepared?.operands.dispose();
    this.prepared = undefined;
  }

  private prepare(vectors: Matrix<Ciphertext>, subring: Subring, rowCount: number): Prepared {
    const { ring, prepared } = this;
    if (prepared?.subring === subring && areSame(prepared.vectors, vectors)) return prepared;
    this.dispose();

    const settled = vectors.map((vector) => vector.map((operand) => settle(ring, operand)));
    const [rows, level] = [settled[0].length, settled[0][0][0].length];
    const isSingle = vectors.length === 1 && subring.copies === 1;
    const shape = { degree: ring.degree, plaintextModulus: ring.plain.prime, rows, level };
    const overIntegers = isSingle && rowCount >= FEW_BATCHES && suitsIntegers(shape);
    return (this.prepared = {
      vectors,
      subring,
      operands: overIntegers
        ? new IntegerOperands(ring, settled[0])
        : new TiledOperands(ring, subring, settled),
      rowsPerPass: isSingle && !overIntegers ? Math.ceil(PASS_LIMBS / rows) : ROWS_FOR_MANY,
    });
  }

  /** The centred coefficients of every plaintext, with the masks folded in while they are slots. */
  private encode(subring: Subring, rows: Matrix<Slots>, masks: Matrix<Slots>): Limb[][] {
    const { ring } = this;
    const plain = subring.field(ring.plain);
    const factors = masks.map((row) => row.map((mask) => subring.place(mask)));
    const encoded = rows.map((): Limb[] => []);
    for (let at = 0; at < rows[0].length; at++) {
      const column = rows.map((row) => subring.place(row[at]));
      column.forEach((own, row) => {
        const pairs = (factors.at(row) ?? []).map((mask, other) => [mask, column[other]] as const);
        const out = ring.arena.take();
        encoded[row].push(
          plain.inverse(out, pairs.length > 0 ? plain.sumProducts(out, pairs, own) : own),
        );
      });
      ring.free(column);
    }
    ring.free(...factors);
    return encoded;
  }
}

function areSame(a: Matrix<Ciphertext>, b: Matrix<Ciphertext>): boolean {
  return a.length === b.length && a.every((vector, at) => sameItems(vector, b[at]));
}
