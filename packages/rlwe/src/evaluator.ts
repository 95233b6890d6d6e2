import {
  checkRotation,
  checkSlots,
  multiplyMod,
  nextLayer,
  PepsiError,
  reduceMod,
  type BitMatrix,
  type Evaluator,
  type Matrix,
  type Rotation,
  type Slots,
} from 'pepsi-psi/backend';
import { centerMod, checkScalar } from '#backend';
import { Body, carryScalar, multiplyCentered } from './body.js';
import type { Engine, PublicKeys } from './engine.js';
import { sampleFlood } from './flood.js';
import type { Setup } from './setup.js';
import { Wire } from './wire.js';

/**
 * scalar · body + offset. Constants wait here until they are needed, so x, x + 1 and 12·x share one
 * relinearization and one modulus switch.
 */
interface Value<Raw> {
  body: Body<Raw>;
  scalar: number;
  readonly offset: number;
  /** The last operand made of it, if the offset took a copy. */
  operand?: { readonly layer: number; readonly raw: Raw };
}

/**
 * An evaluator with every operation but `lookup`, over an engine that is built from a peer's keys. It has
 * `dotProducts` if the engine does.
 *
 * A sum is cheapest when its deepest term comes first and the others are added to it one by one:
 * each then reuses the switched copy that was made when it was multiplied.
 *
 * @throws {@link PepsiError} `MALFORMED_MESSAGE`, before the engine is built.
 */
export function createEvaluator<Raw>(
  setup: Setup,
  publicKeys: Uint8Array,
  createEngine: (keys: PublicKeys) => Engine<Raw>,
): Evaluator & Required<Omit<Evaluator, 'lookup' | 'dotProducts'>> {
  const wire = new Wire(setup);
  return new LayeredEvaluator(setup, wire, createEngine(wire.readKeys(publicKeys)));
}

class LayeredEvaluator<Raw> implements Evaluator<Value<Raw>> {
  readonly dotProducts: Evaluator<Value<Raw>>['dotProducts'];
  private readonly live = new Set<Value<Raw>>();
  private readonly modulus: number;
  private disposed = false;

  constructor(
    private readonly setup: Setup,
    private readonly wire: Wire,
    private readonly engine: Engine<Raw>,
  ) {
    this.modulus = setup.plaintextModulus;
    this.dotProducts = engine.dotProducts && ((...given) => this.multiplyMatrices(...given));
  }

  load(bytes: Uint8Array): Value<Raw> {
    this.use();
    return this.make(this.body(this.engine.importSeeded(this.wire.readInput(bytes)), 0));
  }

  add(a: Value<Raw>, b: Value<Raw>): Value<Raw> {
    this.use(a, b);
    const offset = (a.offset + b.offset) % this.modulus;
    if (a.body === b.body) {
      return this.make(a.body, centerMod(a.scalar + b.scalar, this.modulus), offset);
    }
    const swap = a.body.layer === b.body.layer ? a.scalar !== 1 : a.body.layer < b.body.layer;
    const [base, term] = swap ? [b, a] : [a, b];
    const { layer } = base.body;
    const peers = term.body.layer === layer ? [base, term] : [base];
    // A plain product may go into several sums; relinearizing it now does so once for all of them.
    for (const { body } of peers) if (body.pending === 'product') body.linear();
    const pending = peers.some(({ body }) => body.pending) ? 'deferred' : undefined;

    const { raw } = this.applyScalar(base);
    const sum =
      term.body.layer === layer
        ? this.engine.add(raw, term.body.raw, term.scalar)
        : this.engine.add(
            raw,
            term.body.operand(layer),
            carryScalar(this.setup, layer, term.scalar),
          );
    return this.make(this.body(sum, layer, pending), 1, offset);
  }

  addPlain(a: Value<Raw>, plain: Slots): Value<Raw> {
    this.use(a);
    this.checkPlain(plain);
    const { raw, layer, pending } = this.applyScalar(a);
    const factor = this.setup.factors[layer].value;
    const scaled = factor === 1 ? plain : plain.map((x) => multiplyMod(x, factor, this.modulus));
    return this.make(this.body(this.engine.addPlain(raw, scaled), layer, pending), 1, a.offset);
  }

