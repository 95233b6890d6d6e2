import { concatBytes, randomBytes } from '@noble/hashes/utils.js';
import type { ShortintClientKey, ShortintParameters } from 'node-tfhe';
import { checkLength, checkSlots, PepsiError, type KeyHolder, type Slots } from 'pepsi-psi/backend';
import {
  inputFrom,
  publicKeyFrom,
  serverKeysFrom,
  toCiphertext,
  toHighLevelKey,
} from './layout.js';
import type { Library } from './load.js';
import { BOOTSTRAP_BASE_LOG, SPACE, type TfheParameters } from './parameters.js';
import { KEY_ID_BYTES, SEED_BYTES, sizesOf, unpack } from './wire.js';

/** The key's public id, then the seed that the library derives both secret keys from. */
const SECRET_BYTES = KEY_ID_BYTES + SEED_BYTES;

/** Holds a TFHE secret key, by the npm package alone. */
export class TfheKeyHolder implements KeyHolder {
  private readonly secret: Uint8Array;
  private readonly keyId: Uint8Array;
  /** Encrypts under the large key. */
  private readonly inputKey: ShortintClientKey;
  /** Decrypts under the small key. */
  private readonly outputKey: ShortintClientKey;
  private published?: Uint8Array;

  constructor(
    private readonly library: Library,
    private readonly parameters: TfheParameters,
    secret: Uint8Array = randomBytes(SECRET_BYTES),
  ) {
    checkLength(secret, SECRET_BYTES, 'A TFHE secret key');
    this.secret = new Uint8Array(secret);
    this.keyId = this.secret.slice(0, KEY_ID_BYTES);
    this.inputKey = this.derive(mergeCarry);
    this.outputKey = this.derive((set) => {
      mergeCarry(set);
      set.set_encryption_key_choice(library.ShortintEncryptionKeyChoice.Small);
    });
  }

  publicKeys(): Uint8Array {
    // Made on demand: it takes seconds, and a holder that only decrypts never asks.
    this.published ??= concatBytes(this.keyId, ...this.makePublicKey(), ...this.makeServerKeys());
    return this.published.slice();
  }

  secretKey(): Uint8Array {
    return this.secret.slice();
  }

  encrypt(slots: Slots): Uint8Array {
    checkSlots(slots, SPACE);
    const { Shortint } = this.library;
    return consume(Shortint.encrypt_compressed(this.inputKey, BigInt(slots[0])), (ciphertext) =>
      inputFrom(Shortint.serialize_compressed_ciphertext(ciphertext)),
    );
  }

  decrypt(bytes: Uint8Array): Slots {
    checkLength(bytes, sizesOf(this.parameters).output, 'A TFHE result');
    if (this.keyId.some((byte, index) => byte !== bytes[index])) {
      throw new PepsiError('NOISE_EXHAUSTED', 'The result was computed under another key.');
    }
    const { Shortint } = this.library;
    const { outputBits } = this.parameters;
    const serialized = toCiphertext(unpack(bytes.subarray(KEY_ID_BYTES), outputBits), outputBits);
    return consume(Shortint.deserialize_ciphertext(serialized), (ciphertext) =>
      Uint32Array.of(Number(Shortint.decrypt(this.outputKey, ciphertext))),
    );
  }

  dispose(): void {
    this.inputKey.free();
    this.outputKey.free();
    this.secret.fill(0);
    this.published = undefined;
  }

  /**
   * The same secret keys under adjusted settings. Only the keys come from the seed: the randomness
   * of every encryption is drawn afresh from the platform.
   */
  private derive(adjust?: (set: ShortintParameters) => void): ShortintClientKey {
    const { Shortint, ShortintParameters, ShortintParametersName } = this.library;
    const seed = new DataView(this.secret.buffer, KEY_ID_BYTES);
    const [high, low] = [seed.getBigUint64(0), seed.getBigUint64(8)];
    const name = ShortintParametersName.PARAM_MESSAGE_2_CARRY_2_KS_PBS_TUNIFORM_2M128;
    return consume(new ShortintParameters(name), (set) => {
      adjust?.(set);
      return Shortint.new_client_key_from_seed_and_parameters(high, low, set);
    });
  }

  /** The key for encryptions of zero. Only the package's high-level API makes the compact kind. */
  private makePublicKey(): Uint8Array[] {
    const { Shortint, TfheClientKey, TfheCompressedCompactPublicKey } = this.library;
    const serialized = consume(this.derive(), (key) => Shortint.serialize_client_key(key));
    const publicKey = consume(TfheClientKey.deserialize(toHighLevelKey(serialized)), (key) =>
      TfheCompressedCompactPublicKey.new(key),
    );
    return publicKeyFrom(consume(publicKey, (key) => key.serialize()));
  }

  private makeServerKeys(): Uint8Array[] {
    const { Shortint } = this.library;
    const levels = this.parameters.bootstrapLevels;
    const clientKey = this.derive((set) => {
      set.set_pbs_base_log(BOOTSTRAP_BASE_LOG[levels]);
      set.set_pbs_level(levels);
    });
    const serverKey = consume(clientKey, (key) => Shortint.new_compressed_server_key(key));
    const serialized = consume(serverKey, (key) => Shortint.serialize_compressed_server_key(key));
    return serverKeysFrom(serialized, BOOTSTRAP_BASE_LOG[levels], levels);
  }
}

/** Makes the carry bits part of the message, which leaves the encoding as it is. */
function mergeCarry(set: ShortintParameters): void {
  set.set_message_modulus(BigInt(SPACE.plaintextModulus));
  set.set_carry_modulus(1n);
}

/** Uses a WebAssembly object once, and frees it. */
function consume<Held extends { free(): void }, Result>(
  held: Held,
  use: (held: Held) => Result,
): Result {
  try {
    return use(held);
  } finally {
    held.free();
  }
}
