import { PepsiError } from 'pepsi-psi/backend';
import { isPrime } from '#backend';
import { chanceOfPassing } from './codeword-check.js';
import { equalityScale, type Equality } from './equality.js';
import { MAX_MOVES } from '../circuit/moves.js';
import { routeRotations } from '../circuit/rotation-routes.js';
import { codeLength as shortestCode } from './code-length.js';
import type { BinningChoice } from './binning.js';
import { operandCountOf, Packing } from '../circuit/packing.js';
import { runEpsilon } from '../function/steps.js';
import { messageBytes } from '../plan/bodies.js';
import { estimateCost } from './estimate.js';
import type { Layout } from './layouts.js';
import { needsOf, offersFor } from './offers.js';
import type { Plan } from '../plan/plan.js';
import { MAX_CODE_LENGTH, type Problem } from '../plan/problem.js';
import { planHeading, type Protocol } from '../plan/protocol.js';
import { constantWeightMatcher } from './matcher.js';
import { warningsAbout } from './warnings.js';
import { sketchCircuits, type Sketch } from './sketch.js';
import type { Trace } from '../plan/trace.js';

/** Past this many totals, one relinearization a batch is cheaper than carrying a third part. */
const MAX_DEFERRED_TOTALS = 24;

/** Even segments are worth a code that is longer by this factor. */
const MOST_PADDING = 1.06;

/** The choices that the planner searches over. The rest follows, or is the backend's. */
export interface Choice {
  readonly layout: Layout;
  readonly hammingWeight: number;
  /** The main circuit's. By default there is one for each shift that it makes. */
  readonly rotationKeys?: readonly number[];
}

/** The plans for one choice: one for each offer of the backend. */
export function candidatesFor(problem: Problem, choice: Choice): Protocol[] {
  const { backend, fn, formatVersion } = problem;
  const { layout, hammingWeight } = choice;
  const { spaces, context, trace } = layout;
  const { binning, codeLength } = chooseCode(problem, layout, hammingWeight);
  const equality = chooseEquality(problem, layout, hammingWeight);
  const packing = new Packing(context, codeLength);
  const unpacking = packing.segments.count > 1 ? [packing.segments.width] : [];
  const scale = equalityScale(equality, context.plaintextModulus);
  const circuits = spaces.map(({ plaintextModulus }, index) => ({
    plaintextModulus,
    scale: index === 0 ? scale : 1,
    inputScale: index === 0 && formatVersion < 3 ? scale : 1,
    routes:
      index === 0
        ? routeRotations([...unpacking, ...trace.circuits[0].rotations], choice.rotationKeys)
        : routeRotations(trace.circuits[index].rotations),
  }));
  const { bins, hashCount, serverBinLoad, effectiveBits, evenSegments, failure } = binning;
  const sketchOf = (checked: boolean): Sketch =>
    sketchCircuits(trace, { equality, packing, serverBinLoad, circuits, checked, formatVersion });

  const checked = problem.unchecked === undefined;
  if (checked) demandCheckable(problem, layout, packing);
  const sketch = sketchOf(checked);
  const needs = needsOf(problem, layout, sketch);
  // A client of version 1 derives the needs itself, and knows nothing of the check.
  const published =
    checked && formatVersion === 1 ? needsOf(problem, layout, sketchOf(false)) : needs;
  const [mainOffers, sideOffers] = offersFor(problem, needs, published[0]);
  const outputs = trace.outputs.map((output) => output.circuit);

  return mainOffers.map((mainOffer) => {
    const offers = [mainOffer, ...sideOffers];
    const lanes = offers.map(({ parameters, sizes }, index) => ({
      configuration: { needs: published[index], parameters },
      evaluation: { needs: needs[index], parameters },
      // The machine's own sums use up each layer's independent terms; a function gets only the weight.
      metered: needs[index].layers.map((layer) => ({ ...layer, terms: 1 })),
      sizes,
      outputs: outputs.filter((lane) => lane === index).length,
      inputs: trace.circuits[index].inputs,
      scale: circuits[index].scale,
      inputScale: circuits[index].inputScale,
      routes: circuits[index].routes,
    }));
    const plan: Plan = {
      ...context,
      ...planHeading(problem),
      matcher: 'constant-weight',
      codewordCheck: checked,
      ...(fn.epsilon && { epsilon: runEpsilon(fn, context.options) }),
      bins,
      hashCount,
      serverBinLoad,
      ...(evenSegments && { evenSegments }),
      effectiveBits,
      hammingWeight,
      codeLength,
      equality: equality.method,
      configurations: lanes.map((lane) => lane.configuration),
      failure,
      ...gateFailureOf(trace, sketch),
      bytes: messageBytes(lanes, context.tables * packing.periods.length),
      estimate: estimateCost({ ...layout, binning }, sketch, offers, packing),
    };
    const { totals, check } = sketch;
    const matcher = constantWeightMatcher({ plan, fn, packing, equality, check, outputs }, totals);
    const warnings = warningsAbout(plan, problem.unchecked, trace);
    return { plan, backend, fn, matcher, lanes, outputs, warnings };
  });
}

