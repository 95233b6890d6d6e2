// The only file that knows node-seal's API, at 6.0.3. Its wrappers leak in three ways, which this
// file avoids: a default `pool` argument makes a handle that is never freed, getters that `inject`
// copy an object and drop the original, and a result without a destination is a new object.
import { PepsiError, type Slots } from 'pepsi-psi/backend';
import type { Setup } from '#rlwe';
import type { CipherText } from 'node-seal/implementation/cipher-text.js';
import type { GaloisKeys } from 'node-seal/implementation/galois-keys.js';
import type { PlainText } from 'node-seal/implementation/plain-text.js';
import type { RelinKeys } from 'node-seal/implementation/relin-keys.js';
import type { SEALLibrary } from 'node-seal/implementation/seal.js';
import type { SecretKey } from 'node-seal/implementation/secret-key.js';

/** The library and its version, for users to see. */
export const LIBRARY = 'Microsoft SEAL 4.1.2 (node-seal 6.0.3)';

/** Anything that holds WebAssembly memory. */
export interface Owned {
  /** Frees it. */
  delete(): void;
}

/** A SEAL ciphertext. Elsewhere, use only `delete` and the properties that describe its shape. */
export type Ciphertext = CipherText;
/** A SEAL plaintext. */
export type Plaintext = PlainText;
/** The key that relinearizes. */
export type RelinearizationKey = RelinKeys;
/** The key for one rotation. */
export type RotationKey = GaloisKeys;

/** What a context is made from. SEAL takes the first special prime only, if there is one. */
export type Shape = Pick<
  Setup,
  'scheme' | 'degree' | 'plaintextModulus' | 'primes' | 'specialPrimes'
>;

/** Which levels a context has. SEAL builds tables for each, which takes up to seconds in all. */
export type Levels = 'all' | 'top';

/** Public-key encryption of zero. */
export interface ZeroEncryptor extends Owned {
  /** A new encryption, over all data primes. */
  encrypt(): Ciphertext;
}

/** What a secret key can do. Bytes are in SEAL's serialization, seeded where they can be. */
export interface Secret extends Owned {
  /** A new public key. */
  publicKey(): Uint8Array;
  /** A new relinearization key. */
  relinearizationKey(): Uint8Array;
  /** A new key for one Galois step, where 0 swaps the rows. */
  rotationKey(step: number): Uint8Array;
  /** A symmetric encryption. */
  encrypt(slots: Slots): Uint8Array;
  /** The slots of a ciphertext, however noisy it is. */
  decrypt(ciphertext: Ciphertext): Slots;
  /** SEAL's noise budget, in whole bits. */
  noiseBudget(ciphertext: Ciphertext): number;
}

/** The loaded WebAssembly module. */
export interface Library {
  readonly seal: SEALLibrary;
  readonly pool: SEALLibrary['MemoryPoolHandle'];
}

type Factory = () => Promise<SEALLibrary>;

/** An Embind object under one of node-seal's wrappers. */
type Native<Methods extends string> = Owned & Record<Methods, () => Native<Methods>>;

let loading: Promise<Library> | undefined;

/**
 * Loads the library on first use, once for each thread.
 *
 * @throws {@link PepsiError} `BACKEND_UNAVAILABLE`.
 */
export function loadLibrary(): Promise<Library> {
  loading ??= (async () => {
    try {
      // This build allows transparent ciphertexts, which an all-zero plaintext makes. It asks its
      // host for `crypto.getRandomValues` alone, so it runs in Node, in pages and in workers.
      const module: { default: unknown } = await import('node-seal/allows_wasm_worker_umd.js');
      const seal = await (module.default as Factory)();
      return { seal, pool: seal.MemoryPoolHandle.global as Library['pool'] };
    } catch (cause) {
      loading = undefined;
      const message = 'node-seal 6.0.3 could not be loaded. Install it with npm install.';
      throw new PepsiError('BACKEND_UNAVAILABLE', message, { cause });
    }
  })();
  return loading;
}

/**
 * One SEAL context. Arithmetic writes into its last argument, which may be its first. Callers check
 * everything beforehand: SEAL's exceptions skip its destructors.
 */
export class Binding implements Owned {
  private readonly seal: SEALLibrary;
  private readonly pool: Library['pool'];
  private readonly context: ReturnType<SEALLibrary['Context']>;
  private readonly evaluator: ReturnType<SEALLibrary['Evaluator']>;
  private readonly encoder: ReturnType<SEALLibrary['BatchEncoder']>;
  /** The hash that names each level from 1 up, and then the level of keys. */
  private readonly ids: ReturnType<SEALLibrary['ParmsIdType']>[] = [];

