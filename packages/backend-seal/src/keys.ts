import type { Rotation } from 'pepsi-psi/backend';
import { galoisElement, type PublicKeys } from '#rlwe';
import type { Ciphertext, RelinearizationKey, RotationKey, ZeroEncryptor } from './binding.js';
import type { Ring } from './ring.js';

/** The operations that take a peer's keys. Each key enters SEAL when it is first used. */
export class Keys {
  private encryptor?: ZeroEncryptor;
  private relinearization?: RelinearizationKey;
  private readonly rotations = new Map<Rotation, RotationKey>();

  constructor(
    private readonly ring: Ring,
    private readonly keys: PublicKeys,
  ) {}

  /** A new public-key encryption of zero, over all data primes. */
  encryptZero(): Ciphertext {
    const { binding, serialization } = this.ring;
    this.encryptor ??= binding.zeroEncryptor(
      serialization.writeSeeded(this.keys.encryption(), true),
    );
    return this.encryptor.encrypt();
  }

  /** From three polynomials to two. */
  relinearize(a: Ciphertext, into: Ciphertext): void {
    const { binding, serialization } = this.ring;
    this.relinearization ??= binding.relinearizationKey(
      serialization.writeSwitchingKey(this.keys.relinearization(), 0),
    );
    binding.relinearize(a, this.relinearization, into);
  }

  /** Moves slots. */
  rotate(a: Ciphertext, rotation: Rotation, into: Ciphertext): void {
    const { binding, serialization } = this.ring;
    const element = galoisElement(rotation, a.polyModulusDegree);
    let key = this.rotations.get(rotation);
    if (key === undefined) {
      const digits = this.keys.rotation(rotation);
      key = binding.rotationKey(serialization.writeSwitchingKey(digits, (element - 1) / 2));
      this.rotations.set(rotation, key);
    }
    binding.rotate(a, element, key, into);
  }

  /** Frees the keys. */
  delete(): void {
    for (const key of [this.encryptor, this.relinearization, ...this.rotations.values()]) {
      key?.delete();
    }
  }
}
