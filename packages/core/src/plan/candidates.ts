import { PepsiError, type JsonObject, type Needs, type Offer } from 'pepsi-psi/backend';
import { equalityScale, type Equality } from '../circuit/equality.js';
import { routeRotations } from '../circuit/rotation-routes.js';
import { codeLength as shortestCode } from '../code/code-length.js';
import { Packing } from '../code/packing.js';
import { messageBytes } from '../messages/layout.js';
import { estimateCost } from './estimate.js';
import type { Layout } from './layouts.js';
import { MAX_CODE_LENGTH, type Problem } from './problem.js';
import type { Protocol } from './protocol.js';
import { sketchCircuits } from './sketch.js';

/** Past this many totals, one relinearization a batch is cheaper than carrying a third part. */
const MAX_DEFERRED_TOTALS = 24;

/** The choices that the planner searches over. The rest follows, or is the backend's. */
export interface Choice {
  readonly layout: Layout;
  readonly hammingWeight: number;
  /** The main circuit's. By default there is one for each shift that it makes. */
  readonly rotationKeys?: readonly number[];
}

/** The plans for one choice: one for each offer of the backend. */
export function candidatesFor(problem: Problem, choice: Choice): Protocol[] {
  const { backend, fn, pins, ids, annotations, failureBits, circuitPrivacyBits, formatVersion } =
    problem;
  const { layout, hammingWeight } = choice;
  const { spaces, binning, context, trace } = layout;
  const codeLength = chooseCodeLength(problem, binning.tagCount, hammingWeight);
  const equality = chooseEquality(problem, layout, hammingWeight);
  const packing = new Packing({ ...context, codeLength });
  const unpacking = packing.segments.count > 1 ? [packing.segments.width] : [];
  const circuits = spaces.map(({ plaintextModulus }, index) => ({
    plaintextModulus,
    scale: index === 0 ? equalityScale(equality, plaintextModulus) : 1,
    routes:
      index === 0
        ? routeRotations([...unpacking, ...trace.circuits[0].rotations], choice.rotationKeys)
        : routeRotations(trace.circuits[index].rotations),
  }));
  const { bins, hashCount, serverBinLoad, effectiveBits, failure } = binning;
  const sketch = sketchCircuits(trace, { equality, packing, serverBinLoad, circuits });

  // Statistical distances add up over the ciphertexts of a response.
  const outputs = trace.outputs.map((output) => output.circuit);
  const floodBits = circuitPrivacyBits && circuitPrivacyBits + Math.ceil(Math.log2(outputs.length));
  const needs = spaces.map((space, index): Needs => {
    const { layers, rotationKeys } = sketch.circuits[index];
    const first = { space, layers, rotations: [...rotationKeys.keys()], floodBits };
    // The needs are part of a published plan, so those of version 1 can gain nothing.
    return formatVersion === 1
      ? first
      : { ...first, rotationLayers: [...rotationKeys.values()], formatVersion };
  });
  if ((pins.sides?.length ?? 0) >= needs.length) {
    throw new PepsiError('INVALID_OPTION', `${fn.name} has ${needs.length - 1} side circuits.`);
  }
  const offersFor = (index: number, pinned: JsonObject = {}): readonly Offer[] => {
    checkCapabilities(problem, needs[index]);
    return backend.offers(needs[index], pinned);
  };
  const mainOffers = offersFor(0, pins.backend);
  const sideOffers = needs
    .slice(1)
    .map((_, side) => smallest(offersFor(side + 1, pins.sides?.[side])));

  return mainOffers.map((mainOffer) => {
    const offers = [mainOffer, ...sideOffers];
    const lanes = offers.map(({ parameters, sizes }, index) => ({
      configuration: { needs: needs[index], parameters },
      sizes,
      inputs: trace.circuits[index].inputs,
      scale: circuits[index].scale,
      routes: circuits[index].routes,
    }));
    const plan = {
      function: fn.name,
      backend: backend.name,
      formatVersion,
      ids,
      ...context,
      annotations,
      securityBits: backend.securityBits,
      failureBits,
      circuitPrivacyBits,
      seed: pins.seed,
      bins,
      hashCount,
      serverBinLoad,
      effectiveBits,
      hammingWeight,
      codeLength,
      equality: equality.method,
      configurations: lanes.map((lane) => lane.configuration),
      failure,
      bytes: messageBytes(lanes, context.tables * packing.periods.length, outputs),
      estimate: estimateCost(layout, sketch, offers, packing),
    };
    return { plan, backend, fn, equality, packing, lanes, totals: sketch.totals, outputs };
  });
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
  return { method, hammingWeight, deferLast };
}

function checkCapabilities({ backend }: Problem, { layers, rotations }: Needs): void {
  const uses = (operation: string): boolean =>
    layers.some((layer) => layer.operation === operation);
  const { multiply, lookup, rotate } = backend.capabilities;
  const lacking = [
    uses('multiply') && !multiply && 'products of ciphertexts',
    uses('lookup') && !lookup && 'table lookups',
    rotations.length > 0 && !rotate && 'rotations',
  ].find(Boolean);
  if (lacking) throw new PepsiError('UNSUPPORTED', `It takes ${lacking}, which the backend lacks.`);
}

/** A side circuit runs once a query, so only its bytes matter. */
function smallest(offers: readonly Offer[]): Offer {
  const bytes = ({ sizes }: Offer): number => sizes.publicKeys + sizes.input + sizes.output;
  return offers.reduce((best, offer) => (bytes(offer) < bytes(best) ? offer : best));
}
