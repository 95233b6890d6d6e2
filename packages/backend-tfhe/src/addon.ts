/** The interface of native/src/lib.rs. */

/** Names a ciphertext that an {@link Engine} holds. */
export type Handle = number;

/** Arithmetic under one client's keys. It checks lengths, and knows nothing of noise. */
export interface Engine {
  load(bytes: Uint8Array): Handle;
  add(a: Handle, b: Handle): Handle;
  addScalar(a: Handle, scalar: number): Handle;
  multiplyScalar(a: Handle, scalar: number): Handle;
  lookup(a: Handle, table: Uint32Array): Handle;
  save(a: Handle): Uint8Array;
  restore(bytes: Uint8Array): Handle;
  /** @param randomness - A secret seed for the encryption of zero, never used before. */
  finalize(a: Handle, bits: number, randomness: Uint8Array): Uint8Array;
  free(a: Handle): void;
  dispose(): void;
}

/** What the addon exports. */
export interface Addon {
  readonly Engine: new (keys: Uint8Array, bootstrapBaseLog: number, levels: number) => Engine;
}
