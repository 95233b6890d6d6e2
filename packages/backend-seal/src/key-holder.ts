import {
  checkLength,
  checkSlots,
  multiplyMod,
  PepsiError,
  type KeyHolder,
  type Slots,
} from 'pepsi-psi/backend';
import { invertMod } from '#backend';
import {
  pack,
  packedBytes,
  requiredBudget,
  unpack,
  Wire,
  type Polynomial,
  type Setting,
} from '#rlwe';
import { loadLibrary, type Library, type Secret } from './binding.js';
import { Ring } from './ring.js';
import { isUsable, sampleSecret } from './secret.js';

/**
 * Makes keys with SEAL, or takes up a saved secret.
 *
 * @throws {@link PepsiError} `BACKEND_UNAVAILABLE`, or `MALFORMED_MESSAGE` for a bad secret.
 */
export async function createKeyHolder(setting: Setting, saved?: Uint8Array): Promise<KeyHolder> {
  const given = saved && readSecret(setting, saved);
  return new SealKeyHolder(await loadLibrary(), setting, given);
}

/**
 * A saved secret key, in NTT form over the data primes and the special prime.
 *
 * @throws {@link PepsiError} `MALFORMED_MESSAGE`.
 */
export function readSecret(setting: Setting, saved: Uint8Array): Polynomial {
  const primes = keyPrimes(setting);
  checkLength(saved, packedBytes(setting.degree, primes), 'A secret key');
  return unpack(saved, setting.degree, primes);
}

function keyPrimes({ primes, specialPrime }: Setting): bigint[] {
  return [...primes, specialPrime];
}

/** The secret key within a context that has one level: a client needs only the first and the last. */
interface Keyed {
  readonly ring: Ring;
  readonly secret: Secret;
}

class SealKeyHolder implements KeyHolder {
  private readonly wire: Wire;
  private readonly secret: Polynomial;
  private readonly byLevel = new Map<number, Keyed>();
  private keys?: Uint8Array;
  private disposed = false;

  constructor(
    private readonly library: Library,
    private readonly setting: Setting,
    saved?: Polynomial,
  ) {
    this.wire = new Wire(setting);
    if (saved) {
      this.secret = saved;
      this.at(setting.outputLevel);
    } else {
      const ring = Ring.of(library, setting, 'top');
      this.secret = sampleSecret(ring, setting);
      this.enter(ring, setting.primes.length, this.secret);
    }
  }

  publicKeys(): Uint8Array {
    const { ring, secret } = this.at(this.setting.primes.length);
    const { serialization } = ring;
    const level = this.setting.primes.length + 1;
    this.keys ??= this.wire.writeKeys({
      encryption: () => serialization.readSeeded(secret.publicKey(), level),
      relinearization: () => serialization.readSwitchingKey(secret.relinearizationKey(), level),
      rotation: (shift) =>
        serialization.readSwitchingKey(secret.rotationKey(shift === 'swapRows' ? 0 : shift), level),
    });
    return this.keys.slice();
  }

  secretKey(): Uint8Array {
    this.checkLive();
    return pack(this.secret, keyPrimes(this.setting));
  }

  encrypt(slots: Slots): Uint8Array {
    checkSlots(slots, this.setting.needs.space);
    const level = this.setting.primes.length;
    const { ring, secret } = this.at(level);
    return this.wire.writeInput(ring.serialization.readSeeded(secret.encrypt(slots), level));
  }

  decrypt(bytes: Uint8Array): Slots {
    const { primes, outputLevel, outputFactor, plaintextModulus } = this.setting;
    const { ring, secret } = this.at(outputLevel);
    const ciphertext = ring.import(this.wire.readOutput(bytes));
    try {
      // How noisy it is depends on the secret, so the error must not say.
      if (secret.noiseBudget(ciphertext) < requiredBudget(primes.slice(0, outputLevel))) {
        throw new PepsiError(
          'NOISE_EXHAUSTED',
          'A ciphertext is too noisy to trust: it was altered, made under another key, or went beyond its circuit.',
        );
      }
      const inverse = invertMod(outputFactor, plaintextModulus);
      return secret.decrypt(ciphertext).map((x) => multiplyMod(x, inverse, plaintextModulus));
    } finally {
      ciphertext.delete();
    }
  }

  dispose(): void {
    this.disposed = true;
    for (const { ring, secret } of this.byLevel.values()) {
      secret.delete();
      ring.release();
    }
    this.byLevel.clear();
  }

  /** The secret modulo the first `level` primes and the special one, checked before SEAL uses it. */
  private at(level: number): Keyed {
    this.checkLive();
    const known = this.byLevel.get(level);
    if (known) return known;
    const shape = { ...this.setting, primes: this.setting.primes.slice(0, level) };
    const rowWords = 2 * shape.degree;
    const secret = this.secret.slice(0, (level + 1) * rowWords);
    secret.set(this.secret.subarray(-rowWords), level * rowWords);
    const ring = Ring.of(this.library, shape, 'top');
    if (isUsable(ring, shape, secret)) return this.enter(ring, level, secret);
    ring.release();
    throw new PepsiError('MALFORMED_MESSAGE', 'These bytes are not a secret key of this backend.');
  }

  private enter(ring: Ring, level: number, secret: Polynomial): Keyed {
    const keyed = { ring, secret: ring.binding.secret(ring.serialization.writeSecret(secret)) };
    this.byLevel.set(level, keyed);
    return keyed;
  }

  private checkLive(): void {
    if (this.disposed) throw new Error('The key holder has been disposed of.');
  }
}
