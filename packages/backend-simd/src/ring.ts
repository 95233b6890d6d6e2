import type { Rotation, Slots } from 'pepsi-psi/backend';
import {
  expandSeed,
  rotationOrder,
  SEED_BYTES,
  slotOrder,
  type Polynomial,
  type Setup,
} from '#rlwe';
import { Arena } from './arena.js';
import { Field } from './field.js';
import { createKernel, type KernelName } from './kernel-choice.js';
import type { Kernel, Limb } from './kernel.js';
import { sealOrder } from './orders.js';

/** A polynomial as evaluations: one limb for each prime of its level. */
export type Element = readonly Limb[];

/** The primes that a ring is made of. */
export type RingShape = Pick<Setup, 'degree' | 'plaintextModulus' | 'primes' | 'specialPrimes'>;

/** A kernel with the tables for one modulus chain. Nothing in it depends on a key. */
export class Ring {
  readonly degree: number;
  readonly arena: Arena;
  /** The data primes. */
  readonly fields: readonly Field[];
  readonly special: readonly Field[];
  readonly plain: Field;
  private readonly byPrime = new Map<number, Field>();
  /** For each of the kernel's places, SEAL's. */
  private readonly places: Uint16Array;
  private readonly slotOrder: number;
  private readonly sealOrder: number;
  private readonly seed: number;
  private readonly rotationOrders = new Map<Rotation, number>();
  private readonly staging: Limb;

  private constructor(
    readonly kernel: Kernel,
    { degree, plaintextModulus, primes, specialPrimes }: RingShape,
  ) {
    this.degree = degree;
    this.arena = new Arena(kernel, degree);
    const field = (prime: bigint | number): Field => this.field(Number(prime));
    this.special = specialPrimes.map(field);
    this.fields = primes.map(field);
    this.plain = field(plaintextModulus);
    this.places = sealOrder(degree, kernel.lanes);
    const slots = slotOrder(degree);
    this.slotOrder = this.arena.store(this.places.map((place) => slots[place]));
    this.sealOrder = this.arena.store(this.places);
    this.seed = this.arena.reserve(SEED_BYTES);
    this.staging = this.arena.take();
  }

  static async create(shape: RingShape, kernel: KernelName): Promise<Ring> {
    return new Ring(await createKernel(kernel), shape);
  }

  /** The arithmetic modulo any prime that is 1 modulo 2N. Its tables are made once. */
  field(prime: number): Field {
    const field = this.byPrime.get(prime) ?? new Field(this.kernel, this.arena, this.degree, prime);
    this.byPrime.set(prime, field);
    return field;
  }

  /** A new element at a level, each limb of which `fill` writes. */
  element(level: number, fill: (out: Limb, field: Field, row: number) => Limb): Element {
    return this.fields.slice(0, level).map((field, row) => fill(this.arena.take(), field, row));
  }

  /** The centred coefficients of the plaintext with these slots, by default in a new limb. */
  encode(slots: Slots | Uint8Array, out = this.arena.take()): Limb {
    return this.plain.inverse(out, this.place(slots, out));
  }

  /** Slots as evaluations modulo t, by default in a new limb. */
  place(slots: Slots | Uint8Array, out = this.arena.take()): Limb {
    const { kernel, arena, degree, staging } = this;
    if (slots instanceof Uint8Array) {
      arena.bytes(staging, degree).set(slots);
      kernel.gatherBytes(out, staging, this.slotOrder, degree);
      return out;
    }
    return this.fromSlotOrder(out, this.stage(slots));
  }

  /** Copies slots as they are to where the kernel can read them, until the ring's next operation. */
  stage(slots: Slots): Limb {
    this.arena.words(this.staging).set(new Int32Array(slots.buffer, slots.byteOffset, this.degree));
    return this.staging;
  }

  /** From a word for each slot to a word for each of the kernel's places. */
  fromSlotOrder(out: Limb, words: number): Limb {
    this.kernel.gatherWords(out, words, this.slotOrder, this.degree);
    return out;
  }

  /** A new element from signed coefficients, each less than every prime in size. It takes the limb. */
  lift(coefficients: Limb, level: number): Element {
    const lifted = this.element(level, (out, field) => field.forward(out, coefficients));
    this.arena.release([coefficients]);
    return lifted;
  }

  /** The automorphism behind a rotation, which only permutes evaluations. */
  permute(element: Element, rotation: Rotation): Element {
    const order = this.orderOf(rotation);
    return this.element(element.length, (out, _, row) => {
      this.kernel.gatherWords(out, element[row], order, this.degree);
      return out;
    });
  }

  /** The uniform element that a seed stands for: one of SEAL's, or of hybrid keys, by its length. */
  expand(seed: Uint8Array, fields: readonly Field[]): Element {
    const { kernel, arena, degree, staging } = this;
    arena.bytes(this.seed, SEED_BYTES).set(seed);
    let spare = fields.length * degree;
    return fields.map(({ prime }, row) => {
      if (seed.length === SEED_BYTES) {
        const limit = MAX_WORD - (MAX_WORD % BigInt(prime)) - 1n;
        spare = kernel.sampleUniform(staging, this.seed, row * degree, spare, limit, degree, prime);
      } else {
        arena.words(staging).set(expandSeed(seed, degree, prime));
      }
      return this.reorder(arena.take(), staging);
    });
  }

  /** A new element from SEAL's layout, in which it may be evaluations or coefficients. */
  import(polynomial: Polynomial, form: 'evaluations' | 'coefficients' = 'evaluations'): Element {
    const { arena, degree, staging } = this;
    return Array.from({ length: polynomial.length / (2 * degree) }, (_, row) => {
      const out = arena.take();
      narrow(polynomial.subarray(2 * degree * row), arena.words(staging));
      return form === 'evaluations'
        ? this.reorder(out, staging)
        : this.fields[row].forward(out, staging);
    });
  }

  /** An element's evaluations in SEAL's layout. */
  export(element: Element): Polynomial {
    const { degree, staging } = this;
    const polynomial = new Uint32Array(2 * degree * element.length);
    element.forEach((limb, row) => {
      widen(this.arena.words(this.reorder(staging, limb)), polynomial.subarray(2 * degree * row));
    });
    return polynomial;
  }

  /** The same element for one more holder, to be freed in its turn. */
  share(element: Element): Element {
    return element.map((limb) => this.arena.share(limb));
  }

  /** Frees elements. */
  free(...elements: readonly Element[]): void {
    for (const element of elements) this.arena.release(element);
  }

  private orderOf(rotation: Rotation): number {
    if (!this.rotationOrders.has(rotation)) {
      const { places } = this;
      const sources = rotationOrder(this.degree, rotation);
      this.rotationOrders.set(rotation, this.arena.store(places.map((at) => places[sources[at]])));
    }
    return this.rotationOrders.get(rotation)!;
  }

  /** From SEAL's order of evaluations to the kernel's, or back. */
  reorder(out: Limb, limb: Limb): Limb {
    this.kernel.gatherWords(out, limb, this.sealOrder, this.degree);
    return out;
  }
}

const MAX_WORD = 2n ** 64n - 1n;

function narrow(pairs: Uint32Array, words: Int32Array): void {
  for (let at = 0; at < words.length; at++) words[at] = pairs[2 * at];
}

function widen(words: Int32Array, pairs: Uint32Array): void {
  for (let at = 0; at < words.length; at++) pairs[2 * at] = words[at];
}
