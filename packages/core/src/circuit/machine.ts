import {
  reduceMod,
  type BitMatrix,
  type Evaluator,
  type Meter,
  type Rotation,
  type Slots,
  type SlotSpace,
  type Usage,
} from 'pepsi-psi/backend';
import { centerMod } from '#backend';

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
  recipe?: () => unknown;

  constructor(
    readonly machine: Machine,
    readonly usage: Usage,
  ) {}
}

/**
 * Stands between the protocol and an {@link Evaluator}. It charges every operation to a meter,
 * supplies the operations that the evaluator lacks, and owns every ciphertext: a value lives until
 * the next {@link Machine.sweep}, unless it is kept.
 */
export class Machine {
  private readonly temporary = new Set<Value>();
  private readonly kept = new Set<Value>();

  constructor(
    private readonly evaluator: Evaluator,
    readonly space: SlotSpace,
    readonly meter: Meter,
    private readonly counts: OperationCounts = noOperations(),
  ) {}

  load(bytes: Uint8Array): Value {
    return this.own(this.meter.fresh, this.evaluator.load(bytes));
  }

  restore(bytes: Uint8Array, usage: Usage): Value {
    return this.own(usage, this.evaluator.restore(bytes));
  }

  add(a: Value, b: Value): Value {
    const usage = this.meter.add(a.usage, b.usage);
    return this.own(usage, this.evaluator.add(this.force(a), this.force(b)));
  }

  addPlain(a: Value, plain: Slots): Value {
    const usage = this.meter.add(a.usage, this.meter.fresh);
    return this.own(usage, this.evaluator.addPlain(this.force(a), plain));
  }

  addScalar(a: Value, scalar: number): Value {
    const reduced = reduceMod(scalar, this.space.plaintextModulus);
    if (reduced === 0) return a;
    if (!this.evaluator.addScalar) {
      return this.addPlain(a, new Uint32Array(this.space.slots).fill(reduced));
    }
    const usage = this.meter.add(a.usage, this.meter.fresh);
    return this.own(usage, this.evaluator.addScalar(this.force(a), reduced));
  }

  multiplyScalar(a: Value, scalar: number): Value {
    const centered = centerMod(scalar, this.space.plaintextModulus);
    const usage = this.meter.scale(a.usage, centered);
    return this.own(usage, this.evaluator.multiplyScalar(this.force(a), centered));
  }

  /** Computed only when it is used, so that a long label's products are never all in memory. */
  multiplyPlain(a: Value, plain: Slots): Value {
    const product = this.own(this.meter.product('multiplyPlain', a.usage), undefined);
    product.recipe = () => this.evaluator.multiplyPlain(this.force(a), plain);
    this.counts.multiplyPlain++;
    return product;
  }

  /** @param deferred - Whether the product will be summed before it is multiplied again. */
  multiply(a: Value, b: Value, deferred = false): Value {
    const usage = this.meter.product('multiply', a.usage, b.usage);
    const method = deferred && this.evaluator.multiplyDeferred ? 'multiplyDeferred' : 'multiply';
    this.counts.multiply++;
    return this.own(usage, this.evaluator[method]!(this.force(a), this.force(b)));
  }

  lookup(a: Value, table: Uint32Array): Value {
    const usage = this.meter.product('lookup', a.usage);
    this.counts.lookup++;
    return this.own(usage, this.evaluator.lookup!(this.force(a), table));
  }

  rotate(a: Value, rotation: Rotation): Value {
    const usage = this.meter.rotate(a.usage);
    this.counts.rotate++;
    return this.own(usage, this.evaluator.rotate!(this.force(a), rotation));
  }

  /** Charged as one product: its layer's `terms` pay for the sum. */
  dotProduct(fresh: readonly Value[], matrix: BitMatrix): Value {
    const usage = this.meter.product('multiplyPlain', this.meter.fresh);
    const ciphertexts = fresh.map((value) => this.force(value));
    this.counts.multiplyPlain += fresh.length;
    if (this.evaluator.dotProduct) {
      return this.own(usage, this.evaluator.dotProduct(ciphertexts, matrix));
    }
    const sum = this.own(usage, undefined);
    matrix.rows().forEach((row, index) => {
      const term = this.evaluator.multiplyPlain(ciphertexts[index], new Uint32Array(row));
      if (index === 0) sum.ciphertext = term;
      else this.consume(term, () => this.addInto(sum, term));
    });
    return sum;
  }

  /** Starts a kept total of terms with the given usage. Its layer's `terms` pay for the sum. */
  startTotal(first: Value, usage: Usage): Value {
    const copy = first.recipe?.() ?? this.evaluator.multiplyScalar(this.force(first), 1);
    return this.keep(this.own(usage, copy));
  }

  /** Adds to a total, in place. */
  accumulate(total: Value, term: Value): void {
    this.borrow(term, (ciphertext) => this.addInto(total, ciphertext));
  }

  save(a: Value): Uint8Array {
    return this.evaluator.save(this.force(a));
  }

  finalize(a: Value): Uint8Array {
    this.meter.check(a.usage);
    return this.borrow(a, (ciphertext) => this.evaluator.finalize(ciphertext));
  }

  /** Lets a value outlive sweeps, until it is released. */
  keep(a: Value): Value {
    this.temporary.delete(a);
    this.kept.add(a);
    return a;
  }

  /** Hands a kept value to the next sweep. */
  release(a: Value): void {
    if (this.kept.delete(a)) this.temporary.add(a);
  }

  /** Frees every value that is not kept. */
  sweep(): void {
    for (const { ciphertext } of this.temporary) {
      if (ciphertext !== undefined) this.evaluator.free(ciphertext);
    }
    this.temporary.clear();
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

  private own(usage: Usage, ciphertext: unknown): Value {
    const value = new Value(this, usage);
    value.ciphertext = ciphertext;
    this.temporary.add(value);
    return value;
  }

  private force(a: Value): unknown {
    if (a.recipe) [a.ciphertext, a.recipe] = [a.recipe(), undefined];
    return a.ciphertext;
  }

  /** Uses a value's ciphertext; one that is still a recipe is made for this use alone. */
  private borrow<T>(a: Value, use: (ciphertext: unknown) => T): T {
    if (!a.recipe) return use(a.ciphertext);
    const ciphertext = a.recipe();
    return this.consume(ciphertext, () => use(ciphertext));
  }

  private consume<T>(ciphertext: unknown, use: () => T): T {
    try {
      return use();
    } finally {
      this.evaluator.free(ciphertext);
    }
  }

  private addInto(total: Value, ciphertext: unknown): void {
    const before = total.ciphertext;
    total.ciphertext = this.evaluator.add(before, ciphertext);
    this.evaluator.free(before);
  }
}
