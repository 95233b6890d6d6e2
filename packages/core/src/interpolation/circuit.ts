// What a shape asks of a backend, and what it costs there.
import { Meter, type Layer, type Offer, type Rotation, type Usage } from 'pepsi-psi/backend';
import { operandCountOf } from '../circuit/packing.js';
import { SECONDS_PER_KEY_BYTE } from '../plan/cost.js';
import type { Estimate } from '../plan/plan.js';
import { elementCounts, type Shape } from './shape.js';
import { shuffleSteps } from './shuffle.js';

/** A shape's circuit. */
export interface Outline {
  readonly layers: readonly Layer[];
  /** Each rotation key, with the first layer that uses it. */
  readonly rotationKeys: ReadonlyMap<Rotation, number>;
  /** The usage of a round's running total. */
  readonly total: Usage;
}

/** What the meter charges for one rotation. */
const ROTATION = new Meter([{ operation: 'encrypt', terms: 1, weight: 1, rotates: true }]).rotate({
  layer: 0,
  weight: 0,
}).weight;

/** Seconds on one core: to hash and deal an entry, and for one of the d² steps of interpolation. */
const SECONDS = { entry: 1e-7, kernelStep: 4e-10, plainStep: 3e-9 };
/** Finding a group's points takes this many of those steps, and each limb takes one. */
const SHARED_STEPS = 5;

/** The layers: unpacking, the baby steps, the giant steps if there are several, and any shuffle. */
export function outlineOf(shape: Shape): Outline {
  const { segments, slots, rows, tables } = shape;
  const [babies, giants] = elementCounts(shape).map((count) => operandCountOf(count, segments));
  const layers: Layer[] = [];
  const rotationKeys = new Map<Rotation, number>();
  function addLayer(operation: Layer['operation'], terms: number): void {
    layers.push({ operation, terms, weight: 1, rotates: false });
  }
  /** Lets a value of the last layer have so many rotations in it. */
  function rotate(keys: readonly Rotation[], times: number): void {
    if (times === 0) return;
    const { operation, terms } = layers.pop()!;
    for (const key of keys) if (!rotationKeys.has(key)) rotationKeys.set(key, layers.length);
    layers.push({ operation, terms, weight: 1 + (times * ROTATION) / terms, rotates: true });
  }

  addLayer('encrypt', 1);
  rotate([slots / rows / segments], Math.min(segments, Math.max(babies, giants)) - 1);
  addLayer('multiplyPlain', babies);
  if (giants > 0) addLayer('multiply', giants);
  const total = { layer: layers.length - 1, weight: giants || babies };

  if (shape.shuffled) {
    const steps = shuffleSteps(shape);
    rotate(steps.before, steps.babies - 1);
    addLayer('multiplyPlain', (tables * slots) / segments);
    rotate(steps.after, rows * steps.giants - 1);
  }
  return { layers, rotationKeys, total };
}

/** The ciphertexts that the client sends for each table, and those that it gets back in all. */
export function ciphertextCounts(shape: Shape): { inputs: number; outputs: number } {
  const { tables, groups, segments, fingerprintLimbs, payloadLimbs } = shape;
  const [babies, giants] = elementCounts(shape);
  return {
    inputs: Math.ceil(babies / segments) + Math.ceil(giants / segments),
    outputs: ((tables * groups) / segments) * (fingerprintLimbs + payloadLimbs),
  };
}

/** The bytes of one slice of the table, which is the least that a thread can hold. */
export function sliceBytes(shape: Shape): number {
  const { slots, segments, groups, babySteps, giantSteps, fingerprintLimbs, payloadLimbs } = shape;
  const perRow = 4 * (slots / segments) * groups * (fingerprintLimbs + payloadLimbs) * babySteps;
  return Math.min(segments, giantSteps) * perRow;
}

/** Prices a shape from a backend's table of costs. */
export function estimateCost(shape: Shape, { costs, sizes }: Offer, hasKernel: boolean): Estimate {
  const { tables, slots, rows, segments, groups, groupSize, babySteps } = shape;
  const [babies, giants] = elementCounts(shape).map((count) => operandCountOf(count, segments));
  const { inputs, outputs } = ciphertextCounts(shape);
  const limbs = shape.fingerprintLimbs + shape.payloadLimbs;
  const rotation = (layer: number): number => costs.rotations?.[layer] ?? Math.max(...costs.layers);

  const firstSteps = Math.max(1, Math.min(segments, giants));
  const withPowers = Math.min(babies, Math.ceil(babySteps / segments) * segments);
  const plaintexts = firstSteps * babies + Math.max(0, giants - firstSteps) * withPowers;
  // A sum of products is relinearized once, and that is about half of what one product costs.
  const products = giants > 0 ? ((giants + 1) * costs.layers[2]) / 2 : 0;
  let serverSeconds =
    sizes.publicKeys * SECONDS_PER_KEY_BYTE +
    tables * (inputs * costs.layers[0] + (babies + giants - inputs) * rotation(0)) +
    outputs * (plaintexts * costs.layers[1] + products + costs.finalize);
  let held = babies + firstSteps + outputs;

  if (shape.shuffled) {
    const steps = shuffleSteps(shape);
    const last = giants > 0 ? 3 : 2;
    const diagonals = (tables * slots) / segments;
    const further = costs.sharedPlain?.[last] ?? costs.layers[last];
    const rotations = steps.babies * rotation(last - 1) + rows * steps.giants * rotation(last);
    serverSeconds += diagonals * (tables * costs.layers[last] + outputs * further);
    serverSeconds += outputs * rotations;
    held += 3 * outputs * steps.babies;
  }

  const entries = (tables * slots * groups * groupSize) / segments;
  const step = hasKernel ? SECONDS.kernelStep : SECONDS.plainStep;
  return {
    serverSeconds,
    preparationSeconds: entries * (SECONDS.entry + groupSize * (SHARED_STEPS + limbs) * step),
    threadBytes: held * sizes.resident + 4 * sizes.publicKeys + 8 * slots * limbs * babies,
    tableBytes: 4 * entries * limbs,
  };
}
