import {
  multiplyMod,
  reduceMod,
  type BitMatrix,
  type Evaluator,
  type Matrix,
  type Meter,
  type Rotation,
  type Slots,
  type SlotSpace,
  type Usage,
} from 'pepsi-psi/backend';
import { centerMod } from '#backend';
import type { RotationRoutes } from './rotation-routes.js';

/** How many of each costly operation a response took. */
export interface OperationCounts {
  /** Products of a ciphertext and a plaintext, those within dot products included. */
  multiplyPlain: number;
  /** Products of two ciphertexts. */
  multiply: number;
  /** Table lookups. */
  lookup: number;
  /** Rotations. */
  rotate: number;
}

/** Counts of zero. */
export function noOperations(): OperationCounts {
  return { multiplyPlain: 0, multiply: 0, lookup: 0, rotate: 0 };
}

/** A ciphertext, or the recipe for one, with its place in the circuit. */
export class Value {
  ciphertext: unknown;
  /** Set until the ciphertext is first needed. */
  recipe?: Recipe;
  /** How many recipes and callers still wait to use it. */
  uses = 0;

  /** @param serial - Rises from each value of a machine to the next. */
  constructor(
    readonly usage: Usage,
    readonly serial: number,
  ) {}
}

interface Recipe {
  readonly operands: readonly Value[];
  readonly compute: (ciphertexts: unknown[]) => unknown;
}

/** What a machine may be given besides its evaluator and its meter. */
export interface MachineOptions {
  /** Where to count operations. */
  readonly counts?: OperationCounts;
  /** How rotations are made from keys. One that it lacks goes to the evaluator as it is. */
  readonly routes?: RotationRoutes;
  /** Told of each use of a rotation key, and in which layer. */
  readonly onRotation?: (key: Rotation, layer: number) => void;
}

/**
 * Stands between the protocol and an {@link Evaluator}. It charges every operation to a meter,
 * supplies the operations that the evaluator lacks, and owns every ciphertext.
 *
 * An operation is charged at once, and computed only when a result that depends on it is consumed or
 * kept. By then all its uses are known, so each ciphertext is freed after its last. A value that is
 * not kept must therefore not be built on after that, nor after a {@link Machine.sweep}.
 */
export class Machine {
  private readonly temporary = new Set<Value>();
  private readonly kept = new Set<Value>();
  private readonly counts: OperationCounts;
  private serial = 0;

  constructor(
    private readonly evaluator: Evaluator,
    readonly space: SlotSpace,
    readonly meter: Meter,
    private readonly options: MachineOptions = {},
  ) {
    this.counts = options.counts ?? noOperations();
  }

  load(bytes: Uint8Array): Value {
    return this.derive(this.meter.fresh, [], () => this.evaluator.load(bytes));
  }

  restore(bytes: Uint8Array, usage: Usage): Value {
    return this.derive(usage, [], () => this.evaluator.restore(bytes));
  }

  add(a: Value, b: Value): Value {
    const usage = this.meter.add(a.usage, b.usage);
    return this.derive(usage, [a, b], ([x, y]) => this.evaluator.add(x, y));
  }

  addPlain(a: Value, plain: Slots): Value {
    const usage = this.meter.add(a.usage, this.meter.fresh);
    return this.derive(usage, [a], ([x]) => this.evaluator.addPlain(x, plain));
  }

  addScalar(a: Value, scalar: number): Value {
    const reduced = reduceMod(scalar, this.space.plaintextModulus);
    if (reduced === 0) return a;
    if (!this.evaluator.addScalar) {
      return this.addPlain(a, new Uint32Array(this.space.slots).fill(reduced));
    }
    const usage = this.meter.add(a.usage, this.meter.fresh);
    return this.derive(usage, [a], ([x]) => this.evaluator.addScalar!(x, reduced));
  }

  multiplyScalar(a: Value, scalar: number): Value {
    const centered = centerMod(scalar, this.space.plaintextModulus);
    const usage = this.meter.scale(a.usage, centered);
    return this.derive(usage, [a], ([x]) => this.evaluator.multiplyScalar(x, centered));
  }

