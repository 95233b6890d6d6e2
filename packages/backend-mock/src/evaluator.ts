import {
  checkRotation,
  checkSlots,
  Meter,
  multiplyMod,
  PepsiError,
  reduceMod,
  type Evaluator,
  type Needs,
  type Rotation,
  type Slots,
  type Usage,
} from 'pepsi-psi/backend';
import { checkScalar } from '#backend';
import { read, write, type Cleartext } from './wire.js';

/** How often a mock's evaluators did each thing, by the name of the method. */
export type MockCounts = Record<string, number>;

/** Computes in the clear, and refuses whatever a real backend could get wrong. */
export class MockEvaluator implements Evaluator<Cleartext> {
  private readonly meter: Meter;
  private readonly modulus: number;
  private readonly live = new Set<Cleartext>();

  constructor(
    private readonly needs: Needs,
    private readonly key: Uint8Array,
    private readonly counts: MockCounts,
  ) {
    this.meter = new Meter(needs.layers);
    this.modulus = needs.space.plaintextModulus;
  }

  load(bytes: Uint8Array): Cleartext {
    return this.make('load', this.parse(bytes).slots, this.meter.fresh);
  }

  add(a: Cleartext, b: Cleartext): Cleartext {
    this.use(a, b);
    return this.make('add', this.sum(a.slots, b.slots), this.meter.add(a.usage, b.usage));
  }

  addPlain(a: Cleartext, plain: Slots): Cleartext {
    this.use(a);
    checkSlots(plain, this.needs.space);
    const usage = this.meter.add(a.usage, this.meter.fresh);
    return this.make('addPlain', this.sum(a.slots, plain), usage);
  }

  multiplyScalar(a: Cleartext, scalar: number): Cleartext {
    this.use(a);
    checkScalar(scalar, this.modulus);
    const plain = new Uint32Array(a.slots.length).fill(reduceMod(scalar, this.modulus));
    const usage = this.meter.scale(a.usage, scalar);
    return this.make('multiplyScalar', this.product(a.slots, plain), usage);
  }

  multiplyPlain(a: Cleartext, plain: Slots): Cleartext {
    this.use(a);
    checkSlots(plain, this.needs.space);
    const usage = this.meter.product('multiplyPlain', a.usage);
    return this.make('multiplyPlain', this.product(a.slots, plain), usage);
  }

  multiply(a: Cleartext, b: Cleartext): Cleartext {
    this.use(a, b);
    const usage = this.meter.product('multiply', a.usage, b.usage);
    return this.make('multiply', this.product(a.slots, b.slots), usage);
  }

  rotate(a: Cleartext, rotation: Rotation): Cleartext {
    this.use(a);
    checkRotation(rotation, this.needs, a.usage.layer);
    const { slots, rows } = this.needs.space;
    const width = slots / rows;
    const from = (slot: number): number =>
      rotation === 'swapRows'
        ? (slot + width) % slots
        : slot - (slot % width) + ((slot + rotation) % width);
    const moved = a.slots.map((_, slot) => a.slots[from(slot)]);
    return this.make('rotate', moved, this.meter.rotate(a.usage));
  }

  lookup(a: Cleartext, table: Uint32Array): Cleartext {
    this.use(a);
    const slots = a.slots.map((value) => table[value]);
    return this.make('lookup', slots, this.meter.product('lookup', a.usage));
  }

  save(a: Cleartext): Uint8Array {
    this.use(a);
    return write(this.key, a);
  }

  restore(bytes: Uint8Array): Cleartext {
    const { slots, usage } = this.parse(bytes);
    if (usage.layer >= this.needs.layers.length) {
      throw new PepsiError('MALFORMED_MESSAGE', 'A mock ciphertext names an unknown layer.');
    }
    return this.make('restore', slots, usage);
  }

  finalize(a: Cleartext): Uint8Array {
    this.use(a);
    this.meter.check(a.usage);
    this.count('finalize');
    return write(this.key, { slots: a.slots, usage: this.meter.fresh });
  }

  free(a: Cleartext): void {
    this.use(a);
    this.live.delete(a);
  }

  dispose(): void {
    if (this.live.size > 0) throw new Error(`${this.live.size} ciphertexts were never freed.`);
  }

  private parse(bytes: Uint8Array): Cleartext {
    const parsed = read(bytes, this.key, this.needs.space);
    if (!parsed.sameKey) {
      throw new PepsiError('MISMATCHED_MESSAGE', 'The ciphertext was made under another key.');
    }
    return parsed;
  }

  private use(...operands: Cleartext[]): void {
    if (!operands.every((operand) => this.live.has(operand))) {
      throw new Error('A ciphertext was freed already, or belongs to another evaluator.');
    }
  }

  private make(operation: string, slots: Slots, usage: Usage): Cleartext {
    const ciphertext = { slots, usage };
    this.live.add(ciphertext);
    this.count(operation);
    return ciphertext;
  }

  private count(operation: string): void {
    this.counts[operation] = (this.counts[operation] ?? 0) + 1;
  }

  private sum(a: Slots, b: Slots): Slots {
    const result = new Uint32Array(a.length);
    for (let slot = 0; slot < a.length; slot++) result[slot] = (a[slot] + b[slot]) % this.modulus;
    return result;
  }

  private product(a: Slots, b: Slots): Slots {
    const result = new Uint32Array(a.length);
    for (let slot = 0; slot < a.length; slot++) {
      if (b[slot] !== 0) result[slot] = multiplyMod(a[slot], b[slot], this.modulus);
    }
    return result;
  }
}
