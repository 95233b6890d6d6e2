import type { Slots } from 'pepsi-psi/backend';
import { Segments, type Segmentation } from '../hashing/segments.js';
import type { Machine, Value } from './machine.js';

/**
 * How the elements of the client's bins share ciphertexts, g to each. An element is a bit of a codeword,
 * or a power of a key.
 *
 * Segment s of ciphertext c holds element c·g + s of every bin. Shifted by r segments, it holds element
 * c·g + (s + r) mod g. So the g shifts of all ciphertexts bring every element to every segment, each in
 * an order of its own. Where fewer than g are left for the last ciphertext, they repeat with a shorter
 * period, and that many shifts are enough.
 */
export class Packing {
  readonly segments: Segments;
  /** For each ciphertext, the period of its elements: a power of two, and so its number of shifts. */
  readonly periods: readonly number[];
  /** The shifts of all ciphertexts together: as many as the elements, or a few more. */
  readonly operandCount: number;
  private readonly slots: number;

  constructor(segmentation: Segmentation, elements: number) {
    const { slots, segments } = segmentation;
    this.slots = slots;
    this.segments = new Segments(segmentation);
    this.periods = Array.from({ length: Math.ceil(elements / segments) }, (_, index) =>
      operandCountOf(Math.min(segments, elements - index * segments), segments),
    );
    this.operandCount = operandCountOf(elements, segments);
  }

  /** The operand that brings one element to one segment. Operand c·g + r is shift r of c. */
  operandOf(element: number, segment: number): number {
    const ciphertext = Math.floor(element / this.segments.count);
    const shift = (element - segment) & (this.periods[ciphertext] - 1);
    return ciphertext * this.segments.count + shift;
  }

  /**
   * For each operand, the bits that it meets.
   *
   * @param planes - Plane j holds bit j of every slot's codeword.
   */
  arrange(planes: readonly Uint8Array[]): readonly Uint8Array[] {
    const { segments, operandCount, slots } = this;
    if (segments.count === 1) return planes;
    const rows = Array.from({ length: operandCount }, () => new Uint8Array(slots));
    planes.forEach((plane, bit) => {
      for (let start = 0; start < slots; start += segments.width) {
        const row = rows[this.operandOf(bit, segments.segmentOf(start))];
        for (let slot = start; slot < start + segments.width; slot++) row[slot] = plane[slot];
      }
    });
    return rows;
  }

  /**
   * What the client encrypts.
   *
   * @param elements - Each for all the bins of a table. Any that are missing are zero.
   */
  spread(elements: readonly ArrayLike<number>[]): Slots[] {
    const { segments } = this;
    return this.periods.map((period, ciphertext) => {
      const plain = new Uint32Array(this.slots);
      for (let slot = 0; slot < plain.length; slot++) {
        const element = ciphertext * segments.count + (segments.segmentOf(slot) % period);
        if (element < elements.length) plain[slot] = elements[element][segments.binOf(slot)];
      }
      return plain;
    });
  }
}

/** The operands that so many elements make: the last ciphertext's period is a power of two. */
export function operandCountOf(elements: number, segments: number): number {
  const left = elements % segments;
  return elements - left + (left && 2 ** Math.ceil(Math.log2(left)));
}

/** From packed ciphertexts to operands, with which every slot has all the elements of its bin. */
export function unpack(
  machine: Machine,
  packed: readonly Value[],
  { periods, segments }: Pick<Packing, 'periods' | 'segments'>,
): Value[] {
  return packed.flatMap((value, at) => machine.rotations(value, segments.width, periods[at]));
}
