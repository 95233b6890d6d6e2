/** A plaintext: one integer in [0, t) for each slot. */
export type Slots = Uint32Array;

/** The plaintexts of one parameter family: vectors over the integers modulo t. */
export interface SlotSpace {
  /** How many values one ciphertext holds (N): a power of two, 1 for a scheme without packing. */
  readonly slots: number;
  /** The modulus of slot arithmetic (t), below 2^30. Prime, unless the backend has `lookup`. */
  readonly plaintextModulus: number;
  /** Rotations see the slots as this many rows of equal length, one after the other. */
  readonly rows: 1 | 2;
}

/** The operations that make a ciphertext markedly noisier, or refresh it. */
export type Product = 'multiplyPlain' | 'multiply' | 'lookup';

/**
 * One layer of a circuit: products of values from earlier layers, then linear combinations of them.
 *
 * Take as the layer's unit the noise of one product whose operands are as noisy as the previous
 * layer allows. A backend must leave room for `sqrt(terms) * weight` units. {@link Meter} defines
 * how a computation is charged against these figures.
 */
export interface Layer {
  /** What opens the layer. The first layer, and only it, is `encrypt`. */
  readonly operation: 'encrypt' | Product;
  /** How many products with independent noise are summed. */
  readonly terms: number;
  /** The sum of absolute coefficients in any other combination, where noise may line up. */
  readonly weight: number;
  /** Whether values in this layer are rotated. */
  readonly rotates: boolean;
}

/** A cyclic shift of each row to the left by this many slots, or the exchange of the two rows. */
export type Rotation = number | 'swapRows';

/** What a protocol asks of a backend. It names no parameter of any scheme. */
export interface Needs {
  /** One of the spaces that {@link HeBackend.spaces} listed. */
  readonly space: SlotSpace;
  /** The circuit. Its multiplicative depth is the number of `multiply` layers. */
  readonly layers: readonly Layer[];
  /** The rotations to make keys for. Shifts are positive and less than the length of a row. */
  readonly rotations: readonly Rotation[];
  /**
   * For each rotation, the first layer that uses it, so that its key may be made for a smaller
   * modulus. If absent, any rotation may come in any layer that rotates.
   */
  readonly rotationLayers?: readonly number[];
  /**
   * Circuit privacy: each finalized ciphertext must be within statistical distance 2^-floodBits of
   * one that depends on its plaintext alone. With 0 it is only re-randomized.
   */
  readonly floodBits: number;
  /**
   * The format version of the plan, 1 if absent. A backend that has gained an encoding since then
   * must not choose it, because the peer may be unable to read it.
   */
  readonly formatVersion?: number;
}
