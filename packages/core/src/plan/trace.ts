import {
  checkSlots,
  PepsiError,
  type Rotation,
  type Slots,
  type SlotSpace,
} from 'pepsi-psi/backend';
import { centerMod } from '#backend';
import type { IdKind, ServerSet } from '#sets';
import { MoveTracker, type Move } from '../circuit/moves.js';
import { checkMultiplier, normalRotation, type ScaledCircuit } from '../circuit/scaled-circuit.js';
import type { Circuit, Encrypted } from '../function/circuit.js';
import type { CircuitFunction, Context, Disclosure } from '../function/definition.js';
import { runBatch, runFinish } from '../function/steps.js';
import { EMPTY } from '../hashing/cuckoo.js';
import { memoizer } from '../memoizer.js';
import { MaskWatch } from './mask-watch.js';

/** One recorded operation. `circuit` is 0 for the main circuit and counts the sides from 1. */
export class Step {
  constructor(
    readonly circuit: number,
    /** Does the operation again, with `plain` in place of any plaintext. */
    readonly replay: (
      on: ScaledCircuit,
      value: (step: Step) => Encrypted,
      plain: Slots,
    ) => Encrypted,
    /** Where, among the batch step's moves, the matches and bits that it depends on have been taken. */
    readonly places: ReadonlySet<number> = new Set(),
  ) {}
}

/** The operations of a function's server steps, without their data. */
export interface Trace {
  /** Stands for the match indicator. It is not among the steps. */
  readonly match: Step;
  /** What the batch step does once for each table, and the client's bits that this gives. */
  readonly perTable: readonly Step[];
  readonly clientBits: readonly Step[];
  readonly batch: readonly Step[];
  /** What the batch step returned. They also stand for every table's totals in `finish`. */
  readonly totals: readonly Step[];
  /** How the batch step rotates what depends on the match. */
  readonly moves: readonly Move[];
  readonly finish: readonly Step[];
  readonly outputs: readonly Step[];
  /** For each circuit, the rotations and the number of client inputs that it uses. */
  readonly circuits: readonly { rotations: readonly Rotation[]; inputs: number }[];
  /** The multipliers of `multiplyScalar`, in order. A replay takes each as it then is. */
  readonly scalars: readonly Scalar[];
  /** The purposes that seem to have been drawn for two masks. */
  readonly reusedMasks: readonly string[];
  readonly disclosures: readonly Disclosure[];
}

/** The multiplier of one step. */
export interface Scalar {
  value: number;
  readonly modulus: number;
  /** Whether random numbers had been drawn by then, on which it may depend. */
  readonly afterDraw: boolean;
}

/** More totals than this would make a response of many gigabytes. */
const MAX_TOTALS = 2 ** 18;

/** A scalar with two likely sizes keeps to one in so many rehearsals once in a million times. */
const REHEARSALS = 20;

/**
 * Runs a function's server steps on one batch of dummies, and records what they do.
 *
 * @param draw - Which of the fixed seeds its masks come from.
 */
export function traceFunction(
  fn: CircuitFunction,
  context: Context<unknown>,
  ids: IdKind,
  draw = 0,
): Trace {
  const { slots, rows, tables } = context;
  const masks = new MaskWatch(new Uint8Array(32).fill(draw), slots);
  const tape: Tape = { steps: [], scalars: [], masks };
  const recorders = [context.plaintextModulus, ...context.sideModuli].map(
    (plaintextModulus, index) => new Recorder(index, { slots, rows, plaintextModulus }, tape),
  );
  const [circuit, ...sides] = recorders;

  const match: Step = new Step(0, (_, value) => value(match), new Set([0]));
  const perTable: Step[] = [];
  const clientBits: Step[] = [];
  const made = memoizer();
  function traceBits(make: () => readonly Encrypted[]): readonly Encrypted[] {
    if ((context.formatVersion ?? 3) < 3) {
      throw new PepsiError('UNSUPPORTED', "Checking a client's own bits takes format version 3.");
    }
    const start = tape.steps.length;
    const bits = make().map((bit) => circuit.followed(bit));
    perTable.push(...tape.steps.splice(start));
    clientBits.push(...bits.map((bit) => asStep(bit)));
    return bits;
  }

  const totals = runBatch(fn, {
    ...context,
    circuit,
    random: masks.forStep(),
    match: match as unknown as Encrypted,
    table: 0,
    set: emptySet(context, ids),
    entries: new Int32Array(fn.reads?.length ? slots : 0).fill(EMPTY),
    once: memoizer(),
    clientBits: (key, make) => made(key, () => traceBits(make)),
  });
  if (tables * totals.length > MAX_TOTALS) {
    throw new PepsiError('UNSUPPORTED', `The function needs over ${MAX_TOTALS} running totals.`);
  }
  const [batch, moves] = [tape.steps.splice(0), circuit.stopTracking()];
  const everyTable = Array.from({ length: tables }, () => totals);
  const random = masks.forStep();
  const disclosures: Disclosure[] = [];
  const disclose = (disclosure: Disclosure): void => void disclosures.push(disclosure);
  const outputs = runFinish(fn, {
    ...context,
    circuit,
    random,
    sides,
    totals: everyTable,
    disclose,
  });

  return {
    match,
    perTable,
    clientBits,
    batch,
    totals: totals.map((total) => asStep(total, 0)),
    moves,
    finish: tape.steps,
    outputs: outputs.map((output) => asStep(output)),
    circuits: recorders.map(({ rotations, inputs }) => ({ rotations: [...rotations], inputs })),
    scalars: tape.scalars,
    reusedMasks: [...masks.suspects],
    disclosures,
  };
}

