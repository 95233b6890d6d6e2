/*
 * A plaintext whose slots repeat g times along each row is a polynomial in X^g. Modulo any prime it has
 * only N/g distinct evaluations, which a transform of that size gives. So a limb of a ciphertext can be
 * cut into g pieces, each of which meets those same evaluations. A shuffle's plaintexts are of this kind.
 */
import type { Slots } from 'pepsi-psi/backend';
import { powerMod } from '#backend';
import { slotOrder } from '#rlwe';
import { Field } from './field.js';
import type { Limb } from './kernel.js';
import { sealOrder } from './orders.js';
import type { Ring } from './ring.js';

/** The smallest transform that both kernels have. */
const MIN_DEGREE = 512;

/** Their tables stay in the ring's memory for good. */
const subrings = new WeakMap<Ring, Map<number, Subring>>();

/** The polynomials in X^g. For g = 1 that is the ring itself, and nothing is moved. */
export class Subring {
  /** N/g. */
  readonly degree: number;
  private readonly fields = new Map<number, Field>();
  /** Tables for the kernel's gathers: from slots, from a limb to its pieces, and back. */
  private readonly orders: Readonly<Record<'slots' | 'cut' | 'join', number>>;

  /** @param copies - g. */
  private constructor(
    private readonly ring: Ring,
    readonly copies: number,
  ) {
    const { arena, kernel } = ring;
    const degree = (this.degree = ring.degree / copies);
    const [whole, own] = [ring.degree, degree].map((size) => sealOrder(size, kernel.lanes));
    // In SEAL's order, the g equal evaluations are neighbours.
    const cut = whole.map((_, at) => whole[own[at % degree] * copies + Math.floor(at / degree)]);
    const join = new Uint16Array(ring.degree);
    cut.forEach((from, to) => (join[from] = to));
    const slots = slotOrder(ring.degree);
    this.orders = {
      slots: arena.store(own.map((place) => slots[place * copies])),
      cut: arena.store(cut),
      join: arena.store(join),
    };
  }

  /** The smallest that holds all of some plaintexts. */
  static holding(ring: Ring, plaintexts: readonly Slots[]): Subring {
    let copies = Math.max(1, ring.degree / MIN_DEGREE);
    for (const slots of plaintexts) {
      while (copies > 1 && !repeats(ring, slots, copies)) copies /= 2;
    }
    const known = subrings.get(ring) ?? new Map<number, Subring>();
    if (!known.has(copies)) subrings.set(ring, known.set(copies, new Subring(ring, copies)));
    return known.get(copies)!;
  }

  /** One of the ring's fields, at this degree. */
  field(whole: Field): Field {
    const { ring, copies, degree, fields } = this;
    if (copies === 1) return whole;
    const { prime } = whole;
    if (!fields.has(prime)) {
      const root = Number(powerMod(BigInt(whole.root), BigInt(copies), BigInt(prime)));
      fields.set(prime, new Field(ring.kernel, ring.arena, degree, prime, root));
    }
    return fields.get(prime)!;
  }

  /** A new limb, which starts with a plaintext's distinct evaluations modulo t. */
  place(slots: Slots): Limb {
    const { ring } = this;
    const out = ring.arena.take();
    ring.kernel.gatherWords(out, ring.stage(slots), this.orders.slots, this.degree);
    return out;
  }

  /** Takes a limb of evaluations, and gives one that has them piece after piece. */
  cut(limb: Limb): Limb {
    return this.reorder(limb, this.orders.cut);
  }

  /** The reverse of {@link Subring.cut}. */
  join(limb: Limb): Limb {
    return this.reorder(limb, this.orders.join);
  }

  /** The address of each piece of a limb that was cut. */
  piecesOf(limb: Limb): Limb[] {
    return Array.from({ length: this.copies }, (_, piece) => limb + 4 * this.degree * piece);
  }

  private reorder(limb: Limb, order: number): Limb {
    const { kernel, arena, degree } = this.ring;
    if (this.copies === 1) return limb;
    const out = arena.take();
    kernel.gatherWords(out, limb, order, degree);
    arena.release([limb]);
    return out;
  }
}

/** Whether both rows of slots are so many copies of their start. */
function repeats(ring: Ring, slots: Slots, copies: number): boolean {
  const [start, width] = [ring.stage(slots), ring.degree / 2];
  const period = width / copies;
  return [start, start + 4 * width].every((row) =>
    ring.kernel.allEqual(row, row + 4 * period, width - period),
  );
}
