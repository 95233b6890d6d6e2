/** How the slots of a ciphertext are cut into segments. All three numbers are powers of two. */
export interface Segmentation {
  readonly slots: number;
  readonly rows: number;
  readonly segments: number;
}

/**
 * Where a client's bins lie among the slots. Each row is cut into g runs of equal width, and segment
 * s is run s of every row. A bin has the same place in each segment, so a shift by one width takes
 * every bin to its own slot in the segment before.
 *
 * Bins and slots are numbered on from one table to the next.
 */
export class Segments {
  /** How many there are (g). */
  readonly count: number;
  /** The slots of one segment in one row. */
  readonly width: number;
  private readonly widthBits: number;
  private readonly rowBits: number;

  constructor({ slots, rows, segments }: Segmentation) {
    this.count = segments;
    this.width = slots / rows / segments;
    this.widthBits = Math.log2(this.width);
    this.rowBits = Math.log2(slots / rows);
  }

  /** The slot of a bin in one segment. */
  slotOf(bin: number, segment: number): number {
    const row = bin >>> this.widthBits;
    return (row << this.rowBits) | (segment << this.widthBits) | (bin & (this.width - 1));
  }

  /** The bin that a slot belongs to. */
  binOf(slot: number): number {
    return ((slot >>> this.rowBits) << this.widthBits) | (slot & (this.width - 1));
  }

  /** The segment that a slot lies in. */
  segmentOf(slot: number): number {
    return (slot >>> this.widthBits) & (this.count - 1);
  }
}
