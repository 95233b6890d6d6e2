import { binomial } from './code-length.js';

/** One entry, or a dummy, for each slot of a ciphertext. */
export interface Column {
  /** The rank of each slot's codeword, as one to three little-endian words. */
  readonly tags: Uint32Array;
  /** 1 where the slot holds an entry. A dummy is all zeros, and so equals nothing. */
  readonly occupied: Uint8Array;
}

/** Ranks reach 2^96, so they are held exactly in two doubles: high · LIMB + low. */
const LIMB = 2 ** 48;

/** The cells of the table that tells where the search for a position starts. */
const CELLS = 4096;

/** What it takes to find the k-th highest one of a codeword. */
interface Step {
  /** C(position, k) in limbs, with Infinity after the last position. */
  readonly high: Float64Array;
  readonly low: Float64Array;
  readonly cellsPerRank: number;
  /** For each cell of ranks, a position that is not past the right one. */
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
  private readonly high: Float64Array;
  private readonly low: Float64Array;

  constructor(
    length: number,
    hammingWeight: number,
    private readonly slots: number,
  ) {
    this.steps = Array.from({ length: hammingWeight }, (_, i) => step(length, hammingWeight - i));
    this.bits = new Uint8Array(length * slots);
    this.planes = Array.from({ length }, (_, bit) =>
      this.bits.subarray(bit * slots, (bit + 1) * slots),
    );
    this.high = new Float64Array(slots);
    this.low = new Float64Array(slots);
  }

  /** Plane j holds bit j of every slot's codeword. The next call overwrites the planes. */
  encode(column: Column): readonly Uint8Array[] {
    this.bits.fill(0);
    this.loadRanks(column.tags);
    for (const next of this.steps) this.setHighestOnes(next, column.occupied);
    return this.planes;
  }

  private loadRanks(tags: Uint32Array): void {
    const { slots, high, low } = this;
    const words = tags.length / slots;
    for (let slot = 0, at = 0; slot < slots; slot++, at += words) {
      const middle = words > 1 ? tags[at + 1] : 0;
      low[slot] = tags[at] + (middle & 0xffff) * 2 ** 32;
      high[slot] = (middle >>> 16) + (words > 2 ? tags[at + 2] * 2 ** 16 : 0);
    }
  }

  /** Finds the largest C(position, k) within each rank, sets that bit, and subtracts it. */
  private setHighestOnes(step: Step, occupied: Uint8Array): void {
    const { slots, high, low, bits } = this;
    const { high: binomialHigh, low: binomialLow, cellsPerRank, firstGuess } = step;
    for (let slot = 0; slot < slots; slot++) {
      const rankHigh = high[slot];
      const rankLow = low[slot];
      let position = firstGuess[((rankHigh * LIMB + rankLow) * cellsPerRank) | 0];
      // Both differences are exact, so the sign of their sum is right even where it is rounded.
      while (
        (rankHigh - binomialHigh[position + 1]) * LIMB + (rankLow - binomialLow[position + 1]) >=
        0
      ) {
        position++;
      }
      const rest = rankLow - binomialLow[position];
      const borrow = Math.floor(rest / LIMB);
      low[slot] = rest - borrow * LIMB;
      high[slot] = rankHigh - binomialHigh[position] + borrow;
      bits[position * slots + slot] = occupied[slot];
    }
  }
}

function step(length: number, k: number): Step {
  const exact = Array.from({ length }, (_, position) => binomial(position, k));
  const high = Float64Array.from([...exact.map((value) => Number(value >> 48n)), Infinity]);
  const low = Float64Array.from([...exact.map((value) => Number(BigInt.asUintN(48, value))), 0]);
  const cellsPerRank = CELLS / Number(binomial(length, k));
  const firstGuess = new Uint16Array(CELLS + 1);
  for (let cell = 0, position = k - 1; cell <= CELLS; cell++) {
    // Slightly below the cell, so that rounding can never make a guess too high.
    const lowest = (cell / cellsPerRank) * (1 - 1e-9);
    while (position + 1 < length && exact[position + 1] <= lowest) position++;
    firstGuess[cell] = position;
  }
  return { high, low, cellsPerRank, firstGuess };
}
