import type { BitMatrix, Rotation, Slots } from 'pepsi-psi/backend';
import { centerMod } from '#backend';
import {
  sampleError,
  sampleTernary,
  type Engine,
  type KeyName,
  type Polynomial,
  type PublicKeys,
  type Seeded,
} from '#rlwe';
import type { MatrixCache } from './cache.js';
import { dotProduct } from './dot-product.js';
import type { Field } from './field.js';
import { switchKey, type LoadedKey } from './key-switch.js';
import { switchModulus } from './modulus-switch.js';
import type { Element, Ring } from './ring.js';

/** A BGV ciphertext of two or three polynomials, always as evaluations. */
type Ciphertext = readonly Element[];

/** BGV on the kernel. It sees public keys only. */
export class SimdEngine implements Engine<Ciphertext> {
  private readonly switchingKeys = new Map<KeyName, LoadedKey>();
  private publicKey?: Ciphertext;

  constructor(
    private readonly ring: Ring,
    private readonly keys: PublicKeys,
    private readonly cache?: MatrixCache,
  ) {}

  importSeeded(fresh: Seeded): Ciphertext {
    return this.expand(fresh, this.ring.fields);
  }

  import(polynomials: readonly Polynomial[]): Ciphertext {
    return polynomials.map((polynomial) => this.ring.import(polynomial));
  }

  export(a: Ciphertext): Polynomial[] {
    return a.map((part) => this.ring.export(part));
  }

  add(a: Ciphertext, b: Ciphertext, scalar: number): Ciphertext {
    return (a.length > b.length ? a : b).map((_, part) => {
      if (part >= b.length) return this.copy(a[part]);
      return this.ring.element(b[part].length, (out, field, row) =>
        part < a.length
          ? field.add(out, a[part][row], scalar, b[part][row])
          : field.scale(out, scalar, b[part][row]),
      );
    });
  }

  scale(a: Ciphertext, scalar: number): Ciphertext {
    return a.map((part) =>
      this.ring.element(part.length, (out, field, row) => field.scale(out, scalar, part[row])),
    );
  }

  addScalar([c0, ...rest]: Ciphertext, scalar: number): Ciphertext {
    const constant = centerMod(scalar, this.ring.plain.prime);
    return [this.copy(c0, constant), ...rest.map((part) => this.copy(part))];
  }

  addPlain(a: Ciphertext, plain: Slots): Ciphertext {
    return this.withPlain(plain, a[0].length, (lifted) => this.add(a, [lifted], 1));
  }

  multiplyPlain(a: Ciphertext, plain: Slots): Ciphertext {
    return this.withPlain(plain, a[0].length, (lifted) =>
      a.map((part) => this.product(part, lifted)),
    );
  }

  dotProduct(fresh: readonly Ciphertext[], matrix: BitMatrix): Ciphertext {
    return dotProduct(this.ring, fresh, matrix, this.cache);
  }

  tensor([a0, a1]: Ciphertext, [b0, b1]: Ciphertext): Ciphertext {
    const middle = this.ring.element(a0.length, (out, field, row) =>
      field.sumProducts(out, [
        [a0[row], b1[row]],
        [a1[row], b0[row]],
      ]),
    );
    return [this.product(a0, b0), middle, this.product(a1, b1)];
  }

  reduce(a: Ciphertext, level: number): Ciphertext {
    const { ring } = this;
    if (a.length === 3)
      return switchKey(ring, a.slice(0, 2), a[2], this.key('relinearization'), level);
    return a.map((part) => switchModulus(ring, part, ring.fields.slice(0, part.length), level));
  }

  rotate(a: Ciphertext, rotation: Rotation): Ciphertext {
    const key = this.key(rotation);
    const [c0, c1] = a.map((part) => this.ring.permute(part, rotation));
    const rotated = switchKey(this.ring, [c0], c1, key, c0.length);
    this.ring.free(c0, c1);
    return rotated;
  }

  /** a + u · publicKey + t · (e0, e1), for a ternary u and errors e0 and e1. */
  rerandomize(a: Ciphertext, flood?: Polynomial): Ciphertext {
    const { ring } = this;
    const level = a[0].length;
    const publicKey = (this.publicKey ??= this.expand(this.keys.encryption(), [
      ...ring.fields,
      ...ring.special,
    ]));
    const u = this.liftSmall(sampleTernary(ring.degree), level);
    const result = a.map((c, part) => {
      const error = this.liftSmall(sampleError(ring.degree), level);
      const sum = ring.element(level, (out, field, row) => {
        field.sumProducts(out, [[u[row], publicKey[part][row]]], c[row]);
        return field.add(out, out, ring.plain.prime, error[row]);
      });
      ring.free(error);
      return sum;
    });
    ring.free(u);
    if (flood === undefined) return result;

    const noise = ring.import(flood, 'coefficients');
    const flooded = this.add(result, [noise], 1);
    ring.free(noise, ...result);
    return flooded;
  }

  free(a: Ciphertext): void {
    this.ring.free(...a);
  }

  dispose(): void {
    for (const { digits } of this.switchingKeys.values()) this.ring.free(...digits.flat());
    this.ring.free(...(this.publicKey ?? []));
    this.switchingKeys.clear();
    this.publicKey = undefined;
  }

  /** Loads a key on first use: a worker that never rotates never pays for the rotation keys. */
  private key(name: KeyName): LoadedKey {
    if (!this.switchingKeys.has(name)) {
      const { layout, digits } = this.keys.switching(name);
      const fields = [...this.ring.fields.slice(0, layout.level), ...this.ring.special];
      this.switchingKeys.set(name, {
        layout,
        digits: digits.map((digit) => this.expand(digit, fields)),
      });
    }
    return this.switchingKeys.get(name)!;
  }

  /** @param fields - Its primes are the first of these. */
  private expand({ seed, body }: Seeded, fields: readonly Field[]): Ciphertext {
    const c0 = this.ring.import(body);
    return [c0, this.ring.expand(seed, fields.slice(0, c0.length))];
  }

  private copy(a: Element, plusConstant = 0): Element {
    return this.ring.element(a.length, (out, field, row) =>
      field.addConstant(out, a[row], plusConstant),
    );
  }

  private product(a: Element, b: Element): Element {
    return this.ring.element(a.length, (out, field, row) =>
      field.sumProducts(out, [[a[row], b[row]]]),
    );
  }

  private withPlain(plain: Slots, level: number, use: (lifted: Element) => Ciphertext): Ciphertext {
    const lifted = this.ring.lift(this.ring.encode(plain), level);
    const result = use(lifted);
    this.ring.free(lifted);
    return result;
  }

  private liftSmall(coefficients: Int32Array, level: number): Element {
    const limb = this.ring.arena.take();
    this.ring.arena.words(limb).set(coefficients);
    return this.ring.lift(limb, level);
  }
}
