import { Meter, type Evaluator, type Layer, type Product, type Usage } from 'pepsi-psi/backend';
import { isEqual, type Equality } from '../circuit/equality.js';
import { Machine } from '../circuit/machine.js';
import { ScaledCircuit } from '../circuit/scaled-circuit.js';
import type { Encrypted } from '../function/circuit.js';
import type { Step, Trace } from './trace.js';

/** The layers of one circuit, and how many products fall in each. */
export interface CircuitSketch {
  readonly layers: readonly Layer[];
  readonly productsPerBatch: readonly number[];
  readonly productsToFinish: readonly number[];
  /** Rotations in each layer. They are assumed to be few, and are priced as if done once. */
  readonly rotations: readonly number[];
}

/** The shape of a whole response. */
export interface Sketch {
  /** The main circuit, then the sides. */
  readonly circuits: readonly CircuitSketch[];
  /** The usage of each thing that the batch step returns. */
  readonly totals: readonly Usage[];
}

/** The choices that the layers depend on. */
export interface SketchInput {
  readonly equality: Equality;
  readonly codeLength: number;
  readonly serverBinLoad: number;
  /** For the main circuit, then the sides. */
  readonly circuits: readonly { readonly plaintextModulus: number; readonly scale: number }[];
}

/** Finds the least layers that hold the equality operator followed by a traced function. */
export function sketchCircuits(trace: Trace, input: SketchInput): Sketch {
  const meters = input.circuits.map(() => new GrowingMeter());
  const circuits = input.circuits.map(({ plaintextModulus, scale }, index) => {
    const machine = new Machine(
      NO_EVALUATOR,
      { slots: 0, rows: 2, plaintextModulus },
      meters[index],
    );
    return new ScaledCircuit(machine, scale, () => machine.load(new Uint8Array(0)));
  });
  const values = new Map<Step, Encrypted>();
  const valueOf = (step: Step): Encrypted => values.get(step)!;
  const usageOf = (step: Step): Usage => circuits[step.circuit].unwrap(valueOf(step)).usage;
  const replay = (steps: readonly Step[]): number[][] => {
    const plain = new Uint32Array(0);
    for (const step of steps) values.set(step, step.replay(circuits[step.circuit], valueOf, plain));
    return meters.map((meter) => meter.takeProductCounts());
  };

  const [main] = circuits;
  const overlap = main.machine.dotProduct([], { key: 0, rows: () => [] });
  const match = isEqual(main.machine, overlap, input.equality);
  values.set(trace.match, main.wrap(match));
  const perBatch = replay(trace.batch);
  perBatch[0][overlap.usage.layer] += input.codeLength - 1;

  // Only what depends on the batch is independent between batches; anything shallower adds up
  // linearly, which the discount of the match's layer pays for.
  const totals = trace.totals.map((step) => meters[0].promote(usageOf(step), match.usage.layer));
  trace.totals.forEach((step, index) => {
    values.set(step, main.wrap(main.machine.restore(new Uint8Array(0), totals[index])));
  });
  const toFinish = replay(trace.finish);
  for (const step of trace.outputs) meters[step.circuit].check(usageOf(step));

  const summed = new Set(totals.map((usage) => usage.layer));
  const termsOf = (layer: number): number =>
    (layer === overlap.usage.layer ? input.codeLength : 1) *
    (summed.has(layer) ? input.serverBinLoad : 1);
  return {
    totals,
    circuits: meters.map((meter, index) => ({
      layers: meter.grown.map((layer, at) => ({ ...layer, terms: index === 0 ? termsOf(at) : 1 })),
      productsPerBatch: perBatch[index],
      productsToFinish: toFinish[index],
      rotations: meter.rotations,
    })),
  };
}

/** A meter that, where another would refuse, widens the circuit. */
class GrowingMeter extends Meter {
  readonly grown: Layer[];
  readonly rotations: number[] = [0];
  private products: number[] = [0];

  constructor() {
    const grown: Layer[] = [{ operation: 'encrypt', terms: 1, weight: 1, rotates: false }];
    super(grown);
    this.grown = grown;
  }

  override check({ layer, weight }: Usage): void {
    if (weight > this.grown[layer].weight) this.grown[layer] = { ...this.grown[layer], weight };
  }

  override rotate(a: Usage): Usage {
    this.grown[a.layer] = { ...this.grown[a.layer], rotates: true };
    this.rotations[a.layer]++;
    return super.rotate(a);
  }

  override product(operation: Product, ...operands: readonly Usage[]): Usage {
    const after = Math.max(...operands.map((operand) => operand.layer));
    if (!this.grown.slice(after + 1).some((layer) => layer.operation === operation)) {
      this.grown.push({ operation, terms: 1, weight: 1, rotates: false });
      this.products.push(0);
      this.rotations.push(0);
    }
    const usage = super.product(operation, ...operands);
    this.products[usage.layer]++;
    return usage;
  }

  /** The products in each layer since the last call. */
  takeProductCounts(): number[] {
    const counts = this.products;
    this.products = counts.map(() => 0);
    return counts;
  }
}

/** An evaluator whose every operation does nothing, on ciphertexts of no slots. */
const NO_EVALUATOR = new Proxy({} as Evaluator, { get: () => () => null });
