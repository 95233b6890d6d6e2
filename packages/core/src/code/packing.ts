import { Segments, type Segmentation } from '../hashing/segments.js';

/**
 * How the ℓ bits of the client's codewords share ciphertexts, g to each.
 *
 * Segment s of ciphertext c holds bit c·g + s of every bin's codeword. Shifted by r segments, it
 * holds bit c·g + (s + r) mod g. So the g shifts of all ciphertexts bring every bit to every segment,
 * each in an order of its own. Where fewer than g bits are left for the last ciphertext, they repeat
 * with a shorter period, and that many shifts are enough.
 */
export class Packing {
  readonly segments: Segments;
  /** For each ciphertext, the period of its bits: a power of two, and so its number of shifts. */
  readonly periods: readonly number[];
  /** The shifts of all ciphertexts together: ℓ, or a little more. */
  readonly operandCount: number;

  constructor(plan: Segmentation & { readonly codeLength: number }) {
    const { codeLength, segments } = plan;
    this.segments = new Segments(plan);
    this.periods = Array.from({ length: Math.ceil(codeLength / segments) }, (_, index) =>
      Math.min(segments, 2 ** Math.ceil(Math.log2(codeLength - index * segments))),
    );
    this.operandCount = this.periods.reduce((sum, period) => sum + period, 0);
  }

  /** The operand that brings one bit of a codeword to one segment. Operand c·g + r is shift r of c. */
  operandOf(bit: number, segment: number): number {
    const ciphertext = Math.floor(bit / this.segments.count);
    return ciphertext * this.segments.count + ((bit - segment) & (this.periods[ciphertext] - 1));
  }

  /**
   * For each operand, the bits that it meets.
   *
   * @param planes - Plane j holds bit j of every slot's codeword.
   */
  arrange(planes: readonly Uint8Array[]): readonly Uint8Array[] {
    const { segments, operandCount } = this;
    if (segments.count === 1) return planes;
    const slots = planes[0].length;
    const rows = Array.from({ length: operandCount }, () => new Uint8Array(slots));
    planes.forEach((plane, bit) => {
      for (let start = 0; start < slots; start += segments.width) {
        const row = rows[this.operandOf(bit, segments.segmentOf(start))];
        for (let slot = start; slot < start + segments.width; slot++) row[slot] = plane[slot];
      }
    });
    return rows;
  }

  /** What the client encrypts, from planes that have each bin's codeword in every segment. */
  pack(planes: readonly Uint8Array[]): Uint8Array[] {
    const unshifted = this.arrange(planes);
    return this.periods.map((_, ciphertext) => unshifted[ciphertext * this.segments.count]);
  }
}
