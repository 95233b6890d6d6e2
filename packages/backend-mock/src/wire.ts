import { checkLength, PepsiError, type SlotSpace, type Slots, type Usage } from 'pepsi-psi/backend';

/** The length of a mock key, which is only a random name. */
export const KEY_BYTES = 8;

const NONCE_BYTES = 8;
const LAYER_AT = KEY_BYTES + NONCE_BYTES;
const WEIGHT_AT = LAYER_AT + 8;
const HEADER_BYTES = WEIGHT_AT + 8;

/** What a mock ciphertext holds, all of it in the clear. */
export interface Cleartext {
  readonly slots: Slots;
  readonly usage: Usage;
}

/** The length of every serialized mock ciphertext. */
export function ciphertextBytes(space: SlotSpace): number {
  return HEADER_BYTES + 4 * space.slots;
}

/** Lays out the key's name, a nonce (real ciphertexts never repeat), the usage and the slots. */
export function write(key: Uint8Array, { slots, usage }: Cleartext): Uint8Array {
  const bytes = new Uint8Array(HEADER_BYTES + slots.byteLength);
  const view = new DataView(bytes.buffer);
  bytes.set(key);
  crypto.getRandomValues(bytes.subarray(KEY_BYTES, LAYER_AT));
  view.setFloat64(LAYER_AT, usage.layer, true);
  view.setFloat64(WEIGHT_AT, usage.weight, true);
  new Uint32Array(bytes.buffer, HEADER_BYTES).set(slots);
  return bytes;
}

/** Reads what {@link write} made, and tells whether it was made under `key`. */
export function read(
  bytes: Uint8Array,
  key: Uint8Array,
  space: SlotSpace,
): Cleartext & { readonly sameKey: boolean } {
  checkLength(bytes, ciphertextBytes(space), 'A mock ciphertext');
  const { buffer } = new Uint8Array(bytes);
  const view = new DataView(buffer);
  const slots = new Uint32Array(buffer, HEADER_BYTES);
  const usage = {
    layer: view.getFloat64(LAYER_AT, true),
    weight: view.getFloat64(WEIGHT_AT, true),
  };
  const validUsage = usage.layer >>> 0 === usage.layer && usage.weight >= 0;
  if (!validUsage || slots.some((value) => value >= space.plaintextModulus)) {
    throw new PepsiError('MALFORMED_MESSAGE', 'A mock ciphertext holds a value out of range.');
  }
  return { slots, usage, sameKey: key.every((byte, index) => byte === bytes[index]) };
}