  addScalar(a: Value<Raw>, scalar: number): Value<Raw> {
    this.use(a);
    if (!Number.isInteger(scalar) || scalar < 0 || scalar >= this.modulus) {
      throw new PepsiError('INVALID_INPUT', 'A scalar to add must be an integer in [0, t).');
    }
    return this.make(a.body, a.scalar, (a.offset + scalar) % this.modulus);
  }

  multiplyScalar(a: Value<Raw>, scalar: number): Value<Raw> {
    this.use(a);
    const { modulus } = this;
    checkScalar(scalar, modulus);
    const offset = multiplyMod(a.offset, reduceMod(scalar, modulus), modulus);
    return this.make(a.body, multiplyCentered(a.scalar, scalar, modulus), offset);
  }

  multiplyPlain(a: Value<Raw>, plain: Slots): Value<Raw> {
    this.use(a);
    this.checkPlain(plain);
    const layer = nextLayer(this.setup.needs.layers, a.body.layer, 'multiplyPlain');
    return this.make(this.body(this.engine.multiplyPlain(this.operand(a, layer), plain), layer));
  }

  dotProduct(fresh: readonly Value<Raw>[], matrix: BitMatrix): Value<Raw> {
    this.use(...fresh);
    const deepest = Math.max(0, ...fresh.map(({ body }) => body.layer));
    const layer = nextLayer(this.setup.needs.layers, deepest, 'multiplyPlain');
    if (fresh.length === 0) {
      throw new PepsiError('INVALID_INPUT', 'A dot product takes at least one ciphertext.');
    }
    const operands = fresh.map((value) => this.operand(value, layer));
    return this.make(this.body(this.engine.dotProduct(operands, matrix), layer));
  }

  multiply(a: Value<Raw>, b: Value<Raw>): Value<Raw> {
    return this.tensor(a, b, 'product');
  }

  multiplyDeferred(a: Value<Raw>, b: Value<Raw>): Value<Raw> {
    return this.tensor(a, b, 'deferred');
  }

  rotate(a: Value<Raw>, rotation: Rotation): Value<Raw> {
    this.use(a);
    const { needs } = this.setup;
    const { layer } = a.body;
    checkRotation(rotation, needs, layer);
    if (!needs.layers[layer].rotates) {
      throw new PepsiError('CIRCUIT_EXCEEDED', `Layer ${layer} was declared without rotations.`);
    }
    const rotated = this.engine.rotate(this.applyScalar(a).linear(), rotation);
    return this.make(this.body(rotated, layer), 1, a.offset);
  }

  save(a: Value<Raw>): Uint8Array {
    this.use(a);
    const { raw, layer } = this.applyScalar(a);
    const shifted = this.shift(raw, a.offset, this.setup.factors[layer].value);
    const polynomials = this.engine.export(shifted ?? raw);
    if (shifted !== undefined) this.engine.free(shifted);
    return this.wire.writeSaved({ layer, polynomials });
  }

  restore(bytes: Uint8Array): Value<Raw> {
    this.use();
    const { layer, polynomials } = this.wire.readSaved(bytes);
    const pending = polynomials.length === 3 ? 'deferred' : undefined;
    return this.make(this.body(this.engine.import(polynomials), layer, pending));
  }

  finalize(a: Value<Raw>): Uint8Array {
    this.use(a);
    const { engine, setup } = this;
    const { degree, primes, levels, outputLevel, forecast } = setup;
    const last = levels.length - 1;
    const temporaries: Raw[] = [];
    const temporary = (raw: Raw): Raw => (temporaries.push(raw), raw);
    try {
      // Every result goes through the last layer, so its level and factor tell nothing of its past.
      const body = this.applyScalar(a);
      let result =
        body.layer === last
          ? body.linear()
          : temporary(engine.scale(body.operand(last), carryScalar(setup, last, 1)));
      const shifted = this.shift(result, a.offset, setup.factors[last].value);
      if (shifted !== undefined) result = temporary(shifted);

      const scale = setup.scheme === 'bgv' ? this.modulus : 1;
      const flood =
        forecast.floodWidth > 0
          ? sampleFlood(degree, primes.slice(0, levels[last]), forecast.floodWidth, scale)
          : undefined;
      result = temporary(engine.rerandomize(result, flood));
      if (outputLevel < levels[last]) result = temporary(engine.reduce(result, outputLevel));
      return this.wire.writeOutput(engine.export(result));
    } finally {
      for (const raw of temporaries) engine.free(raw);
    }
  }