  multiplyPlain(a: Value, plain: () => Slots): Value {
    const usage = this.meter.product('multiplyPlain', a.usage);
    this.counts.multiplyPlain++;
    return this.derive(usage, [a], ([x]) => this.evaluator.multiplyPlain(x, plain()));
  }

  /** @param deferred - Whether the product will be summed before it is multiplied again. */
  multiply(a: Value, b: Value, deferred = false): Value {
    const usage = this.meter.product('multiply', a.usage, b.usage);
    const method = deferred && this.evaluator.multiplyDeferred ? 'multiplyDeferred' : 'multiply';
    this.counts.multiply++;
    return this.derive(usage, [a, b], ([x, y]) => this.evaluator[method]!(x, y));
  }

  lookup(a: Value, table: Uint32Array): Value {
    const usage = this.meter.product('lookup', a.usage);
    this.counts.lookup++;
    return this.derive(usage, [a], ([x]) => this.evaluator.lookup!(x, table));
  }

  rotate(a: Value, rotation: Rotation): Value {
    const { key, times } = this.options.routes?.get(rotation) ?? { key: rotation, times: 1 };
    this.options.onRotation?.(key, a.usage.layer);
    this.counts.rotate += times;
    for (let step = 0; step < times; step++) {
      a = this.derive(this.meter.rotate(a.usage), [a], ([x]) => this.evaluator.rotate!(x, key));
    }
    return a;
  }

  /** A value, and what one rotation makes of it again and again: `count` in all. */
  rotations(a: Value, rotation: Rotation, count: number): Value[] {
    const values = [a];
    while (values.length < count) values.push(this.rotate(values[values.length - 1], rotation));
    return values;
  }

  /**
   * As {@link Evaluator.dotProducts}, for kept values. Each term is charged. It is computed at once, so
   * the plaintexts may then be written over.
   */
  dotProducts(vectors: Matrix<Value>, rows: Matrix<Slots>, masks?: Matrix<Slots>): Value[][] {
    const { evaluator, space } = this;
    const { length } = vectors[0];
    const { layer } = vectors
      .flat()
      .reduce(
        (deepest, { usage }) => this.meter.add(deepest, this.meter.product('multiplyPlain', usage)),
        this.meter.fresh,
      );
    this.counts.multiplyPlain += vectors.length * rows.length * length;
    const owned = (ciphertext: unknown): Value => {
      const value = new Value({ layer, weight: length }, this.serial++);
      value.ciphertext = ciphertext;
      this.temporary.add(value);
      return value;
    };

    const operands = vectors.map((vector) => vector.map(({ ciphertext }) => ciphertext));
    if (evaluator.dotProducts) {
      return evaluator.dotProducts(operands, rows, masks).map((sums) => sums.map(owned));
    }
    return rows.map((row, at) => {
      const plains = row.map((plain, column) =>
        (masks?.[at] ?? []).reduce(
          (sum, mask, other) => addProduct(sum, mask, rows[other][column], space.plaintextModulus),
          plain,
        ),
      );
      return operands.map((vector) => owned(this.termByTerm(vector, plains)));
    });
  }

  /** Charged as one product: its layer's `terms` pay for the sum. */
  dotProduct(bits: readonly Value[], matrix: BitMatrix): Value {
    const { evaluator } = this;
    const usage = this.meter.product('multiplyPlain', ...bits.map((bit) => bit.usage));
    this.counts.multiplyPlain += bits.length;
    return this.derive(usage, bits, (ciphertexts) =>
      evaluator.dotProduct
        ? evaluator.dotProduct(ciphertexts, matrix)
        : this.termByTerm(ciphertexts, matrix.rows()),
    );
  }

  /** Starts kept totals, whose terms may have these usages. Their layers' `terms` pay for the sums. */
  startTotals(first: readonly Value[], usages: readonly Usage[]): Value[] {
    return this.consume(first, (ciphertext, index) =>
      this.keep(this.derive(usages[index], [], () => this.evaluator.multiplyScalar(ciphertext, 1))),
    );
  }

  /** Adds a term to each total, in place. */
  accumulate(totals: readonly Value[], terms: readonly Value[]): void {
    this.consume(terms, (ciphertext, index) => this.addInto(totals[index], ciphertext));
  }

