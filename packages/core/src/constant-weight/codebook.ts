import { binomial, type Column } from '#backend';

/** Ranks reach 2^96, so they are held exactly in two doubles: high · LIMB + low. */
const LIMB = 2 ** 48;

/** A rank's cell is its leading bits as a 32-bit float: the exponent, and 8 bits of the fraction. */
const CELL_SHIFT = 15;

/** Planes a power of two apart would all fall in the same cache sets. */
const PLANE_GAP = 64;

/** What it takes to find the k-th highest one of a codeword. */
interface Step {
  /** C(position, k) in limbs, with Infinity after the last position. */
  readonly high: Float64Array;
  readonly low: Float64Array;
  /** For each cell of ranks, a position that is nearly always the right one, and never past it. */
  readonly firstGuess: Uint16Array;
}

/**
 * Maps ranks one to one onto the words of length ℓ with h ones, by the combinatorial number system:
 * rank = C(p_h, h) + … + C(p_1, 1) for the positions p_h > … > p_1 of the ones.
 */
export class Codebook {
  private readonly steps: readonly Step[];
  private readonly bits: Uint8Array;
  private readonly planes: readonly Uint8Array[];
  /** What is left of each slot's rank: exactly, and roughly. */
  private readonly high: Float64Array;
  private readonly low: Float64Array;
  private readonly rough: Float32Array;

  constructor(
    length: number,
    hammingWeight: number,
    private readonly slots: number,
  ) {
    const stride = slots + PLANE_GAP;
    this.steps = Array.from({ length: hammingWeight }, (_, i) => step(length, hammingWeight - i));
    this.bits = new Uint8Array(length * stride);
    this.planes = Array.from({ length }, (_, bit) =>
      this.bits.subarray(bit * stride, bit * stride + slots),
    );
    this.high = new Float64Array(slots);
    this.low = new Float64Array(slots);
    this.rough = new Float32Array(slots);
  }

  /** Plane j holds bit j of every slot's codeword. The next call overwrites the planes. */
  encode({ tags, occupied }: Column): readonly Uint8Array[] {
    this.bits.fill(0);
    this.loadRanks(tags);
    for (const next of this.steps) {
      if (tags.length === this.slots) this.stepNarrow(next, occupied);
      else this.stepWide(next, occupied);
    }
    return this.planes;
  }

  private loadRanks(tags: Uint32Array): void {
    const { slots, high, low, rough } = this;
    const words = (tags.length / slots) | 0;
    for (let slot = 0, at = 0; slot < slots; slot++, at += words) {
      const middle = words > 1 ? tags[at + 1] : 0;
      low[slot] = tags[at] + (middle & 0xffff) * 2 ** 32;
      high[slot] = (middle >>> 16) + (words > 2 ? tags[at + 2] * 2 ** 16 : 0);
      rough[slot] = high[slot] * LIMB + low[slot];
    }
  }

  /** Finds the largest C(position, k) within each rank, sets that bit, and subtracts it. */
  private stepNarrow(
    { high: binomialHigh, low: binomials, firstGuess }: Step,
    occupied: Uint8Array,
  ): void {
    const { slots, low, rough, bits } = this;
    const cells = new Int32Array(rough.buffer);
    const last = binomialHigh.findIndex((limb) => limb > 0) - 1;
    for (let slot = 0; slot < slots; slot++) {
      const rank = low[slot];
      let position = firstGuess[cells[slot] >> CELL_SHIFT];
      while (binomials[position + 1] <= rank && position < last) position++;
      rough[slot] = low[slot] = rank - binomials[position];
      bits[position * (slots + PLANE_GAP) + slot] = occupied[slot];
    }
  }

  /** The same on two limbs. */
  private stepWide(
    { high: binomialHigh, low: binomialLow, firstGuess }: Step,
    occupied: Uint8Array,
  ): void {
    const { slots, high, low, rough, bits } = this;
    const cells = new Int32Array(rough.buffer);
    for (let slot = 0; slot < slots; slot++) {
      const rankHigh = high[slot];
      const rankLow = low[slot];
      let position = firstGuess[cells[slot] >> CELL_SHIFT];
      // Both differences are exact, so the sign of their sum is right even where it is rounded.
      while (
        (rankHigh - binomialHigh[position + 1]) * LIMB + (rankLow - binomialLow[position + 1]) >=
        0
      ) {
        position++;
      }
      const restHigh = rankHigh - binomialHigh[position];
      const restLow = rankLow - binomialLow[position];
      const borrow = Math.floor(restLow / LIMB);
      high[slot] = restHigh + borrow;
      low[slot] = restLow - borrow * LIMB;
      rough[slot] = restHigh * LIMB + restLow;
      bits[position * (slots + PLANE_GAP) + slot] = occupied[slot];
    }
  }
}

function step(length: number, k: number): Step {
  const exact = Array.from({ length }, (_, position) => binomial(position, k));
  const high = Float64Array.from([...exact.map((value) => Number(value >> 48n)), Infinity]);
  const low = Float64Array.from([...exact.map((value) => Number(BigInt.asUintN(48, value))), 0]);
  // Rounding keeps order, so a binomial in an earlier cell is below the rank. One that starts its
  // cell exactly, as every small integer does, is not above it.
  const cellOf = (value: bigint): number =>
    new Int32Array(Float32Array.of(Number(value)).buffer)[0] >> CELL_SHIFT;
  const firstGuess = new Uint16Array(cellOf(binomial(length, k)) + 2);
  exact.forEach((value, position) => {
    const startsCell = value === 0n || cellOf(value - 1n) < cellOf(value);
    firstGuess.fill(position, cellOf(value) + (startsCell ? 0 : 1));
  });
  return { high, low, firstGuess };
}
