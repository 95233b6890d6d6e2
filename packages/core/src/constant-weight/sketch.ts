import {
  Meter,
  type Evaluator,
  type Layer,
  type Product,
  type Rotation,
  type Usage,
} from 'pepsi-psi/backend';
import {
  combineFaults,
  designCheck,
  padOf,
  type CheckedBits,
  type CodewordCheck,
} from './codeword-check.js';
import type { Equality } from './equality.js';
import { Machine, Value } from '../circuit/machine.js';
import { matchBatch } from './matching.js';
import type { RotationRoutes } from '../circuit/rotation-routes.js';
import { ScaledCircuit, type Scales } from '../circuit/scaled-circuit.js';
import { unpack, type Packing } from '../circuit/packing.js';
import type { Encrypted } from '../function/circuit.js';
import type { Step, Trace } from '../plan/trace.js';

/** How many costly operations fall in each layer. Layers past the end have none. */
export interface Work {
  readonly products: readonly number[];
  readonly rotations: readonly number[];
}

/** The layers of one circuit, and the work in them. */
export interface CircuitSketch {
  readonly layers: readonly Layer[];
  /** Each rotation key that is used, with the first layer that uses it. */
  readonly rotationKeys: ReadonlyMap<Rotation, number>;
  readonly perTable: Work;
  readonly perBatch: Work;
  readonly toFinish: Work;
}

/** The shape of a whole response. */
export interface Sketch {
  /** The main circuit, then the sides. */
  readonly circuits: readonly CircuitSketch[];
  /** The usage of each thing that the batch step returns. */
  readonly totals: readonly Usage[];
  readonly check?: CodewordCheck;
}

/** The choices that the layers depend on. */
export interface SketchInput {
  readonly equality: Equality;
  readonly packing: Packing;
  readonly serverBinLoad: number;
  /** Whether to make room for the codeword check. */
  readonly checked: boolean;
  readonly formatVersion: number;
  /** For the main circuit, then the sides. */
  readonly circuits: readonly (Scales & {
    readonly plaintextModulus: number;
    readonly routes: RotationRoutes;
  })[];
}

/** The layer of the dot product that every batch begins with. */
const OVERLAP_LAYER = 1;
/** Only the codeword check makes enough additions for their time to count. */
const ADDITIONS_PER_PRODUCT = 32;

/** Finds the least layers that hold the matching followed by a traced function. */
export function sketchCircuits(trace: Trace, input: SketchInput): Sketch {
  const { equality, packing, serverBinLoad } = input;
  const meters = input.circuits.map(() => new GrowingMeter());
  const rotationKeys = input.circuits.map(() => new Map<Rotation, number>());
  const circuits = input.circuits.map(({ plaintextModulus, routes, ...scales }, index) => {
    const keys = rotationKeys[index];
    const machine = new DryMachine(
      NO_EVALUATOR,
      { slots: 0, rows: 2, plaintextModulus },
      meters[index],
      {
        routes,
        onRotation: (key, layer) => keys.set(key, Math.min(layer, keys.get(key) ?? layer)),
      },
    );
    return new ScaledCircuit(machine, scales, () => machine.load(NO_BYTES));
  });

  const values = new Map<Step, Encrypted>();
  const valueOf = (step: Step): Encrypted => values.get(step)!;
  const usageOf = (step: Step): Usage => circuits[step.circuit].unwrap(valueOf(step)).usage;
  const replay = (steps: readonly Step[]): Work[] => {
    const plain = new Uint32Array(0);
    for (const step of steps) values.set(step, step.replay(circuits[step.circuit], valueOf, plain));
    return meters.map((meter) => meter.takeWork());
  };

  const [main] = circuits;
  const { machine } = main;
  const clientBits = unpack(
    machine,
    packing.periods.map(() => machine.load(NO_BYTES)),
    packing,
  );
  const unpacking = replay([]);

  const match = matchBatch(machine, clientBits, { key: 0, rows: () => [] }, equality);
  meters[0].countProducts(OVERLAP_LAYER, clientBits.length - 1);
  values.set(trace.match, main.wrap(match));
  const matching = replay([]);
  const unpackingInputs = replay(trace.perTable);
  const bits = {
    codewords: clientBits,
    inputs: trace.clientBits.map((step) => main.unwrapBare(valueOf(step))),
  };
  const bitCount = bits.codewords.length + bits.inputs.length;

  const check = input.checked
    ? designCheck({
        hammingWeight: equality.hammingWeight,
        equalityDepth: meters[0].grown.filter(({ operation }) => operation === 'multiply').length,
        bitCount,
        formatVersion: input.formatVersion,
        plaintextModulus: machine.space.plaintextModulus,
        moves: trace.moves,
      })
    : undefined;
  const pad = check && sketchPad(machine, bits, check);
  if (pad) {
    const additions = check.rounds * (check.moves.length + 1) * bitCount;
    meters[0].countProducts(pad.layer - check.depth + 1, additions / ADDITIONS_PER_PRODUCT);
    meters[0].countProducts(pad.layer, check.rounds * trace.totals.length - 1);
  }
  const perTable = together(together(unpacking, unpackingInputs), replay([]));
  const perBatch = together(matching, replay(trace.batch));

  // Only what depends on the batch is independent between batches; anything shallower adds up
  // linearly, which the discount of the match's layer pays for.
  const totals = trace.totals.map((step) =>
    meters[0].atLeast(usageOf(step), match.usage.layer, pad),
  );
  trace.totals.forEach((step, index) => {
    values.set(step, main.wrap(machine.restore(NO_BYTES, totals[index])));
  });
  const toFinish = replay(trace.finish);
  for (const step of trace.outputs) meters[step.circuit].check(usageOf(step));

  const summed = new Set(totals.map((usage) => usage.layer));
  const summands = serverBinLoad + (check?.rounds ?? 0);
  const termsOf = (layer: number): number =>
    (layer === OVERLAP_LAYER ? clientBits.length : 1) * (summed.has(layer) ? summands : 1);

  return {
    totals,
    check,
    circuits: meters.map((meter, index) => ({
      layers: meter.grown.map((layer, at) => ({ ...layer, terms: index === 0 ? termsOf(at) : 1 })),
      rotationKeys: rotationKeys[index],
      perTable: perTable[index],
      perBatch: perBatch[index],
      toFinish: toFinish[index],
    })),
  };
}

