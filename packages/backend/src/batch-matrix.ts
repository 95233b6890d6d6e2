// What the core tells the library's own kernel about a matrix, beyond its rows.
import type { BitMatrix } from './evaluator.js';

/** How ranks become rows. It is one object for all the batches of a plan. */
export interface Code {
  /** The bits of a codeword (ℓ), and its ones (h). */
  readonly length: number;
  readonly weight: number;
  /** Ranks are below 2^rankBits. */
  readonly rankBits: number;
  /** How many rows a matrix has. */
  readonly rows: number;
  /** The slots go through this many segments again and again, `width` slots at a time. */
  readonly segments: number;
  readonly width: number;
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
