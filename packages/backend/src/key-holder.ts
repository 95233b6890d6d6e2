import type { Slots } from './needs.js';

/** The client's role: the only object that holds a secret key. It deals in bytes alone. */
export interface KeyHolder {
  /** All that an {@link Evaluator} is built from. Exactly `sizes.publicKeys` bytes. */
  publicKeys(): Uint8Array;

  /** The secret, for {@link HeBackend.createKeyHolder} to decrypt with later. Never send it. */
  secretKey(): Uint8Array;

  /**
   * A fresh, randomized encryption, for {@link Evaluator.load}. Exactly `sizes.input` bytes.
   *
   * @throws {@link PepsiError} `INVALID_INPUT` unless there is one value below t for each slot.
   */
  encrypt(slots: Slots): Uint8Array;

  /**
   * Decrypts what {@link Evaluator.finalize} made. The bytes come from a peer: check them first.
   *
   * @throws {@link PepsiError} `MALFORMED_MESSAGE`; or `NOISE_EXHAUSTED` if the result cannot be
   * trusted, as under a wrong key.
   */
  decrypt(bytes: Uint8Array): Slots;

  /** Frees the keys. */
  dispose(): void;
}
