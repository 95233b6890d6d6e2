import type { BitMatrix, Matrix, Rotation, Slots } from 'pepsi-psi/backend';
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
import { multiplyAndAdd, release, settle, type Ciphertext } from './ciphertext.js';
import { DotProducts } from './dot-product.js';
import type { Field } from './field.js';
import { switchKey, type LoadedKey } from './key-switch.js';
import { MatrixProducts } from './matrix-products.js';
import { switchCoefficients, switchModulus } from './modulus-switch.js';
import type { Element, Ring } from './ring.js';

/** BGV on the kernel. It sees public keys only. */
export class SimdEngine implements Engine<Ciphertext> {
  private readonly bitProducts: DotProducts;
  private readonly matrixProducts: MatrixProducts;
  private readonly switchingKeys = new Map<KeyName, LoadedKey>();
  private publicKey?: readonly Element[];

  constructor(
    private readonly ring: Ring,
    private readonly keys: PublicKeys,
    cache?: MatrixCache,
  ) {
    this.bitProducts = new DotProducts(ring, cache);
    this.matrixProducts = new MatrixProducts(ring);
  }

  isPlaintext(slots: Slots): boolean {
    const { kernel, degree, plain } = this.ring;
    const isWhole = slots instanceof Uint32Array && slots.length === degree;
    return isWhole && kernel.allBelow(this.ring.stage(slots), plain.prime, degree) === 1;
  }

  importSeeded(fresh: Seeded): Ciphertext {
    return { parts: this.expand(fresh, this.ring.fields) };
  }

  import(polynomials: readonly Polynomial[]): Ciphertext {
    return { parts: polynomials.map((polynomial) => this.ring.import(polynomial)) };
  }

  export(a: Ciphertext): Polynomial[] {
    return settle(this.ring, a).map((part) => this.ring.export(part));
  }

  add(a: Ciphertext, b: Ciphertext, scalar: number): Ciphertext {
    const { ring } = this;
    const x = settle(ring, a);
    if (b.factor !== undefined && scalar === 1 && x.length === 2) {
      return { parts: multiplyAndAdd(ring, b, x) };
    }
    const y = settle(ring, b);
    const parts = (x.length > y.length ? x : y).map((_, part) => {
      if (part >= y.length) return ring.share(x[part]);
      return ring.element(y[part].length, (out, field, row) =>
        part < x.length
          ? field.add(out, x[part][row], scalar, y[part][row])
          : field.scale(out, scalar, y[part][row]),
      );
    });
    return { parts };
  }

  scale(a: Ciphertext, scalar: number): Ciphertext {
    const parts = settle(this.ring, a).map((part) =>
      this.ring.element(part.length, (out, field, row) => field.scale(out, scalar, part[row])),
    );
    return { parts };
  }

  addScalar(a: Ciphertext, scalar: number): Ciphertext {
    const { ring } = this;
    const [c0, ...rest] = settle(ring, a);
    const constant = centerMod(scalar, ring.plain.prime);
    const shifted = ring.element(c0.length, (out, field, row) =>
      field.addConstant(out, c0[row], constant),
    );
    return { parts: [shifted, ...rest.map((part) => ring.share(part))] };
  }

  addPlain(a: Ciphertext, plain: Slots): Ciphertext {
    return this.addToFirst(a, this.ring.lift(this.ring.encode(plain), a.parts[0].length));
  }

  multiplyPlain(a: Ciphertext, plain: Slots): Ciphertext {
    const { ring } = this;
    return { parts: settle(ring, a).map((part) => ring.share(part)), factor: ring.encode(plain) };
  }

  dotProduct(fresh: readonly Ciphertext[], matrix: BitMatrix): Ciphertext {
    return this.bitProducts.compute(fresh, matrix);
  }

  dotProducts(
    vectors: Matrix<Ciphertext>,
    rows: Matrix<Slots>,
    masks?: Matrix<Slots>,
  ): Ciphertext[][] {
    return this.matrixProducts.compute(vectors, rows, masks);
  }

