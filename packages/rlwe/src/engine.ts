import type { BitMatrix, Matrix, Rotation, Slots } from 'pepsi-psi/backend';
import type { KeyLayout, KeyName } from './key-layout.js';

/**
 * A polynomial as SEAL lays it out: for each prime in turn, N residues, each as a low and a high
 * 32-bit word. Its level is therefore `length / (2 * N)`.
 *
 * Keys and BGV ciphertexts are in SEAL's NTT form; BFV ciphertexts are coefficients.
 */
export type Polynomial = Uint32Array;

/** A ciphertext (c0, c1) whose c1 is given by a seed. */
export interface Seeded {
  /**
   * Expands to c1, over the same primes and in the same form as c0: by `expandSeed` if the keys are
   * hybrid, and otherwise as SEAL does.
   */
  readonly seed: Uint8Array;
  /** c0. */
  readonly body: Polynomial;
}

/** A key from another secret to s. */
export interface SwitchingKey {
  readonly layout: KeyLayout;
  readonly digits: readonly Seeded[];
}

/**
 * A peer's keys, already checked. Each call unpacks anew, so an engine asks for a key when it first
 * needs it and keeps its own copy.
 */
export interface PublicKeys {
  /** An encryption of zero, over `encryptionKeyPrimes`. */
  encryption(): Seeded;
  /** The key from s², or from the rotated secret. */
  switching(name: KeyName): SwitchingKey;
}

/**
 * Ring arithmetic on ciphertexts of two or three polynomials: all that a library must supply to
 * {@link createEvaluator}, which decides levels, checks arguments and keeps BGV's correction factors.
 *
 * Every operation returns a new ciphertext and leaves the value of its operands alone. Operands of
 * one operation are at one level. Any operand or plaintext may be zero.
 *
 * @typeParam Raw - The engine's own handle.
 */
export interface Engine<Raw> {
  /** For speed only: whether `checkSlots` would pass this. */
  isPlaintext?(slots: Slots): boolean;

  /** A fresh ciphertext, over all data primes. */
  importSeeded(fresh: Seeded): Raw;

  /** A ciphertext of two or three polynomials, at any level. */
  import(polynomials: readonly Polynomial[]): Raw;

  /** The polynomials of a ciphertext, fully reduced. */
  export(a: Raw): Polynomial[];

  /** a + scalar · b, for a signed scalar of at most t/2. Either may have three polynomials. */
  add(a: Raw, b: Raw, scalar: number): Raw;

  /** scalar · a, for a signed scalar of at most t/2. It may have three polynomials. */
  scale(a: Raw, scalar: number): Raw;

  /** a + scalar in every slot, for a scalar in [0, t). It may have three polynomials. */
  addScalar(a: Raw, scalar: number): Raw;

  /** a + plain. It may have three polynomials. */
  addPlain(a: Raw, plain: Slots): Raw;

  /** a · plain, with the plaintext's coefficients centred. The same `a` often comes many times. */
  multiplyPlain(a: Raw, plain: Slots): Raw;

  /** The sum of `fresh[i]` times row i. An engine that has a cache looks the matrix up by its key. */
  dotProduct(fresh: readonly Raw[], matrix: BitMatrix): Raw;

  /** For speed only: as {@link Evaluator.dotProducts}, on arguments that have been checked. */
  dotProducts?(vectors: Matrix<Raw>, rows: Matrix<Slots>, masks?: Matrix<Slots>): Raw[][];

  /** The product of two ciphertexts of two polynomials, as three. `a === b` asks for a square. */
  tensor(a: Raw, b: Raw): Raw;

  /**
   * Relinearizes `a` if it has three polynomials, and switches it down to `level` if it is above.
   * At least one of the two is called for, and an engine may merge them.
   *
   * In BGV, dropping a prime q divides the plaintext by q modulo t, while relinearizing leaves it
   * alone. The rounding error of the last prime dropped must be centred, in (−t/2, t/2].
   */
  reduce(a: Raw, level: number): Raw;

  /** Applies X → X^(3^k) for a shift by k, or X → X^(2N − 1), and switches back to the secret. */
  rotate(a: Raw, rotation: Rotation): Raw;

  /**
   * a + a fresh public-key encryption of zero, drawn from a cryptographic generator.
   *
   * @param flood - To be added to c0 as it is. It is at a's level, and in coefficients in BGV too.
   */
  rerandomize(a: Raw, flood?: Polynomial): Raw;

  /** Frees one ciphertext. */
  free(a: Raw): void;

  /** Frees the keys and any scratch space. */
  dispose(): void;
}
