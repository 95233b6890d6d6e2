import type { Arena } from './arena.js';
import type { Field } from './field.js';
import type { Kernel, Limb } from './kernel.js';

/** The kernel adds this many terms in one pass over the sums. */
const GROUP = 4;

/** Sums of products row · (c0, c1), kept in 64 bits and reduced once. */
export class InnerProduct {
  private readonly sums: number;
  private readonly terms: number;
  private readonly zero: Limb;
  private readonly pointers = new Int32Array(3 * GROUP);
  private readonly scratch: readonly Limb[];

  constructor(
    private readonly kernel: Kernel,
    private readonly arena: Arena,
    private readonly degree: number,
  ) {
    this.sums = arena.reserve(16 * degree);
    this.terms = arena.reserve(12 * GROUP);
    this.zero = arena.reserve(arena.limbBytes);
    this.scratch = Array.from({ length: GROUP }, () => arena.take());
  }

  /**
   * The sum of `row(i)` times `pair(i)`, as two new limbs.
   *
   * @param row - May compute its result into the scratch limb that it is given. Rows are asked for
   * a group at a time and used at once, while they are still in cache.
   */
  compute(
    field: Field,
    count: number,
    row: (index: number, scratch: Limb) => Limb,
    pair: (index: number) => readonly [Limb, Limb],
  ): [Limb, Limb] {
    const { kernel, arena, degree, zero, pointers } = this;
    for (let first = 0; first < count; first += GROUP) {
      for (let offset = 0; offset < GROUP; offset++) {
        const index = first + offset;
        if (index >= count) pointers.fill(zero, 3 * offset, 3 * offset + 3);
        else {
          pointers[3 * offset] = row(index, this.scratch[offset]);
          pointers.set(pair(index), 3 * offset + 1);
        }
      }
      arena.words(this.terms, pointers.length).set(pointers);
      kernel.accumulate(this.sums, this.terms, first === 0 ? 0 : -1, degree, field.prime);
    }
    const result: [Limb, Limb] = [arena.take(), arena.take()];
    kernel.reduceSums(...result, this.sums, degree, field.prime);
    return result;
  }
}
