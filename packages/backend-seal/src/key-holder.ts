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
  HybridKeyHolder,
  pack,
  packedBytes,
  requiredBudget,
  tooNoisy,
  unpack,
  Wire,
  type KeyMaker,
  type Polynomial,
  type Seeded,
  type Setup,
} from '#rlwe';
import { loadLibrary, type Library, type Secret } from './binding.js';
import { Ring } from './ring.js';
import { sealSampler } from './sampler.js';
import { isSecret, sampleSecret } from './secret.js';

/**
 * Makes keys with SEAL, or takes up a saved secret. SEAL has no hybrid keys, and for those only samples.
 *
 * @throws {@link PepsiError} `BACKEND_UNAVAILABLE`, or `MALFORMED_MESSAGE` for a bad secret.
 */
export async function createKeyHolder(setup: Setup, saved?: Uint8Array): Promise<KeyHolder> {
  const library = await loadLibrary();
  if (setup.keys) return new HybridKeyHolder(setup, sealSampler(library), saved);
  return new SealKeyHolder(library, setup, saved && readSecret(setup, saved));
}

/**
 * A saved secret key, in NTT form over the data primes and the special one.
 *
 * @throws {@link PepsiError} `MALFORMED_MESSAGE`.
 */
export function readSecret(setup: Setup, saved: Uint8Array): Polynomial {
  const primes = secretPrimes(setup);
  checkLength(saved, packedBytes(setup.degree, primes), 'A secret key');
  return unpack(saved, setup.degree, primes);
}

function secretPrimes({ primes, specialPrimes }: Setup): bigint[] {
  return [...primes, specialPrimes[0]];
}

/** The secret key within a context that has one level: a client needs only the first and the last. */
interface Keyed {
  readonly ring: Ring;
  readonly secret: Secret;
}

/** What a secret makes for the server. */
interface Maker extends KeyMaker {
  encrypt(slots: Slots): Seeded;
}

class SealKeyHolder implements KeyHolder {
  private readonly wire: Wire;
  private readonly secret: Polynomial;
  private readonly byLevel = new Map<number, Keyed>();
  private made?: Maker;
  private keys?: Uint8Array;
  private disposed = false;

  constructor(
    private readonly library: Library,
    private readonly setup: Setup,
    saved?: Polynomial,
  ) {
    this.wire = new Wire(setup);
    if (saved) {
      this.secret = saved;
      this.at(setup.outputLevel);
    } else {
      const ring = Ring.of(library, setup, 'top');
      this.secret = sampleSecret(ring, setup);
      ring.release();
    }
  }

  publicKeys(): Uint8Array {
    const maker = this.maker();
    return (this.keys ??= this.wire.writeKeys(maker)).slice();
  }

  secretKey(): Uint8Array {
    this.checkLive();
    return pack(this.secret, secretPrimes(this.setup));
  }

  encrypt(slots: Slots): Uint8Array {
    checkSlots(slots, this.setup.needs.space);
    return this.wire.writeInput(this.maker().encrypt(slots));
  }

  decrypt(bytes: Uint8Array): Slots {
    const { primes, outputLevel, outputFactor, plaintextModulus } = this.setup;
    const { ring, secret } = this.at(outputLevel);
    const ciphertext = ring.import(this.wire.readOutput(bytes));
    try {
      if (secret.noiseBudget(ciphertext) < requiredBudget(primes.slice(0, outputLevel))) {
        throw tooNoisy();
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
    const shape = { ...this.setup, primes: this.setup.primes.slice(0, level) };
    const rowWords = 2 * shape.degree;
    const secret = this.secret.slice(0, (level + 1) * rowWords);
    secret.set(this.secret.subarray(-rowWords), level * rowWords);
    const ring = Ring.of(this.library, shape, 'top');
    if (!isSecret(ring, shape, secret)) {
      ring.release();
      throw new PepsiError(
        'MALFORMED_MESSAGE',
        'These bytes are not a secret key of this backend.',
      );
    }
    const loaded = ring.binding.secret(ring.serialization.writeSecret(secret));
    const keyed = { ring, secret: loaded };
    this.byLevel.set(level, keyed);
    return keyed;
  }

  private maker(): Maker {
    const level = this.setup.primes.length;
    const keyed = this.at(level);
    return (this.made ??= sealMaker(keyed, level));
  }

  private checkLive(): void {
    if (this.disposed) throw new Error('The key holder has been disposed of.');
  }
}

function sealMaker({ ring: { serialization }, secret }: Keyed, level: number): Maker {
  return {
    encrypt: (slots) => serialization.readSeeded(secret.encrypt(slots), level),
    encryption: () => serialization.readSeeded(secret.publicKey(), level + 1),
    switching({ name }) {
      const key =
        name === 'relinearization'
          ? secret.relinearizationKey()
          : secret.rotationKey(name === 'swapRows' ? 0 : name);
      return serialization.readSwitchingKey(key, level + 1);
    },
  };
}
