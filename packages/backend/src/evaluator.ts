import type { Rotation, Slots } from './needs.js';

/** Rows of equal length. */
export type Matrix<Entry> = readonly (readonly Entry[])[];

/** Plaintexts of zeros and ones that do not change between queries. */
export interface BitMatrix {
  /** Names the matrix within a {@link PlaintextCache}: equal keys mean equal rows. */
  readonly key: number;
  /** One array of slots for each row. Costs time, and is valid only until the next matrix. */
  rows(): readonly Uint8Array[];
}

/** Memory in which a backend keeps transformed {@link BitMatrix} rows from query to query. */
export interface PlaintextCache {
  /** Frees the memory. */
  dispose(): void;
}

/**
 * The server's role: arithmetic on ciphertexts, built from public bytes alone.
 *
 * Arithmetic is slot by slot, modulo t. Every operation returns a new ciphertext and leaves the
 * value of its operands, and any array passed to it, as they were. Any plaintext may be all zeros.
 * The framework frees each ciphertext exactly once.
 *
 * @typeParam Ciphertext - The backend's own handle. The framework never looks inside.
 */
export interface Evaluator<Ciphertext = unknown> {
  /**
   * Reads what {@link KeyHolder.encrypt} made. The bytes come from a peer: check them first.
   *
   * @throws {@link PepsiError} `MALFORMED_MESSAGE`.
   */
  load(bytes: Uint8Array): Ciphertext;

  /** a + b. */
  add(a: Ciphertext, b: Ciphertext): Ciphertext;

  /** a + plain. A library without it can add an encryption under the public key. */
  addPlain(a: Ciphertext, plain: Slots): Ciphertext;

  /** a · scalar, for a signed integer of at most t/2 in size. Noise grows by that size alone. */
  multiplyScalar(a: Ciphertext, scalar: number): Ciphertext;

  /** a · plain. */
  multiplyPlain(a: Ciphertext, plain: Slots): Ciphertext;

  /** a · b, with the `multiply` capability. `a === b` asks for a square, which may be cheaper. */
  multiply?(a: Ciphertext, b: Ciphertext): Ciphertext;

  /** Moves slots, with the `rotate` capability. Only declared rotations are allowed. */
  rotate?(a: Ciphertext, rotation: Rotation): Ciphertext;

  /**
   * `table[a]` for a table of t entries, with the `lookup` capability. The operand is a sum of values
   * of the first layer, each times 0 or 1, that stays below t without being reduced.
   */
  lookup?(a: Ciphertext, table: Uint32Array): Ciphertext;

  /** For speed only: a + scalar in every slot, for a scalar in [0, t). */
  addScalar?(a: Ciphertext, scalar: number): Ciphertext;

  /**
   * For speed only: a · b, where the result will be summed with many others before it is multiplied
   * again. The backend may put off relinearization, but the result must work in every operation.
   */
  multiplyDeferred?(a: Ciphertext, b: Ciphertext): Ciphertext;

  /**
   * For speed only: the sum of `fresh[i]` times row i. The same `fresh` comes with many matrices.
   * They are values of the first layer: fresh ciphertexts, rotated if that layer rotates.
   */
  dotProduct?(fresh: readonly Ciphertext[], matrix: BitMatrix): Ciphertext;

  /**
   * For speed only: for each row of plaintexts, its dot product with each vector of ciphertexts. The
   * same vectors come with many rows, and all their ciphertexts are in one layer.
   *
   * @param masks - One list for each row. Row a is then taken with `masks[a][b]` times row b added,
   * slot by slot and in the clear, for every b in that list.
   */
  dotProducts?(
    vectors: Matrix<Ciphertext>,
    rows: Matrix<Slots>,
    masks?: Matrix<Slots>,
  ): Ciphertext[][];

  /** Serializes any ciphertext for another evaluator of the same server. Never for the client. */
  save(a: Ciphertext): Uint8Array;

  /**
   * Reads what {@link Evaluator.save} made under the same keys.
   *
   * @throws {@link PepsiError} `MALFORMED_MESSAGE`.
   */
  restore(bytes: Uint8Array): Ciphertext;

  /**
   * Serializes a result for the client: adds a fresh encryption of zero, floods the noise as
   * {@link Needs.floodBits} asks, and shrinks it. Exactly `sizes.output` bytes, none of which may
   * tell how the result was computed.
   */
  finalize(a: Ciphertext): Uint8Array;

  /** Frees one ciphertext. */
  free(a: Ciphertext): void;

  /** Frees the keys, once every ciphertext has been freed. */
  dispose(): void;
}
