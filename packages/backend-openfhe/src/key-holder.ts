import { concatBytes } from '@noble/hashes/utils.js';
import { checkSlots, PepsiError, type KeyHolder, type Needs, type Slots } from 'pepsi-psi/backend';
import { scoped, type Key } from './bindings.js';
import { randomTag } from './codec.js';
import { keyNames } from './parameters.js';
import type { Lease } from './runtime.js';

/** The client's keys. The saved secret is s and the public key, so a later holder can do all. */
export class OpenFheKeyHolder implements KeyHolder {
  private readonly keys: { readonly publicKey: Key; readonly secretKey: Key };
  private published?: Uint8Array;

  constructor(
    private readonly lease: Lease,
    private readonly needs: Needs,
    secret?: Uint8Array,
  ) {
    const { ring, codec } = lease;
    if (secret === undefined) {
      this.keys = codec.generate();
      return;
    }
    ring.residues.check(secret, 3, ring.top, 'An OpenFHE secret key');
    const [tag, third] = [randomTag(), secret.length / 3];
    this.keys = {
      secretKey: codec.readSecretKey(secret.subarray(0, third), tag),
      publicKey: codec.readPublicKey(secret.subarray(third), tag),
    };
  }

  publicKeys(): Uint8Array {
    const { codec } = this.lease;
    const { publicKey, secretKey } = this.keys;
    this.published ??= concatBytes(
      codec.writePublicKey(publicKey).wire,
      ...keyNames(this.needs).map((name) => codec.writeEvaluationKey(secretKey, name).wire),
    );
    return this.published.slice();
  }

  secretKey(): Uint8Array {
    const { codec } = this.lease;
    const { publicKey, secretKey } = this.keys;
    return concatBytes(codec.writeSecretKey(secretKey).wire, codec.writePublicKey(publicKey).wire);
  }

  encrypt(slots: Slots): Uint8Array {
    const { ring, codec } = this.lease;
    checkSlots(slots, ring.space);
    return scoped((temporary) => {
      const fresh = temporary(ring.encrypt(this.keys.publicKey, slots));
      return codec.writeCiphertext(fresh, ring.top).wire;
    });
  }

  /**
   * The bindings show no noise, so this decrypts twice the ciphertext too. The two agree only if
   * each coefficient of the noise is within a quarter step of a multiple of Q/t. Noise that has
   * wrapped is spread over all values, and passes for N coefficients with probability near 2^-N.
   */
  decrypt(bytes: Uint8Array): Slots {
    const { ring, codec } = this.lease;
    const { secretKey } = this.keys;
    ring.residues.check(bytes, 2, 1, 'An OpenFHE result');
    return scoped((temporary) => {
      const result = temporary(codec.readCiphertext(bytes, 1, secretKey.GetKeyTag()));
      const slots = ring.decrypt(secretKey, result);
      const doubled = ring.decrypt(secretKey, temporary(ring.scale(result, 2)));
      if (
        slots.some((value, slot) => (2 * value) % ring.space.plaintextModulus !== doubled[slot])
      ) {
        throw new PepsiError(
          'NOISE_EXHAUSTED',
          'A result is too noisy to trust: it was altered, or made for another key or circuit.',
        );
      }
      return slots;
    });
  }

  dispose(): void {
    this.keys.publicKey.delete();
    this.keys.secretKey.delete();
    this.lease.release();
  }
}