/** The usage of the check's pads. All rounds are alike, so one is made, with the largest scalars. */
function sketchPad(machine: Machine, bits: CheckedBits, check: CodewordCheck): Usage {
  const once = { ...check, rounds: 1 };
  const [combination] = combineFaults(machine, bits, once, () => check.scalarBound);
  return padOf(machine, combination, new Uint32Array(0)).usage;
}

/** For each circuit, some work and some later work, which may reach further layers. */
function together(earlier: readonly Work[], later: readonly Work[]): Work[] {
  return later.map(({ products, rotations }, circuit) => ({
    products: products.map((count, at) => count + (earlier[circuit].products[at] ?? 0)),
    rotations: rotations.map((count, at) => count + (earlier[circuit].rotations[at] ?? 0)),
  }));
}

/** Only charges its meter: it has no recipes and owns nothing. The planner makes hundreds of sketches. */
class DryMachine extends Machine {
  override keep(a: Value): Value {
    return a;
  }

  override release(a: Value): Value {
    return a;
  }

  override discard(): void {}

  override holds(): boolean {
    return true;
  }

  protected override derive(usage: Usage): Value {
    return new Value(usage, 0);
  }
}

/** A meter that, where another would refuse, widens the circuit. */
class GrowingMeter extends Meter {
  readonly grown: Layer[];
  private work = { products: [0], rotations: [0] };

  constructor() {
    const grown: Layer[] = [{ operation: 'encrypt', terms: 1, weight: 1, rotates: false }];
    super(grown);
    this.grown = grown;
  }

  override check({ layer, weight }: Usage): void {
    if (weight > this.grown[layer].weight) this.grown[layer] = { ...this.grown[layer], weight };
  }

  override rotate(a: Usage): Usage {
    const layer = this.grown[a.layer];
    if (!layer.rotates) this.grown[a.layer] = { ...layer, rotates: true };
    this.work.rotations[a.layer]++;
    return super.rotate(a);
  }

  override product(operation: Product, ...operands: readonly Usage[]): Usage {
    const last = this.grown.findLastIndex((layer) => layer.operation === operation);
    if (operands.some(({ layer }) => layer >= last)) {
      this.grown.push({ operation, terms: 1, weight: 1, rotates: false });
      this.work.products.push(0);
      this.work.rotations.push(0);
    }
    const usage = super.product(operation, ...operands);
    this.countProducts(usage.layer, 1);
    return usage;
  }

  /** The least usage, in the given layer or a later one, that covers a term and another if given. */
  atLeast(term: Usage, layer: number, other: Usage = term): Usage {
    const [a, b] = [term, other].map((usage) =>
      this.promote(usage, Math.max(layer, term.layer, other.layer)),
    );
    return a.weight >= b.weight ? a : b;
  }

  countProducts(layer: number, count: number): void {
    this.work.products[layer] += count;
  }

  /** The work since the last call. */
  takeWork(): Work {
    const { work } = this;
    this.work = { products: work.products.map(() => 0), rotations: work.rotations.map(() => 0) };
    return work;
  }
}

/** Has every optional operation. No value of a sketch is ever computed, so none is called. */
const NO_EVALUATOR = new Proxy({} as Evaluator, { get: () => () => null });
const NO_BYTES = new Uint8Array(0);