  constructor({ seal, pool }: Library, setup: Shape, levels: Levels) {
    // node-seal's declarations mistype its enumerations and its vector of moduli: hence the casts.
    this.seal = seal;
    this.pool = pool;
    const parameters = seal.EncryptionParameters(seal.SchemeType[setup.scheme] as never);
    const moduli = [...setup.primes, ...setup.specialPrimes.slice(0, 1)].map((prime) =>
      seal.Modulus(prime),
    );
    const plaintextModulus = seal.Modulus(BigInt(setup.plaintextModulus));
    const vector = seal.Vector();
    vector.from(moduli.map(({ instance }): unknown => instance) as never, 'Modulus');
    parameters.setPolyModulusDegree(setup.degree);
    parameters.setCoeffModulus(vector);
    parameters.setPlainModulus(plaintextModulus);
    this.context = seal.Context(parameters, levels === 'all', seal.SecurityLevel.tc128 as never);
    for (const used of [parameters, plaintextModulus, vector, ...moduli]) used.delete();
    if (!this.context.parametersSet()) {
      this.context.delete();
      throw new PepsiError('UNSAFE_PARAMETERS', 'SEAL refuses these parameters.');
    }

    type Level = Native<'keyContextData' | 'nextContextData' | 'parmsId'>;
    let level = (this.context.instance as Level).keyContextData();
    const lowest = levels === 'all' ? 0 : setup.primes.length - 1;
    for (let left = moduli.length - 1; left >= lowest; left--) {
      this.ids[left] = seal.ParmsIdType();
      adopt(this.ids[left], level.parmsId());
      const above = level;
      if (left > lowest) level = level.nextContextData();
      above.delete();
    }
    this.evaluator = seal.Evaluator(this.context);
    this.encoder = seal.BatchEncoder(this.context);
  }

  /** The 32 bytes that name a level in serialized objects. */
  levelId(level: number): Uint8Array {
    return new Uint8Array(this.ids[level - 1].values.buffer);
  }

  /** A new ciphertext: empty, or from serialized bytes. */
  ciphertext(bytes?: Uint8Array): Ciphertext {
    const ciphertext = this.seal.CipherText({ pool: this.pool });
    if (bytes) this.load(bytes, ciphertext);
    return ciphertext;
  }

  /** A new plaintext: empty, or from serialized bytes. */
  plaintext(bytes?: Uint8Array): Plaintext {
    const plaintext = this.seal.PlainText({ pool: this.pool });
    if (bytes) plaintext.loadArray(this.context, bytes);
    return plaintext;
  }

  /** Overwrites a ciphertext from serialized bytes. */
  load(bytes: Uint8Array, into: Ciphertext): void {
    into.loadArray(this.context, bytes);
  }

  /** Serializes without compression. */
  save(object: { saveArray(mode: SEALLibrary['ComprModeType']): Uint8Array }): Uint8Array {
    return object.saveArray(this.seal.ComprModeType.none as SEALLibrary['ComprModeType']);
  }

  /** Packs slots into a polynomial. */
  encode(slots: Slots, into: Plaintext): void {
    // The encoder looks at the array's constructor, and refuses a plaintext in NTT form.
    if (into.isNttForm) into.release();
    this.encoder.encode(slots.constructor === Uint32Array ? slots : new Uint32Array(slots), into);
  }

  /** Centres a plaintext and takes it to NTT form at a level, in place. */
  transformPlain(plain: Plaintext, level: number): void {
    this.evaluator.plainTransformToNtt(plain, this.ids[level - 1], plain, this.pool);
  }

  /** To NTT form. */
  transform(a: Ciphertext, into: Ciphertext): void {
    this.evaluator.cipherTransformToNtt(a, into);
  }

  /** From NTT form. */
  untransform(a: Ciphertext, into: Ciphertext): void {
    this.evaluator.cipherTransformFromNtt(a, into);
  }

  /** a + b. */
  add(a: Ciphertext, b: Ciphertext, into: Ciphertext): void {
    this.evaluator.add(a, b, into);
  }

  /** a − b. */
  subtract(a: Ciphertext, b: Ciphertext, into: Ciphertext): void {
    this.evaluator.sub(a, b, into);
  }

  /** −a. */
  negate(a: Ciphertext, into: Ciphertext): void {
    this.evaluator.negate(a, into);
  }

  /** a + plain. */
  addPlain(a: Ciphertext, plain: Plaintext, into: Ciphertext): void {
    this.evaluator.addPlain(a, plain, into, this.pool);
  }

  /** a · plain. */
  multiplyPlain(a: Ciphertext, plain: Plaintext, into: Ciphertext): void {
    this.evaluator.multiplyPlain(a, plain, into, this.pool);
  }