/**
 * Makes room for scalars that are drawn at random: each whose size differs between rehearsals is set
 * to the largest that there is.
 *
 * @returns Whether there was one.
 */
export function widenRandomScalars({ scalars }: Trace, rehearse: (draw: number) => Trace): boolean {
  if (!scalars.some(({ afterDraw }) => afterDraw)) return false;
  const sizeOf = ({ value, modulus }: Scalar): number => Math.abs(centerMod(value, modulus));
  const others = Array.from({ length: REHEARSALS }, (_, draw) => rehearse(draw + 1).scalars);
  const random = scalars.filter((scalar, at) =>
    others.some((other) => at < other.length && sizeOf(other[at]) !== sizeOf(scalar)),
  );
  for (const scalar of random) scalar.value = Math.floor(scalar.modulus / 2);
  return random.length > 0;
}

/** What the recorders of all circuits write to. */
interface Tape {
  readonly steps: Step[];
  readonly scalars: Scalar[];
  readonly masks: MaskWatch;
}

class Recorder implements Circuit {
  readonly plaintextModulus: number;
  readonly rotations = new Set<Rotation>();
  inputs = 0;
  private tracker?: MoveTracker;

  constructor(
    private readonly index: number,
    private readonly space: SlotSpace,
    private readonly tape: Tape,
  ) {
    this.plaintextModulus = space.plaintextModulus;
    if (index === 0) this.tracker = new MoveTracker(space);
  }

  /** Ends the batch step, and gives its moves. */
  stopTracking(): readonly Move[] {
    const { moves } = this.tracker!;
    this.tracker = undefined;
    return moves;
  }

  /** The same value, whose moves are followed from here on as those of the match are. */
  followed(a: Encrypted): Encrypted {
    const source = asStep(a, this.index);
    const step = new Step(this.index, (_, value) => value(source), new Set([0]));
    this.tape.steps.push(step);
    return step as unknown as Encrypted;
  }

  input(index: number): Encrypted {
    if (index >>> 0 !== index) {
      throw new PepsiError('INVALID_INPUT', 'The index of an input must be a whole number.');
    }
    this.inputs = Math.max(this.inputs, index + 1);
    return this.record([], (on) => on.input(index));
  }

  add(a: Encrypted, b: Encrypted): Encrypted {
    return this.record([a, b], (on, [x, y]) => on.add(x, y));
  }

  addPlain(a: Encrypted, given: Slots): Encrypted {
    checkSlots(given, this.space);
    return this.record([a], (on, [x], plain) => on.addPlain(x, plain));
  }

  multiplyScalar(a: Encrypted, value: number): Encrypted {
    checkMultiplier(value);
    const scalar = { value, modulus: this.plaintextModulus, afterDraw: this.tape.masks.used };
    this.tape.scalars.push(scalar);
    return this.record([a], (on, [x]) => on.multiplyScalar(x, scalar.value));
  }

  multiplyPlain(a: Encrypted, given: Slots | (() => Slots)): Encrypted {
    if (typeof given !== 'function') checkSlots(given, this.space);
    return this.record([a], (on, [x], plain) => on.multiplyPlain(x, plain));
  }

  multiply(a: Encrypted, b: Encrypted): Encrypted {
    return this.record([a, b], (on, [x, y]) => on.multiply(x, y));
  }

  rotate(a: Encrypted, rotation: Rotation): Encrypted {
    const normal = normalRotation(rotation, this.space.slots, this.space.rows);
    if (normal === 0) return a;
    this.rotations.add(normal);
    return this.record([a], (on, [x]) => on.move(x, normal), normal);
  }

  private record(
    operands: readonly Encrypted[],
    operation: (on: ScaledCircuit, operands: Encrypted[], plain: Slots) => Encrypted,
    rotation?: Rotation,
  ): Encrypted {
    const steps = operands.map((operand) => asStep(operand, this.index));
    const places = new Set(this.tracker ? steps.flatMap((step) => [...step.places]) : []);
    const step = new Step(
      this.index,
      (on, value, plain) => operation(on, steps.map(value), plain),
      rotation === undefined ? places : this.tracker?.rotate(places, rotation),
    );
    this.tape.steps.push(step);
    return step as unknown as Encrypted;
  }
}

function asStep(value: Encrypted, circuit?: number): Step {
  if (value instanceof Step && value.circuit === (circuit ?? value.circuit)) return value;
  const hint = value instanceof Uint32Array ? ' A plaintext takes addPlain or multiplyPlain.' : '';
  throw new PepsiError('INVALID_INPUT', `Expected an encrypted value of the same circuit.${hint}`);
}

function emptySet({ labels, values }: Context<unknown>, ids: IdKind): ServerSet {
  return {
    ids,
    size: 0,
    keys: new Uint32Array(0),
    labels: labels && { ...labels, offsets: new Float64Array(1), bytes: new Uint8Array(0) },
    values: values.map((format) => ({ ...format, values: new BigInt64Array(0) })),
    annotations: {},
  };
}
