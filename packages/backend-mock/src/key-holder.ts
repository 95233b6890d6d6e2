import {
  checkSlots,
  PepsiError,
  type KeyHolder,
  type SlotSpace,
  type Slots,
} from 'pepsi-psi/backend';
import { read, write } from './wire.js';

/** Wraps slots in a header and calls it encryption. */
export class MockKeyHolder implements KeyHolder {
  constructor(
    private readonly space: SlotSpace,
    private readonly key: Uint8Array,
  ) {}

  publicKeys(): Uint8Array {
    return new Uint8Array(this.key);
  }

  secretKey(): Uint8Array {
    return new Uint8Array(this.key);
  }

  encrypt(slots: Slots): Uint8Array {
    checkSlots(slots, this.space);
    return write(this.key, { slots, usage: { layer: 0, weight: 1 } });
  }

  decrypt(bytes: Uint8Array): Slots {
    const { slots, sameKey } = read(bytes, this.key, this.space);
    if (!sameKey) {
      throw new PepsiError('NOISE_EXHAUSTED', 'The ciphertext was made under another key.');
    }
    return slots;
  }

  dispose(): void {}
}
