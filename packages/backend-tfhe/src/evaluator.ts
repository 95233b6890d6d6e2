import { concatBytes, randomBytes } from '@noble/hashes/utils.js';
import { checkLength, checkSlots, PepsiError, type Evaluator, type Slots } from 'pepsi-psi/backend';
import { centerMod, checkScalar } from '#backend';
import type { Addon, Engine, Handle } from './addon.js';
import { NoiseTerms } from './noise-terms.js';
import { bootstrapDeviation, FRESH_DEVIATION, LOOKUP_LIMIT, outputLimit } from './noise.js';
import { BOOTSTRAP_BASE_LOG, SPACE, type TfheParameters } from './parameters.js';
import { CIPHERTEXT_BYTES, KEY_ID_BYTES, SEED_BYTES, sizesOf } from './wire.js';

const T = SPACE.plaintextModulus;

/** A saved ciphertext starts with the deviation of its noise, as a double. */
const DEVIATION_BYTES = 8;

/** A ciphertext in the addon's memory, and what is known of its noise. */
export interface Ciphertext {
  readonly handle: Handle;
  readonly noise: NoiseTerms;
}

/** Checks arguments and follows noise; the arithmetic is the addon's. */
export class TfheEvaluator implements Evaluator<Ciphertext> {
  private readonly engine: Engine;
  private readonly keyId: Uint8Array;
  private readonly inputBytes: number;

  constructor(
    addon: Addon,
    private readonly parameters: TfheParameters,
    publicKeys: Uint8Array,
  ) {
    const sizes = sizesOf(parameters);
    checkLength(publicKeys, sizes.publicKeys, 'The TFHE public keys');
    this.inputBytes = sizes.input;
    this.keyId = new Uint8Array(publicKeys.subarray(0, KEY_ID_BYTES));
    const levels = parameters.bootstrapLevels;
    const keys = publicKeys.subarray(KEY_ID_BYTES);
    this.engine = new addon.Engine(keys, BOOTSTRAP_BASE_LOG[levels], levels);
  }

  load(bytes: Uint8Array): Ciphertext {
    checkLength(bytes, this.inputBytes, 'A TFHE ciphertext');
    return { handle: this.engine.load(bytes), noise: NoiseTerms.source(FRESH_DEVIATION) };
  }

  add(a: Ciphertext, b: Ciphertext): Ciphertext {
    return { handle: this.engine.add(a.handle, b.handle), noise: a.noise.plus(b.noise) };
  }

  addPlain(a: Ciphertext, plain: Slots): Ciphertext {
    checkSlots(plain, SPACE);
    return { handle: this.engine.addScalar(a.handle, plain[0]), noise: a.noise };
  }

  multiplyScalar(a: Ciphertext, scalar: number): Ciphertext {
    checkScalar(scalar, T);
    return { handle: this.engine.multiplyScalar(a.handle, scalar), noise: a.noise.times(scalar) };
  }

  multiplyPlain(a: Ciphertext, plain: Slots): Ciphertext {
    checkSlots(plain, SPACE);
    return this.multiplyScalar(a, centerMod(plain[0], T));
  }

  lookup(a: Ciphertext, table: Uint32Array): Ciphertext {
    if (!(table instanceof Uint32Array) || table.length !== T || table.some((out) => out >= T)) {
      throw new PepsiError(
        'INVALID_INPUT',
        `A table must be a Uint32Array of ${T} values below ${T}.`,
      );
    }
    checkNoise(a, LOOKUP_LIMIT, 'The operand of a lookup');
    const noise = NoiseTerms.source(bootstrapDeviation(this.parameters.bootstrapLevels));
    return { handle: this.engine.lookup(a.handle, table), noise };
  }

  save(a: Ciphertext): Uint8Array {
    const header = new DataView(new ArrayBuffer(DEVIATION_BYTES));
    header.setFloat64(0, a.noise.deviation(), true);
    return concatBytes(new Uint8Array(header.buffer), this.engine.save(a.handle));
  }

  restore(bytes: Uint8Array): Ciphertext {
    checkLength(bytes, DEVIATION_BYTES + CIPHERTEXT_BYTES, 'A saved TFHE ciphertext');
    const deviation = new DataView(bytes.buffer, bytes.byteOffset).getFloat64(0, true);
    if (!Number.isFinite(deviation) || deviation < 0) {
      throw new PepsiError(
        'MALFORMED_MESSAGE',
        'A saved TFHE ciphertext has no valid noise level.',
      );
    }
    const handle = this.engine.restore(bytes.subarray(DEVIATION_BYTES));
    return { handle, noise: NoiseTerms.source(deviation) };
  }

  finalize(a: Ciphertext): Uint8Array {
    const { outputBits } = this.parameters;
    checkNoise(a, outputLimit(outputBits), 'A result');
    const packed = this.engine.finalize(a.handle, outputBits, randomBytes(SEED_BYTES));
    return concatBytes(this.keyId, packed);
  }

  free(a: Ciphertext): void {
    this.engine.free(a.handle);
  }

  dispose(): void {
    this.engine.dispose();
  }
}

/** The message leaves the size of the noise out, since that depends on the server's data. */
function checkNoise(a: Ciphertext, limit: number, what: string): void {
  if (!(a.noise.deviation() <= limit)) {
    throw new PepsiError(
      'CIRCUIT_EXCEEDED',
      `${what} is noisier than its circuit declared. Declare a greater weight for its layer.`,
    );
  }
}
