import type { Rotation, Slots } from 'pepsi-psi/backend';

declare const encrypted: unique symbol;

/** A vector of slots under the client's key. It lives until the step that got or made it returns. */
export interface Encrypted {
  /** @hidden */
  readonly [encrypted]: true;
}

/**
 * Slot-by-slot arithmetic modulo t on {@link Encrypted} vectors.
 *
 * The planner runs a function's steps once on dummies to see which operations they use, and sizes
 * the parameters for those. So the operations must not depend on the data; only plaintexts may.
 * Nothing needs freeing.
 */
export interface Circuit {
  /** The modulus of the arithmetic (t). */
  readonly plaintextModulus: number;

  /** What the client's `encode` step put at this index for this circuit. */
  input(index: number): Encrypted;
  /** a + b. Noise adds up. */
  add(a: Encrypted, b: Encrypted): Encrypted;
  /** a + plain, for one value in [0, t) for each slot. Adds almost no noise. */
  addPlain(a: Encrypted, plain: Slots): Encrypted;
  /** a · scalar, for an integer of either sign. Noise grows by the scalar's size modulo t. */
  multiplyScalar(a: Encrypted, scalar: number): Encrypted;
  /**
   * a · plain, for one value in [0, t) for each slot. Takes a layer: about 20 bits of modulus.
   *
   * A step with thousands of plaintexts should give each as a function that makes it, so that they are
   * never all in memory. That is called at most once, after the step returns, and not by the planner.
   */
  multiplyPlain(a: Encrypted, plain: Slots | (() => Slots)): Encrypted;
  /** a · b. Takes a layer of about 45 bits, and the backend's `multiply` capability. */
  multiply(a: Encrypted, b: Encrypted): Encrypted;
  /** Moves slots. Each distinct rotation may add a key, of about a megabyte, to the request. */
  rotate(a: Encrypted, rotation: Rotation): Encrypted;
}
