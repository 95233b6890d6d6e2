import {
  checkLength,
  checkSlots,
  invertMod,
  multiplyMod,
  PepsiError,
  type KeyHolder,
  type Slots,
} from 'pepsi-psi/backend';
import {
  isFlatSecret,
  pack,
  packedBytes,
  requiredBudget,
  unpack,
  Wire,
  type Polynomial,
  type Setting,
} from '#rlwe';
import type { Secret } from './binding.js';
import { Ring } from './ring.js';

/**
 * Makes keys with SEAL, or takes up a saved secret.
 *
 * @throws {@link PepsiError} `BACKEND_UNAVAILABLE`, or `MALFORMED_MESSAGE` for a bad secret.
 */
export async function createKeyHolder(setting: Setting, saved?: Uint8Array): Promise<KeyHolder> {
  const given = saved && readSecret(setting, saved);
  const ring = await Ring.open(setting);
  if (given && !isUsable(ring, setting, given)) {
    ring.release();
    throw new PepsiError('MALFORMED_MESSAGE', 'These bytes are not a secret key of this backend.');
  }
  return new SealKeyHolder(ring, setting, given ?? sampleSecret(ring, setting));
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

/** Draws until the noise model's bound on the secret holds: 1.4 times on average. */
function sampleSecret(ring: Ring, setting: Setting): Polynomial {
  for (;;) {
    const bytes = ring.binding.sampleSecret();
    const secret = ring.serialization.readSecret(bytes, setting.primes.length + 1);
    if (isUsable(ring, setting, secret)) return secret;
  }
}

/** Whether a secret is one flat ternary polynomial modulo every data prime. */
function isUsable(ring: Ring, { degree, primes }: Setting, secret: Polynomial): boolean {
  const words = ring.toCoefficients(secret.subarray(0, 2 * degree * primes.length));
  const residues = new BigUint64Array(words.buffer);
  const ternary = new Int8Array(degree);
  for (let at = 0; at < degree; at++) ternary[at] = residues[at] > 1n ? -1 : Number(residues[at]);
  const agrees = primes.every((prime, row) => {
    const expected = [prime - 1n, 0n, 1n];
    return ternary.every((value, at) => residues[row * degree + at] === expected[value + 1]);
  });
  // Two thirds are expected, so this stops only a blanked file from passing for a key.
  const dense = ternary.filter((value) => value !== 0).length > degree / 2;
  return agrees && dense && isFlatSecret(ternary);
}

class SealKeyHolder implements KeyHolder {
  private readonly wire: Wire;
  private secret?: Secret;
  private keys?: Uint8Array;

  constructor(
    private readonly ring: Ring,
    private readonly setting: Setting,
    secret: Polynomial,
  ) {
    this.wire = new Wire(setting);
    this.secret = ring.binding.secret(ring.serialization.writeSecret(secret));
  }

  publicKeys(): Uint8Array {
    const secret = this.use();
    const { serialization } = this.ring;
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
    const primes = keyPrimes(this.setting);
    return pack(this.ring.serialization.readSecret(this.use().save(), primes.length), primes);
  }

  encrypt(slots: Slots): Uint8Array {
    checkSlots(slots, this.setting.needs.space);
    const bytes = this.use().encrypt(slots);
    const fresh = this.ring.serialization.readSeeded(bytes, this.setting.primes.length);
    return this.wire.writeInput(fresh);
  }

  decrypt(bytes: Uint8Array): Slots {
    const secret = this.use();
    const { primes, outputLevel, outputFactor, plaintextModulus } = this.setting;
    const polynomials = this.wire.readOutput(bytes);
    const ciphertext = this.ring.import(polynomials);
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
    if (this.secret === undefined) return;
    this.secret.delete();
    this.secret = undefined;
    this.ring.release();
  }

  private use(): Secret {
    if (this.secret === undefined) throw new Error('The key holder has been disposed of.');
    return this.secret;
  }
}