  free(a: Value<Raw>): void {
    this.use(a);
    this.live.delete(a);
    if (a.operand) this.engine.free(a.operand.raw);
    a.body.release();
  }

  dispose(): void {
    if (this.disposed) return;
    for (const value of this.live) this.free(value);
    this.disposed = true;
    this.engine.dispose();
  }

  private multiplyMatrices(
    vectors: Matrix<Value<Raw>>,
    rows: Matrix<Slots>,
    masks?: Matrix<Slots>,
  ): Value<Raw>[][] {
    const { layers } = this.setup.needs;
    const length = vectors.at(0)?.length;
    const isMatrix = [...vectors, ...rows].every((each) => each.length === length);
    const masksFit = masks?.length === rows.length && masks.every((m) => m.length <= rows.length);
    if (!length || rows.length === 0 || !isMatrix || (masks && !masksFit)) {
      throw new PepsiError('INVALID_INPUT', 'The vectors, rows and masks do not fit each other.');
    }
    for (const vector of vectors) this.use(...vector);
    for (const plain of [...rows, ...(masks ?? [])].flat()) this.checkPlain(plain);

    const deepest = vectors.flat().reduce((most, { body }) => Math.max(most, body.layer), 0);
    const layer = nextLayer(layers, deepest, 'multiplyPlain');
    const operands = vectors.map((vector) => vector.map((value) => this.operand(value, layer)));
    return this.engine.dotProducts!(operands, rows, masks).map((sums) =>
      sums.map((sum) => this.make(this.body(sum, layer))),
    );
  }

  private tensor(a: Value<Raw>, b: Value<Raw>, pending: Body<Raw>['pending']): Value<Raw> {
    this.use(a, b);
    const deepest = Math.max(a.body.layer, b.body.layer);
    const layer = nextLayer(this.setup.needs.layers, deepest, 'multiply');
    const product = this.engine.tensor(this.operand(a, layer), this.operand(b, layer));
    return this.make(this.body(product, layer, pending));
  }

  /** The value as an operand of a layer. It is borrowed, and the same object each time. */
  private operand(a: Value<Raw>, layer: number): Raw {
    if (a.operand?.layer === layer) return a.operand.raw;
    const unshifted = this.applyScalar(a).operand(layer);
    const raw = this.shift(unshifted, a.offset, this.setup.factors[layer].operand);
    if (raw === undefined) return unshifted;
    if (a.operand) this.engine.free(a.operand.raw);
    a.operand = { layer, raw };
    return raw;
  }

  /** Moves the scalar into the body, where a later rounding or key switch is not scaled by it. */
  private applyScalar(a: Value<Raw>): Body<Raw> {
    if (a.scalar !== 1) {
      const { raw, layer, pending } = a.body;
      const scaled = this.body(this.engine.scale(raw, a.scalar), layer, pending).retain();
      a.body.release();
      a.body = scaled;
      a.scalar = 1;
    }
    return a.body;
  }

  /** A new ciphertext with the offset added, unless that is zero. */
  private shift(raw: Raw, offset: number, factor: number): Raw | undefined {
    if (offset === 0) return undefined;
    return this.engine.addScalar(raw, multiplyMod(offset, factor, this.modulus));
  }

  private body(raw: Raw, layer: number, pending?: Body<Raw>['pending']): Body<Raw> {
    return new Body(this.engine, this.setup, raw, layer, pending);
  }

  private make(body: Body<Raw>, scalar = 1, offset = 0): Value<Raw> {
    const value = { body: body.retain(), scalar, offset };
    this.live.add(value);
    return value;
  }

  private checkPlain(plain: Slots): void {
    if (!this.engine.isPlaintext?.(plain)) checkSlots(plain, this.setup.needs.space);
  }

  /** Keeps freed memory away from the engine, which might compute on it without complaint. */
  private use(...values: Value<Raw>[]): void {
    if (this.disposed) throw new Error('The evaluator has been disposed of.');
    if (!values.every((value) => this.live.has(value))) {
      throw new Error('A ciphertext was freed already, or belongs to another evaluator.');
    }
  }
}