  save(values: readonly Value[]): Uint8Array[] {
    return this.consume(values, (ciphertext) => this.evaluator.save(ciphertext));
  }

  finalize(values: readonly Value[]): Uint8Array[] {
    for (const { usage } of values) this.meter.check(usage);
    return this.consume(values, (ciphertext) => this.evaluator.finalize(ciphertext));
  }

  /** Computes a value now, and lets it outlive its uses and sweeps until it is released. */
  keep(a: Value): Value {
    this.temporary.delete(a);
    this.kept.add(a);
    this.compute(a);
    return a;
  }

  /** Lets a kept value be freed after its last use, or by the next sweep. */
  release(a: Value): Value {
    if (this.kept.delete(a)) this.temporary.add(a);
    return a;
  }

  /** Frees a kept value, at once if nothing waits to use it. */
  discard(a: Value): void {
    if (this.release(a).uses === 0) this.free(a);
  }

  /** Frees every value that is not kept. */
  sweep(): void {
    for (const value of this.temporary) this.free(value);
  }

  /** Frees everything, the evaluator included. */
  dispose(): void {
    for (const value of this.kept) this.release(value);
    this.sweep();
    this.evaluator.dispose();
  }

  /** Whether a value was made here and has not been freed. */
  holds(a: Value): boolean {
    return this.temporary.has(a) || this.kept.has(a);
  }

  /** A value with its recipe. Every operation comes through here once it has been charged. */
  protected derive(usage: Usage, operands: readonly Value[], compute: Recipe['compute']): Value {
    const value = new Value(usage, this.serial++);
    value.recipe = { operands, compute };
    for (const operand of operands) operand.uses++;
    this.temporary.add(value);
    return value;
  }

  /** Computes values one after another, each for one use, so that they are never all in memory. */
  private consume<T>(
    values: readonly Value[],
    use: (ciphertext: unknown, index: number) => T,
  ): T[] {
    for (const value of values) value.uses++;
    return values.map((value, index) => {
      this.compute(value);
      const result = use(value.ciphertext, index);
      this.used(value);
      return result;
    });
  }

  /** Follows the recipes that lead to a value, in the order in which they were written. */
  private compute(goal: Value): void {
    const needed = new Set(goal.recipe ? [goal] : []);
    for (const { recipe } of needed) {
      for (const operand of recipe!.operands) if (operand.recipe) needed.add(operand);
    }
    for (const value of [...needed].sort((a, b) => a.serial - b.serial)) {
      const { operands, compute } = value.recipe!;
      value.ciphertext = compute(operands.map((operand) => operand.ciphertext));
      value.recipe = undefined;
      for (const operand of operands) this.used(operand);
    }
  }

  private used(a: Value): void {
    if (--a.uses === 0 && this.temporary.has(a)) this.free(a);
  }

  private free(a: Value): void {
    this.temporary.delete(a);
    if (a.recipe === undefined) this.evaluator.free(a.ciphertext);
  }

  private termByTerm(
    ciphertexts: readonly unknown[],
    rows: readonly (Slots | Uint8Array)[],
  ): unknown {
    const sum = new Value(this.meter.fresh, this.serial++);
    rows.forEach((row, index) => {
      const term = this.evaluator.multiplyPlain(ciphertexts[index], new Uint32Array(row));
      if (index === 0) {
        // Owned meanwhile, so that a later row that throws leaks nothing.
        sum.ciphertext = term;
        this.temporary.add(sum);
      } else {
        this.addInto(sum, term);
        this.evaluator.free(term);
      }
    });
    this.temporary.delete(sum);
    return sum.ciphertext;
  }

  private addInto(total: Value, ciphertext: unknown): void {
    const before = total.ciphertext;
    total.ciphertext = this.evaluator.add(before, ciphertext);
    this.evaluator.free(before);
  }
}

/** sum + a · b, slot by slot, in the clear. */
function addProduct(sum: Slots, a: Slots, b: Slots, modulus: number): Slots {
  const result = new Uint32Array(sum.length);
  for (let slot = 0; slot < sum.length; slot++) {
    result[slot] = (sum[slot] + multiplyMod(a[slot], b[slot], modulus)) % modulus;
  }
  return result;
}