  tensor(a: Ciphertext, b: Ciphertext): Ciphertext {
    const { ring } = this;
    const [[a0, a1], [b0, b1]] = [settle(ring, a), settle(ring, b)];
    const terms = [
      [[a0, b0]],
      [
        [a0, b1],
        [a1, b0],
      ],
      [[a1, b1]],
    ];
    // Prime by prime, so that each operand is read from memory once.
    const byPrime = a0.map((_, row) =>
      terms.map((pairs) =>
        ring.fields[row].sumProducts(
          ring.arena.take(),
          pairs.map(([x, y]) => [x[row], y[row]]),
        ),
      ),
    );
    return { parts: terms.map((_, part) => byPrime.map((limbs) => limbs[part])) };
  }

  reduce(a: Ciphertext, level: number): Ciphertext {
    const { ring } = this;
    if (a.inCoefficients) return { parts: a.parts.map((c) => switchCoefficients(ring, c, level)) };
    const parts = settle(ring, a);
    if (parts.length === 3) {
      return {
        parts: switchKey(ring, parts.slice(0, 2), parts[2], this.key('relinearization'), level),
      };
    }
    return {
      parts: parts.map((c) => switchModulus(ring, c, ring.fields.slice(0, c.length), level)),
    };
  }

  rotate(a: Ciphertext, rotation: Rotation): Ciphertext {
    const { ring } = this;
    const key = this.key(rotation);
    const [c0, c1] = settle(ring, a).map((part) => ring.permute(part, rotation));
    const parts = switchKey(ring, [c0], c1, key, c0.length);
    ring.free(c0, c1);
    return { parts };
  }

  /** a + u · publicKey + t · (e0, e1), for a ternary u and errors e0 and e1. */
  rerandomize(a: Ciphertext, flood?: Polynomial): Ciphertext {
    const { ring } = this;
    const level = a.parts[0].length;
    const publicKey = (this.publicKey ??= this.expand(this.keys.encryption(), [
      ...ring.fields,
      ...ring.special,
    ]));
    const u = this.liftSmall(sampleTernary(ring.degree), level);

    const parts = settle(ring, a).map((c, part) => {
      const error = this.liftSmall(sampleError(ring.degree), level);
      const sum = ring.element(level, (out, field, row) => {
        field.sumProducts(out, [[u[row], publicKey[part][row]]], c[row]);
        return field.add(out, out, ring.plain.prime, error[row]);
      });
      ring.free(error);
      return sum;
    });
    ring.free(u);
    if (flood === undefined) return { parts };

    const flooded = this.addToFirst({ parts }, ring.import(flood, 'coefficients'));
    ring.free(...parts);
    return flooded;
  }

  free(a: Ciphertext): void {
    this.bitProducts.onFree(a);
    this.matrixProducts.onFree(a);
    release(this.ring, a);
  }

  dispose(): void {
    this.bitProducts.dispose();
    this.matrixProducts.dispose();
    for (const { digits } of this.switchingKeys.values()) this.ring.free(...digits.flat());
    this.ring.free(...(this.publicKey ?? []));
    this.switchingKeys.clear();
    this.publicKey = undefined;
  }

  /** Loads a key on first use: a worker that never finishes never pays for the keys of that step. */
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
  private expand({ seed, body }: Seeded, fields: readonly Field[]): Element[] {
    const c0 = this.ring.import(body);
    return [c0, this.ring.expand(seed, fields.slice(0, c0.length))];
  }

  /** a with a polynomial, which it takes, added to c0. */
  private addToFirst(a: Ciphertext, addend: Element): Ciphertext {
    const sum = this.add(a, { parts: [addend] }, 1);
    this.ring.free(addend);
    return sum;
  }

  private liftSmall(coefficients: Int32Array, level: number): Element {
    const limb = this.ring.arena.take();
    this.ring.arena.words(limb).set(coefficients);
    return this.ring.lift(limb, level);
  }
}