/** A gate opens on a spoilt request if the check misses it, or on the uniform totals that it leaves. */
function gateFailureOf({ disclosures }: Trace, { check }: Sketch): Pick<Plan, 'gateFailure'> {
  const gates = disclosures.flatMap(({ gateFailure }) => gateFailure ?? []);
  if (gates.length === 0) return {};
  const missed = check ? chanceOfPassing(check) : 1;
  return {
    gateFailure: Math.min(
      1,
      gates.reduce((sum, chance) => sum + chance, missed),
    ),
  };
}

function demandCheckable({ backend }: Problem, { context, trace }: Layout, packing: Packing): void {
  const t = context.plaintextModulus;
  const obstacle = [
    !backend.capabilities.multiply && `The ${backend.name} backend cannot multiply ciphertexts.`,
    !(isPrime(t) && t > packing.operandCount) &&
      `The plaintext modulus, ${t}, is not a prime above the length of a codeword.`,
    trace.moves.length > MAX_MOVES && `The batch step moves a match to over ${MAX_MOVES} places.`,
  ].find(Boolean);
  if (obstacle) throw new PepsiError('UNSUPPORTED', obstacle);
}

/**
 * Even segments take a code whose bits do not repeat in its last ciphertext. Otherwise a client could
 * guess in some segments of a bin only, and see where an entry lies, which depends on the other entries.
 */
function chooseCode(
  problem: Problem,
  { binnings }: Layout,
  hammingWeight: number,
): { binning: BinningChoice; codeLength: number } {
  for (const binning of binnings) {
    const { tagCount, segments, evenSegments } = binning;
    const codeLength = chooseCodeLength(problem, tagCount, hammingWeight);
    const operands = operandCountOf(codeLength, segments);
    if (!evenSegments || operands % segments === 0) return { binning, codeLength };
    const whole = Math.ceil(operands / segments) * segments;
    const mayPad = problem.pins.codeLength === undefined && whole <= MAX_CODE_LENGTH;
    const isWorthIt = whole <= MOST_PADDING * operands || binnings.length === 1;
    if (mayPad && isWorthIt) return { binning, codeLength: whole };
  }
  throw new PepsiError(
    'UNSAFE_PARAMETERS',
    'Even segments take a code that fills its last ciphertext.',
  );
}

function chooseCodeLength({ pins }: Problem, tagCount: bigint, hammingWeight: number): number {
  const shortest = shortestCode(tagCount, hammingWeight);
  if (shortest <= (pins.codeLength ?? MAX_CODE_LENGTH)) return pins.codeLength ?? shortest;
  const fact = `At weight ${hammingWeight}, codewords need ${shortest} bits`;
  throw pins.codeLength === undefined
    ? new PepsiError('UNSUPPORTED', `${fact}, and the limit is ${MAX_CODE_LENGTH}.`)
    : new PepsiError('UNSAFE_PARAMETERS', `${fact} to tell all ids apart.`);
}

function chooseEquality(problem: Problem, layout: Layout, hammingWeight: number): Equality {
  const { plaintextModulus } = layout.context;
  if (hammingWeight >= plaintextModulus) {
    throw new PepsiError(
      'UNSUPPORTED',
      `The Hamming weight must be below t = ${plaintextModulus}.`,
    );
  }
  const method =
    problem.pins.equality ?? (problem.backend.capabilities.lookup ? 'lookup' : 'paired');
  const deferLast = method === 'paired' && layout.trace.totals.length <= MAX_DEFERRED_TOTALS;
  return { method, hammingWeight, deferLast, mayNest: problem.formatVersion >= 3 };
}
