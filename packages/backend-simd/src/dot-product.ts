import { PepsiError, type BitMatrix } from 'pepsi-psi/backend';
import { batchOf } from '#backend';
import type { MatrixCache, Transformed } from './cache.js';
import { sameItems, settle, type Ciphertext } from './ciphertext.js';
import type { Field } from './field.js';
import { FEW_BATCHES, integerBasis, IntegerOperands, suitsIntegers } from './integer-products.js';
import type { Limb } from './kernel.js';
import { Planes } from './planes.js';
import type { Element, Ring } from './ring.js';

/** The most batches in a pass. With fewer it waits for the operands, and more take memory for no gain. */
const PASS_BATCHES = 8;
/** The most memory for their plaintexts. */
const PASS_BYTES = 120e6;
/** Prime by prime, rows are transformed this many at a time, and used while they are still in cache. */
const GROUP = 6;

/** One list of operands over the integers, with the sums of batches that have not been asked for yet. */
interface Prepared {
  readonly fresh: readonly Ciphertext[];
  readonly operands: IntegerOperands;
  readonly ahead: Map<number, readonly Element[]>;
}

/** The dot products of one evaluator: over the integers where that suits, and else prime by prime. */
export class DotProducts {
  private readonly planes: Planes;
  private prepared?: Prepared;

  constructor(
    private readonly ring: Ring,
    private readonly cache?: MatrixCache,
  ) {
    this.planes = new Planes(ring);
  }

  /** The sum of `fresh[i]` times row i of a matrix. */
  compute(fresh: readonly Ciphertext[], matrix: BitMatrix): Ciphertext {
    const { ring, cache } = this;
    if (!sameItems(fresh, this.prepared?.fresh)) this.forget();
    const operands = fresh.map((operand) => settle(ring, operand));
    const level = operands[0][0].length;
    const shape = {
      degree: ring.degree,
      plaintextModulus: ring.plain.prime,
      rows: fresh.length,
      level,
    };
    if (!suitsIntegers(shape)) return { parts: this.primeByPrime(operands, matrix, cache) };

    // The cache then holds matrices in the two primes alone.
    const batchesLeft = batchOf(matrix)?.upcoming(FEW_BATCHES - 1).length;
    const few = batchesLeft === undefined ? !cache : batchesLeft + 1 < FEW_BATCHES;
    if (few && !this.prepared) return { parts: this.primeByPrime(operands, matrix) };

    this.prepared ??= {
      fresh: [...fresh],
      operands: new IntegerOperands(ring, operands),
      ahead: new Map(),
    };
    return {
      parts: this.prepared.operands.reduce(this.sumsOf(this.prepared, matrix)),
      inCoefficients: true,
    };
  }

  /** To be told of each ciphertext that is freed. */
  onFree(a: Ciphertext): void {
    if (this.prepared?.fresh.includes(a)) this.forget();
  }

  dispose(): void {
    this.forget();
    this.planes.dispose();
  }

  private forget(): void {
    if (this.prepared === undefined) return;
    this.dropAhead(this.prepared);
    this.prepared.operands.dispose();
    this.prepared = undefined;
  }

  private dropAhead({ ahead }: Prepared): void {
    for (const sums of ahead.values()) this.ring.free(...sums);
    ahead.clear();
  }

  /** A matrix's sums: from an earlier pass, or from a new one that takes the next batches along. */
  private sumsOf(prepared: Prepared, matrix: BitMatrix): readonly Element[] {
    const { ring } = this;
    const { fresh, operands, ahead } = prepared;
    const batch = batchOf(matrix);
    const known = batch && ahead.get(matrix.key);
    if (known) {
      ahead.delete(matrix.key);
      return known;
    }

    this.dropAhead(prepared);
    const room = Math.floor(PASS_BYTES / (2 * fresh.length * ring.arena.limbBytes));
    const upcoming = batch?.upcoming(Math.max(1, Math.min(PASS_BATCHES, room)) - 1) ?? [];
    const basis = integerBasis(ring);
    const matrices = [matrix, ...upcoming].map((each) => this.transform(each, basis, fresh.length));
    const [own, ...later] = operands.multiply(matrices);
    ring.free(...matrices.flat());
    later.forEach((sums, at) => ahead.set(upcoming[at].key, sums));
    return own;
  }

  /** A matrix in some fields, for the caller to free. It is taken from the cache, or offered to it. */
  private transform(matrix: BitMatrix, fields: readonly Field[], rows: number): Transformed {
    const { ring, cache } = this;
    const cached = cache?.get(matrix.key);
    if (cached) return checkRows(ring, cached, rows);

    const transformed = fields.map((): Limb[] => []);
    const scratch = ring.arena.take();
    for (const coefficients of this.planes.of(matrix, () => scratch)) {
      fields.forEach((field, at) =>
        transformed[at].push(field.forward(ring.arena.take(), coefficients)),
      );
    }
    ring.free([scratch]);
    cache?.offer(matrix.key, checkRows(ring, transformed, rows));
    return transformed;
  }

  /** One prime at a time, so that its roots and its sums stay in cache. */
  private primeByPrime(
    operands: readonly (readonly Element[])[],
    matrix: BitMatrix,
    cache?: MatrixCache,
  ): Element[] {
    const { ring } = this;
    const fields = ring.fields.slice(0, operands[0][0].length);
    const whole = cache?.wants(matrix.key, fields.length * operands.length)
      ? this.transform(matrix, fields, operands.length)
      : undefined;
    const [coefficients] = whole
      ? [[]]
      : checkRows(ring, [[...this.planes.of(matrix, () => ring.arena.take())]], operands.length);

    const scratch = Array.from({ length: GROUP }, () => ring.arena.take());
    const sums = [0, 1].map(() => ring.element(fields.length, (out) => out));
    fields.forEach((field, prime) => {
      for (let first = 0; first < operands.length; first += GROUP) {
        const group = operands.slice(first, first + GROUP);
        const rows = group.map(
          (_, at) =>
            whole?.[prime][first + at] ?? field.forward(scratch[at], coefficients[first + at]),
        );
        sums.forEach((sum, part) => {
          const pairs = group.map((operand, at) => [rows[at], operand[part][prime]] as const);
          field.sumProducts(sum[prime], pairs, first === 0 ? 0 : sum[prime]);
        });
      }
    });
    ring.free(scratch, coefficients, ...(whole ?? []));
    return sums;
  }
}

function checkRows(ring: Ring, matrix: Transformed, rows: number): Transformed {
  if (matrix[0].length === rows) return matrix;
  ring.free(...matrix);
  throw new PepsiError('INVALID_INPUT', 'A matrix must have one row for each ciphertext.');
}
