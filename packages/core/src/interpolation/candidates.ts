// From a shape to a plan: its failure bounds, its messages and its costs.
import { PepsiError, type Needs, type Offer } from 'pepsi-psi/backend';
import { isPrime } from '#backend';
import { binShape, type BinShape } from '../hashing/bin-shape.js';
import {
  cuckooCapacity,
  cuckooFailureProbability,
  overflowProbability,
} from '../hashing/bounds.js';
import { messageBytes } from '../plan/bodies.js';
import { askBackend, floodBitsFor } from '../plan/offers.js';
import type { FailureBounds, Plan } from '../plan/plan.js';
import type { Problem } from '../plan/problem.js';
import { planHeading, type Protocol } from '../plan/protocol.js';
import { crowdingProbability, falseMatchProbability } from './bounds.js';
import { ciphertextCounts, estimateCost, outlineOf } from './circuit.js';
import { interpolatingMatcher } from './matcher.js';
import type { Shape } from './shape.js';

/** The backends' bounds on noise are shared among this many results. */
export const MAX_OUTPUTS = 2 ** 12;
/** Interpolation takes time with the square of this. */
export const MAX_GROUP_SIZE = 2 ** 12;
/** Every limb has plaintexts of its own in memory, for each baby step. */
export const MAX_LIMBS = 256;

/** The client's bins. */
export function clientBins({ formatVersion, setting }: Problem, bins: number): BinShape {
  return binShape({ formatVersion, clientSize: setting.clientSize, bins, segments: 1 });
}

/** The chances that a query of this shape fails. */
export function failureOf(problem: Problem, shape: Shape): Required<FailureBounds> {
  const { clientSize, serverSize } = problem.setting;
  const bins = clientBins(problem, (shape.tables * shape.slots) / shape.segments);
  return {
    cuckoo: clientSize > cuckooCapacity(bins) ? 1 : cuckooFailureProbability(clientSize, bins),
    overflow: overflowProbability(serverSize, bins, shape.groups * shape.groupSize),
    repeatedKey: crowdingProbability(shape, bins, serverSize),
    // A count looks at the empty bins too, since it cannot tell which they are.
    falseMatch: falseMatchProbability(shape, shape.shuffled ? bins.bins : clientSize),
  };
}

/** Whether some chances keep the problem's bound together. */
export function isWithin({ failureBits }: Problem, failure: Required<FailureBounds>): boolean {
  const { cuckoo, overflow, repeatedKey, falseMatch } = failure;
  return cuckoo + overflow + repeatedKey + falseMatch <= 2 ** -failureBits;
}

/** What a shape asks of the backend. */
export function needsOf(problem: Problem, shape: Shape): Needs {
  const { slots, rows, plaintextModulus } = shape;
  const { layers, rotationKeys } = outlineOf(shape);
  return {
    space: { slots, plaintextModulus, rows },
    layers,
    rotations: [...rotationKeys.keys()],
    rotationLayers: [...rotationKeys.values()],
    floodBits: floodBitsFor(problem, ciphertextCounts(shape).outputs),
    formatVersion: problem.formatVersion,
  };
}

/** What a shape sends and takes at the prices of an offer. */
export function priceOf(
  { backend }: Problem,
  shape: Shape,
  offer: Offer,
): Pick<Plan, 'bytes' | 'estimate'> {
  const { inputs, outputs } = ciphertextCounts(shape);
  const lanes = [{ sizes: offer.sizes, inputs: 0, outputs }];
  return {
    bytes: messageBytes(lanes, shape.tables * inputs),
    estimate: estimateCost(shape, offer, backend.createInterpolator !== undefined),
  };
}

/**
 * The plans of one shape: one for each offer of the backend.
 *
 * @throws {@link PepsiError} `UNSAFE_PARAMETERS` if it misses the failure bound, or `UNSUPPORTED`.
 */
export function candidatesFor(problem: Problem, shape: Shape): Protocol[] {
  checkShape(problem, shape);
  const failure = failureOf(problem, shape);
  const { groups, groupSize, babySteps, giantSteps, fingerprintLimbs, plaintextModulus } = shape;
  if (!isWithin(problem, failure)) {
    throw new PepsiError(
      'UNSAFE_PARAMETERS',
      `${groups} groups of ${groupSize} in each bin, with ${fingerprintLimbs} limbs modulo ` +
        `${plaintextModulus}, cannot keep failures below 2^-${problem.failureBits}.`,
    );
  }

  const { backend, fn, setting, pins, interpolable } = problem;
  const { tables, slots, rows, segments } = shape;
  const needs = needsOf(problem, shape);
  return askBackend(problem, needs, pins.backend).map((offer) => {
    const configuration = { needs, parameters: offer.parameters };
    const plan: Plan = {
      ...planHeading(problem),
      ...setting,
      ...{ tables, slots, rows, segments, plaintextModulus, sideModuli: [] },
      matcher: 'interpolation',
      interpolation: { groups, groupSize, babySteps, giantSteps, fingerprintLimbs },
      codewordCheck: true,
      bins: tables * slots,
      hashCount: clientBins(problem, 0).hashCount,
      serverBinLoad: (groups / segments) * groupSize,
      effectiveBits: Math.floor(fingerprintLimbs * Math.log2(plaintextModulus)),
      hammingWeight: 0,
      codeLength: 0,
      equality: 'paired',
      configurations: [configuration],
      failure,
      ...priceOf(problem, shape, offer),
    };
    const lane = {
      configuration,
      evaluation: configuration,
      metered: needs.layers,
      sizes: offer.sizes,
      inputs: 0,
      scale: 1,
      inputScale: 1,
    };
    const given = { plan, backend, payload: interpolable!.payload };
    return {
      plan,
      backend,
      fn,
      matcher: interpolatingMatcher(given, shape, outlineOf(shape).total),
      lanes: [lane],
      outputs: new Array<number>(ciphertextCounts(shape).outputs).fill(0),
      warnings: [],
    };
  });
}

function checkShape({ setting, backend }: Problem, shape: Shape): void {
  const { plaintextModulus: t, groups, segments, groupSize, fingerprintLimbs, shuffled } = shape;
  const obstacle = [
    !(t > 2 && isPrime(t)) &&
      `Interpolation takes an odd prime modulus, and the backend's is ${t}.`,
    shuffled &&
      !backend.capabilities.rotate &&
      'A shuffle takes rotations, which the backend lacks.',
    shuffled &&
      t <= setting.clientSize &&
      `A count of ${setting.clientSize} does not fit below ${t}.`,
    segments > shape.slots / shape.rows && `A row has too few slots for ${segments} segments.`,
    groups % segments !== 0 && `${groups} groups do not fill rounds of ${segments} segments.`,
    groupSize > MAX_GROUP_SIZE && `A group can have ${MAX_GROUP_SIZE} entries at most.`,
    fingerprintLimbs + shape.payloadLimbs > MAX_LIMBS && 'The labels are too long to interpolate.',
    ciphertextCounts(shape).outputs > MAX_OUTPUTS && `It takes over ${MAX_OUTPUTS} results.`,
  ].find(Boolean);
  if (obstacle) throw new PepsiError('UNSUPPORTED', obstacle);
}
