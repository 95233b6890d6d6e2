import {
  multiplyMod,
  reduceMod,
  type Rotation,
  type Slots,
  type SlotSpace,
} from 'pepsi-psi/backend';

/** Seeded test data in one slot space, and what each operation should make of it. */
export class Cleartexts {
  readonly modulus: number;
  private state: number;

  constructor(
    private readonly space: SlotSpace,
    seed: number,
  ) {
    this.modulus = space.plaintextModulus;
    this.state = seed >>> 0;
  }

  /** An integer in [0, bound), from the high bits of a linear congruential generator. */
  below(bound: number): number {
    this.state = (Math.imul(this.state, 1664525) + 1013904223) >>> 0;
    return Math.floor((this.state / 2 ** 32) * bound);
  }

  random(bound = this.modulus): Slots {
    return this.constant(0).map(() => this.below(bound));
  }

  constant(value: number): Slots {
    return new Uint32Array(this.space.slots).fill(reduceMod(value, this.modulus));
  }

  add(a: Slots, b: Slots): Slots {
    return a.map((value, slot) => (value + b[slot]) % this.modulus);
  }

  multiply(a: Slots, b: Slots): Slots {
    return a.map((value, slot) => multiplyMod(value, b[slot], this.modulus));
  }

  rotate(a: Slots, rotation: Rotation): Slots {
    const width = a.length / this.space.rows;
    const rows = Array.from({ length: this.space.rows }, (_, row) => [
      ...a.subarray(row * width, (row + 1) * width),
    ]);
    if (rotation === 'swapRows') return Uint32Array.from(rows.reverse().flat());
    return Uint32Array.from(
      rows.flatMap((row) => row.slice(rotation).concat(row.slice(0, rotation))),
    );
  }

  /** A table for `lookup`. */
  table(): Uint32Array {
    return Uint32Array.from({ length: this.modulus }, () => this.below(this.modulus));
  }
}
