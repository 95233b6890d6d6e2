import {
  checkSlots,
  multiplyMod,
  PepsiError,
  reduceMod,
  type Rotation,
  type Slots,
} from 'pepsi-psi/backend';
import { invertMod } from '#backend';
import type { Circuit, Encrypted } from '../function/circuit.js';
import { Value, type Machine } from './machine.js';

/** Every slot times a constant, in a new array. */
export function scaleSlots(slots: Slots, scale: number, modulus: number): Slots {
  const scaled = slots.slice();
  for (let slot = 0; scale !== 1 && slot < slots.length; slot++) {
    scaled[slot] = multiplyMod(slots[slot], scale, modulus);
  }
  return scaled;
}

/** The factors that a circuit's values carry. */
export interface Scales {
  /** That of its totals and outputs. */
  readonly scale: number;
  /** That of the client's inputs: 1, or the same. */
  readonly inputScale: number;
}

/**
 * The {@link Circuit} that functions see. A vector x is held as scale · x, because that is how the
 * equality operator leaves it; the client divides after decrypting.
 *
 * A product of two such vectors must be divided by the scale, which costs 15 bits of noise. So from
 * format version 3 the client's inputs come *bare*, with no scale, and so stays whatever is made of
 * them alone. Before that the client multiplies them by the scale.
 */
export class ScaledCircuit implements Circuit {
  readonly plaintextModulus: number;
  private readonly bare = new WeakSet<Value>();

  constructor(
    readonly machine: Machine,
    private readonly scales: Scales,
    private readonly loadInput: (index: number) => Value,
  ) {
    this.plaintextModulus = machine.space.plaintextModulus;
  }

  input(index: number): Encrypted {
    return this.wrap(this.loadInput(index), this.scales.inputScale === 1);
  }

  add(a: Encrypted, b: Encrypted): Encrypted {
    const bare = this.isBare(a) && this.isBare(b);
    const [x, y] = [a, b].map((each) => (bare ? this.held(each) : this.unwrap(each)));
    return this.wrap(this.machine.add(x, y), bare);
  }

  addPlain(a: Encrypted, plain: Slots): Encrypted {
    const scale = this.isBare(a) ? 1 : this.scales.scale;
    const scaled = scaleSlots(this.checked(plain), scale, this.plaintextModulus);
    return this.map(a, (x) => this.machine.addPlain(x, scaled));
  }

  multiplyScalar(a: Encrypted, scalar: number): Encrypted {
    checkMultiplier(scalar);
    return this.map(a, (x) => this.machine.multiplyScalar(x, scalar));
  }

  multiplyPlain(a: Encrypted, plain: Slots | (() => Slots)): Encrypted {
    const make =
      typeof plain === 'function' ? () => this.checked(plain()) : copied(this.checked(plain));
    return this.map(a, (x) => this.machine.multiplyPlain(x, make));
  }

  multiply(a: Encrypted, b: Encrypted): Encrypted {
    const product = this.machine.multiply(this.held(a), this.held(b));
    if (this.isBare(a) || this.isBare(b)) {
      return this.wrap(product, this.isBare(a) && this.isBare(b));
    }
    const inverse = invertMod(this.scales.scale, this.plaintextModulus);
    return this.wrap(this.machine.multiplyScalar(product, inverse));
  }

  rotate(a: Encrypted, rotation: Rotation): Encrypted {
    const { slots, rows } = this.machine.space;
    const normal = normalRotation(rotation, slots, rows);
    return normal === 0 ? a : this.move(a, normal);
  }

  /** Rotates by what {@link normalRotation} gave. */
  move(a: Encrypted, rotation: Rotation): Encrypted {
    return this.map(a, (x) => this.machine.rotate(x, rotation));
  }

  /** Hands a value to a function. */
  wrap(value: Value, bare = false): Encrypted {
    if (bare && this.scales.scale !== 1) this.bare.add(value);
    return value as unknown as Encrypted;
  }

  /** Takes a value back from a function, with the scale. */
  unwrap(a: Encrypted): Value {
    const value = this.held(a);
    return this.isBare(a) ? this.machine.multiplyScalar(value, this.scales.scale) : value;
  }

  /** Takes back a value that is made of the client's inputs alone, without the scale. */
  unwrapBare(a: Encrypted): Value {
    if (this.isBare(a) || this.scales.scale === 1) return this.held(a);
    throw new PepsiError('INVALID_INPUT', "A client's bits must be made of its inputs alone.");
  }

  private isBare(a: Encrypted): boolean {
    return this.bare.has(this.held(a));
  }

  private map(a: Encrypted, operation: (x: Value) => Value): Encrypted {
    return this.wrap(operation(this.held(a)), this.isBare(a));
  }

  /** A function may have held on to a value for too long. */
  private held(value: Encrypted): Value {
    if (value instanceof Value && this.machine.holds(value)) return value;
    throw new PepsiError(
      'INVALID_INPUT',
      'An encrypted value belongs to another circuit, or to a step that has returned.',
    );
  }

  /** Our own backends check again. This protects one that forgets to. */
  private checked(plain: Slots): Slots {
    checkSlots(plain, this.machine.space);
    return plain;
  }
}

/** Gives a plaintext later as it is now, whatever its owner does with the array. */
function copied(plain: Slots): () => Slots {
  const copy = plain.slice();
  return () => copy;
}

/** @throws {@link PepsiError} `INVALID_INPUT`. */
export function checkMultiplier(scalar: number): void {
  if (!Number.isSafeInteger(scalar)) {
    throw new PepsiError('INVALID_INPUT', 'A scalar must be a safe integer.');
  }
}

/** A shift in [0, row length), so that equal rotations share a key. */
export function normalRotation(rotation: Rotation, slots: number, rows: number): Rotation {
  if (rotation === 'swapRows' ? rows !== 2 : !Number.isSafeInteger(rotation)) {
    throw new PepsiError('INVALID_INPUT', `Slots in ${rows} row(s) cannot rotate by ${rotation}.`);
  }
  return rotation === 'swapRows' ? rotation : reduceMod(rotation, slots / rows);
}
