import { concatBytes } from '@noble/hashes/utils.js';
import {
  checkRotation,
  checkSlots,
  nextLayer,
  PepsiError,
  type Evaluator,
  type Needs,
  type Rotation,
  type Slots,
} from 'pepsi-psi/backend';
import { checkScalar } from '#backend';
import { scoped, type Key, type Raw } from './bindings.js';
import { randomTag, type Codec } from './codec.js';
import { Flood } from './flood.js';
import type { Schedule } from './noise.js';
import { keyNames, type KeyName } from './parameters.js';
import type { Ring } from './ring.js';
import type { Lease } from './runtime.js';

/** A ciphertext, at the level that the schedule gives its layer. */
export interface Value {
  readonly raw: Raw;
  readonly layer: number;
}

/** The server's arithmetic for one client. Keys are parsed when first used, since that is slow. */
export class OpenFheEvaluator implements Evaluator<Value> {
  private readonly ring: Ring;
  private readonly codec: Codec;
  private readonly tag = randomTag();
  private readonly publicKeyWire: Uint8Array;
  private readonly evaluationKeys = new Map<KeyName, Uint8Array>();
  private publicKey?: Key;
  private zero?: Raw;
  private flood?: Flood;

  constructor(
    private readonly lease: Lease,
    private readonly needs: Needs,
    private readonly schedule: Schedule,
    publicKeys: Uint8Array,
  ) {
    ({ ring: this.ring, codec: this.codec } = lease);
    const { residues, top } = this.ring;
    const names = keyNames(needs);
    const copy = new Uint8Array(publicKeys);
    residues.check(copy, 2 + 2 * top * names.length, top, 'A set of OpenFHE public keys');

    const pair = 2 * top * residues.runBytes;
    this.publicKeyWire = copy.subarray(0, pair);
    for (const [index, name] of names.entries()) {
      const start = pair * (1 + index * top);
      this.evaluationKeys.set(name, copy.subarray(start, start + pair * top));
    }
  }

  load(bytes: Uint8Array): Value {
    return this.read(bytes, 0);
  }

  add(a: Value, b: Value): Value {
    const layer = Math.max(a.layer, b.layer);
    return this.inLayer(layer, [a, b], (x, y) => this.ring.context.EvalAddCipherCipher(x, y));
  }

  /** The bindings cannot add a plaintext, so this adds an encryption of it. */
  addPlain(a: Value, plain: Slots): Value {
    checkSlots(plain, this.needs.space);
    return scoped((temporary) => this.add(a, { raw: temporary(this.encrypt(plain)), layer: 0 }));
  }

  multiplyScalar(a: Value, scalar: number): Value {
    checkScalar(scalar, this.needs.space.plaintextModulus);
    return { raw: this.ring.scale(a.raw, scalar), layer: a.layer };
  }

  multiplyPlain(a: Value, plain: Slots): Value {
    checkSlots(plain, this.needs.space);
    const layer = nextLayer(this.needs.layers, a.layer, 'multiplyPlain');
    return scoped((temporary) => {
      const plaintext = temporary(this.ring.encode(plain, this.schedule.levels[layer]));
      return this.inLayer(layer, [a], (x) =>
        this.ring.context.EvalMultCipherPlaintext(x, plaintext),
      );
    });
  }

  multiply(a: Value, b: Value): Value {
    const { context, parameters } = this.ring;
    const layer = nextLayer(this.needs.layers, Math.max(a.layer, b.layer), 'multiply');
    this.codec.install(this.evaluationKeys, 'relinearize', this.tag);
    return this.inLayer(layer, [a, b], (x, y) =>
      scoped((temporary) => {
        const product = temporary(context.EvalMultCipherCipher(x, y));
        return parameters.scheme === 'bfv' ? this.forgetDepth(product) : product.clone();
      }),
    );
  }

  rotate(a: Value, rotation: Rotation): Value {
    checkRotation(rotation, this.needs);
    this.codec.install(this.evaluationKeys, rotation, this.tag);
    const index = this.ring.rotationIndex(rotation);
    return { raw: this.ring.context.EvalAtIndex(a.raw, index), layer: a.layer };
  }

  save({ raw, layer }: Value): Uint8Array {
    const { wire } = this.codec.writeCiphertext(raw, this.schedule.levels[layer]);
    return concatBytes(Uint8Array.of(layer), wire);
  }

  restore(bytes: Uint8Array): Value {
    if (!(bytes[0] < this.needs.layers.length)) {
      throw new PepsiError(
        'MALFORMED_MESSAGE',
        'A saved ciphertext names no layer of the circuit.',
      );
    }
    return this.read(bytes.subarray(1), bytes[0]);
  }

  /**
   * The encryption of zero hides c1, and goes in first so that all rounding after it depends on
   * fresh randomness. The flood hides the noise, with that of the switches before it. What follows
   * is a function of public data and a flooded ciphertext, so it can tell nothing more.
   */
  finalize(a: Value): Uint8Array {
    const { ring, schedule } = this;
    if (schedule.flood) {
      this.flood ??= new Flood(this.lease, this.tag, schedule.flood.level, schedule.flood.digits);
    }
    return scoped((temporary) => {
      let result = temporary(this.addPlain(a, new Uint32Array(ring.space.slots)).raw);
      let level = schedule.levels[a.layer];
      if (this.flood) {
        result = temporary(ring.lower(result, level, this.flood.level));
        result = temporary(
          ring.context.EvalAddCipherCipher(result, temporary(this.flood.sample())),
        );
        level = this.flood.level;
      }
      return this.codec.writeCiphertext(temporary(ring.lower(result, level, 1)), 1).wire;
    });
  }

  free(a: Value): void {
    a.raw.delete();
  }

  dispose(): void {
    this.publicKey?.delete();
    this.zero?.delete();
    this.flood?.dispose();
    this.codec.uninstall(this.tag);
    this.lease.release();
  }

  private read(wire: Uint8Array, layer: number): Value {
    const level = this.schedule.levels[layer];
    this.ring.residues.check(wire, 2, level, 'An OpenFHE ciphertext');
    return { raw: this.codec.readCiphertext(wire, level, this.tag), layer };
  }

  private encrypt(slots?: Slots): Raw {
    this.publicKey ??= this.codec.readPublicKey(this.publicKeyWire, this.tag);
    return this.ring.encrypt(this.publicKey, slots);
  }

  /** Switches operands down to a layer's level. OpenFHE would cut primes off and keep the noise. */
  private inLayer(layer: number, operands: Value[], operate: (...raws: Raw[]) => Raw): Value {
    const { levels } = this.schedule;
    return scoped((temporary) => {
      const lowered = operands.map((operand) =>
        temporary(this.ring.lower(operand.raw, levels[operand.layer], levels[layer])),
      );
      return { raw: operate(...lowered), layer };
    });
  }

  /**
   * OpenFHE's BFV counts the products behind a ciphertext, and works over fewer primes as the count
   * grows, trading noise for speed by an estimate of its own. A sum takes the count of its first
   * term, so adding to zero turns that off, and the schedule's bounds hold.
   */
  private forgetDepth(product: Raw): Raw {
    this.zero ??= scoped((temporary) => this.ring.scale(temporary(this.encrypt()), 0));
    return this.ring.context.EvalAddCipherCipher(this.zero, product);
  }
}
