// What the core tells the library's own kernel about a matrix, beyond its rows.
import type { BitMatrix } from './evaluator.js';

/** What it takes to find the k-th highest one of a codeword, from what is left of its rank. */
export interface UnrankingStep {
  /** C(position, k) as high · 2^48 + low, with Infinity after the last position. */
  readonly high: Float64Array;
  readonly low: Float64Array;
  /**
   * For each cell of ranks, a position that is nearly always the right one, and never past it. A
   * rank's cell is its leading bits as a 32-bit float: the exponent, and 8 bits of the fraction.
   */
  readonly firstGuess: Uint16Array;
}

/** How ranks become rows. It is one object for all the batches of a plan. */
export interface Code {
  /** The bits of a codeword. */
  readonly length: number;
  /** One for each of its ones, from the highest down. */
  readonly steps: readonly UnrankingStep[];
  /** How many rows a matrix has. */
  readonly rows: number;
  /** The segment that a slot lies in. */
  segmentOf(slot: number): number;
  /** The row that holds one bit of the codewords in one segment. */
  rowOf(bit: number, segment: number): number;
}

/** One entry, or a dummy, for each slot of a ciphertext. */
export interface Column {
  /** The rank of each slot's codeword, as one to three little-endian words. */
  readonly tags: Uint32Array;
  /** 1 where the slot holds an entry. A dummy is all zeros, and so equals nothing. */
  readonly occupied: Uint8Array;
}

/** The codewords of one batch. */
export interface Batch {
  readonly code: Code;
  /** Their ranks, from which the rows follow. */
  column(): Column;
  /** Up to `count` of the matrices that will next meet the same ciphertexts, in order. */
  upcoming(count: number): BitMatrix[];
}

/** By identity, so that a backend which wraps another and alters a matrix passes on nothing stale. */
const batches = new WeakMap<BitMatrix, Batch>();

/** Notes which batch a matrix is. */
export function describeMatrix(matrix: BitMatrix, batch: Batch): BitMatrix {
  batches.set(Object.freeze(matrix), batch);
  return matrix;
}

/** The batch that a matrix is, if the core made it. */
export function batchOf(matrix: BitMatrix): Batch | undefined {
  return batches.get(matrix);
}