  /** a · b, as three polynomials. */
  multiply(a: Ciphertext, b: Ciphertext, into: Ciphertext): void {
    if (a === b) this.evaluator.square(a, into, this.pool);
    else this.evaluator.multiply(a, b, into, this.pool);
  }

  /** From three polynomials to two. */
  relinearize(a: Ciphertext, key: RelinearizationKey, into: Ciphertext): void {
    this.evaluator.relinearize(a, key, into, this.pool);
  }

  /** Divides by the last prime and rounds. */
  dropPrime(a: Ciphertext, into: Ciphertext): void {
    this.evaluator.cipherModSwitchToNext(a, into, this.pool);
  }

  /** Forgets the residues above a level, which leaves a BGV ciphertext's plaintext and noise alone. */
  truncate(a: Ciphertext, level: number, into: Ciphertext): void {
    this.evaluator.modReduceTo(a, this.ids[level - 1], into, this.pool);
  }

  /** Applies the automorphism X → X^element. */
  rotate(a: Ciphertext, element: number, key: RotationKey, into: Ciphertext): void {
    this.evaluator.applyGalois(a, element, key, into, this.pool);
  }

  /** Loads a serialized relinearization key. */
  relinearizationKey(bytes: Uint8Array): RelinearizationKey {
    const key = this.seal.RelinKeys();
    key.loadArray(this.context, bytes);
    return key;
  }

  /** A serialized public key, with its second polynomial in place of that one's seed. */
  expandPublicKey(bytes: Uint8Array): Uint8Array {
    const key = this.seal.PublicKey();
    key.loadArray(this.context, bytes);
    const expanded = this.save(key);
    key.delete();
    return expanded;
  }

  /** Loads a serialized rotation key. */
  rotationKey(bytes: Uint8Array): RotationKey {
    const key = this.seal.GaloisKeys();
    key.loadArray(this.context, bytes);
    return key;
  }

  /** Loads a serialized public key. */
  zeroEncryptor(bytes: Uint8Array): ZeroEncryptor {
    const key = this.seal.PublicKey();
    key.loadArray(this.context, bytes);
    const encryptor = this.seal.Encryptor(this.context, key);
    key.delete();
    return {
      encrypt: () => {
        const zero = this.ciphertext();
        encryptor.encryptZero(zero, this.pool);
        return zero;
      },
      delete: () => encryptor.delete(),
    };
  }

  /** A new secret key, serialized. */
  sampleSecret(): Uint8Array {
    const generator = this.seal.KeyGenerator(this.context);
    const key = this.seal.SecretKey();
    adopt(key, (generator.instance as Native<'secretKey'>).secretKey());
    generator.delete();
    return this.consume(key);
  }

  /** Loads a serialized secret key. */
  secret(bytes: Uint8Array): Secret {
    const { seal, context, pool } = this;
    const key: SecretKey = seal.SecretKey();
    key.loadArray(context, bytes);
    const generator = seal.KeyGenerator(context, key);
    const decryptor = seal.Decryptor(context, key);
    let encryptor: ReturnType<SEALLibrary['Encryptor']> | undefined;
    const plain = this.plaintext();

    return {
      publicKey: () => this.consume(generator.createPublicKeySerializable()),
      relinearizationKey: () => this.consume(generator.createRelinKeysSerializable()),
      rotationKey: (step) =>
        this.consume(generator.createGaloisKeysSerializable(Int32Array.of(step))),
      encrypt: (slots) => {
        if (encryptor === undefined) {
          // node-seal has no encryptor without a public key.
          const unused = generator.createPublicKey();
          encryptor = seal.Encryptor(context, unused, key);
          unused.delete();
        }
        this.encode(slots, plain);
        return this.consume(encryptor.encryptSymmetricSerializable(plain, pool));
      },
      decrypt: (ciphertext) => {
        decryptor.decrypt(ciphertext, plain);
        return this.encoder.decode(plain, false, pool) as Slots;
      },
      noiseBudget: (ciphertext) => decryptor.invariantNoiseBudget(ciphertext),
      delete: () => {
        for (const owned of [plain, encryptor, decryptor, generator, key]) owned?.delete();
      },
    };
  }

  delete(): void {
    for (const owned of [this.encoder, this.evaluator, ...Object.values(this.ids), this.context]) {
      owned.delete();
    }
  }

  private consume(object: Owned & Parameters<Binding['save']>[0]): Uint8Array {
    const bytes = this.save(object);
    object.delete();
    return bytes;
  }
}

/** Copies a native object into a wrapper, and frees the original. */
function adopt(wrapper: { inject(instance: unknown): void }, native: Owned): void {
  wrapper.inject(native);
  native.delete();
}
