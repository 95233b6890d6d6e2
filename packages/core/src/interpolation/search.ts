/*
 * The search for a shape. Asking the backend takes far longer than counting ciphertexts, and its prices
 * hardly change within a *family*: one slot count, one number of limbs, packed or not, with giant steps
 * or without. So each family is priced once, all its shapes are compared at those prices, and only the
 * best few of all are planned in earnest.
 */
import { PepsiError, type JsonObject, type Offer, type SlotSpace } from 'pepsi-psi/backend';
import { serverBinLoad } from '../hashing/bounds.js';
import { binsFor, segmentRange } from '../plan/bins.js';
import { costOf, finiteCostOf } from '../plan/cost.js';
import { askBackend, isAsPinned, spacesFor } from '../plan/offers.js';
import { MAX_FINGERPRINT_LIMBS, type Problem } from '../plan/problem.js';
import type { Priced } from '../plan/protocol.js';
import type { Refusals } from '../plan/refusals.js';
import { leastSuchThat } from '../search.js';
import { crowdingProbability } from './bounds.js';
import {
  candidatesFor,
  clientBins,
  failureOf,
  isWithin,
  MAX_GROUP_SIZE,
  MAX_OUTPUTS,
  needsOf,
  priceOf,
} from './candidates.js';
import { sliceBytes } from './circuit.js';
import type { Shape } from './shape.js';

/** A family's t is chosen as if a bin had this many groups, or g if that is more. */
const USUAL_GROUPS = 16;
/** An overflow and a repeated key may each take this part of the failure bound. */
const MINOR_SHARE = 1 / 32;
/** So many shapes are planned in earnest, if they can be. */
const FINALISTS = 3;
/** A slice of this size is taken to fit, whatever the budget. */
const SMALL_SLICE_BYTES = 2 ** 27;
/** How many larger primes are tried for a shape that just misses the bound. */
const FURTHER_PRIMES = 4;

/** A shape, with its cost at its family's prices. */
interface Guess {
  readonly shape: Shape;
  readonly cost: number;
}

/** A shape's choices besides its space and its limbs. */
type Cut = Pick<Shape, 'tables' | 'segments' | 'groups' | 'babySteps' | 'giantSteps'>;

/** The best plan by interpolation, if there is one. */
export function planInterpolation(problem: Problem, refusals: Refusals): Priced | undefined {
  const plans: Priced[] = [];
  let planned = 0;
  for (const { shape } of guesses(problem, refusals).sort((a, b) => a.cost - b.cost)) {
    const found = refusals.attempt(() =>
      candidatesFor(problem, withLeastModulus(problem, shape)).map((protocol) => ({
        protocol,
        cost: finiteCostOf(problem, protocol.plan),
      })),
    );
    plans.push(...found);
    if (found.length > 0 && ++planned === FINALISTS) break;
  }
  return plans.sort((a, b) => a.cost - b.cost).at(0);
}

function guesses(problem: Problem, refusals: Refusals): Guess[] {
  const { fingerprintLimbs: pinned } = problem.pins;
  const found: Guess[] = [];
  /** Slot counts that have had their least t, with which more limbs would only cost. */
  const settled = new Set<number>();
  const smallest = refusals.attempt(() => spacesFor(problem, 3));
  for (let limbs = pinned ?? 1; limbs <= (pinned ?? MAX_FINGERPRINT_LIMBS); limbs++) {
    const least = leastModulus(problem, limbs, USUAL_GROUPS * problem.setting.clientSize);
    const spaces = problem.pins.plaintextModulus ? smallest : spacesOrNone(problem, least);
    let rings = 0;
    for (const space of spaces.filter(({ slots }) => !settled.has(slots))) {
      const isHopeless = pinned === undefined && space.plaintextModulus < least / 2;
      const own = isHopeless
        ? []
        : refusals.attempt(() => inSpace(problem, space, limbs, refusals));
      found.push(...own);
      const isLeast = smallest.some(
        (s) => s.slots === space.slots && s.plaintextModulus === space.plaintextModulus,
      );
      if (isLeast && own.length > 0 && space.plaintextModulus >= 2 * least)
        settled.add(space.slots);
      // A ring with room to spare is dearer in every way.
      if (own.length > 0 && ++rings === 2) break;
    }
    if (rings > 0 && least < Math.min(...smallest.map((s) => s.plaintextModulus)) / 2) break;
  }
  refusals.attempt(() => {
    if (found.length > 0) return [];
    throw new PepsiError(
      'UNSUPPORTED',
      'No groups and limbs keep the failure bound on this backend.',
    );
  });
  return found;
}

/** The best shape for each number of segments, in each family of a space. */
function inSpace(problem: Problem, space: SlotSpace, limbs: number, refusals: Refusals): Guess[] {
  const { pins, backend } = problem;
  const shapeOf = shaper(problem, space, limbs);
  const [least, most] = segmentRange(problem, space);
  const tablesWith = (segments: number): number =>
    binsFor(problem, space.slots, segments) / space.slots;
  const { groups, babySteps, giantSteps } = pins;
  if (least === most && groups && babySteps && giantSteps) {
    const cut = { tables: tablesWith(least), segments: least, groups, babySteps, giantSteps };
    return [{ shape: shapeOf(cut), cost: 0 }];
  }

  const counts = Array.from({ length: Math.log2(most / least) + 1 }, (_, at) => least * 2 ** at);
  const depths = giantSteps
    ? [giantSteps > 1]
    : backend.capabilities.multiply
      ? [false, true]
      : [false];
  const families = [counts.filter((g) => g === 1), counts.filter((g) => g > 1)].flatMap((list) =>
    list.length > 0 ? depths.map((isDeep) => ({ list, isDeep })) : [],
  );
  return families.flatMap(({ list, isDeep }) =>
    refusals.attempt(() => {
      const segments = list[Math.min(list.length - 1, 1)];
      const usual = {
        tables: tablesWith(segments),
        segments,
        groups: segments,
        babySteps: 8,
        giantSteps: isDeep ? 8 : 1,
      };
      // Pinned primes may suit the best shape and not this one, so then any prices will do.
      const ask = (pinned?: JsonObject): readonly Offer[] =>
        askBackend(problem, needsOf(problem, shapeOf(usual)), pinned);
      const offer = (pins.backend && refusals.attempt(() => ask(pins.backend)).at(0)) ?? ask()[0];
      return list.flatMap((g) => {
        const cuts = cutsOf(problem, shapeOf, { tables: tablesWith(g), segments: g }, isDeep);
        return cheapest(problem, cuts, offer) ?? [];
      });
    }),
  );
}

function cheapest(problem: Problem, shapes: Iterable<Shape>, offer: Offer): Guess | undefined {
  const mostBytes = Math.max(SMALL_SLICE_BYTES, problem.tableBytes);
  let best: Guess | undefined;
  for (const shape of shapes) {
    const cost = costOf(problem, priceOf(problem, shape, offer));
    if (cost < (best?.cost ?? Infinity) && sliceBytes(shape) <= mostBytes) best = { shape, cost };
  }
  return best;
}

/** The ways worth trying to cut a bin into groups, and a group into steps. */
function* cutsOf(
  problem: Problem,
  shapeOf: (cut: Cut) => Shape,
  { tables, segments }: Pick<Cut, 'tables' | 'segments'>,
  isDeep: boolean,
): Generator<Shape> {
  const { pins, setting, failureBits } = problem;
  const allowed = MINOR_SHARE * 2 ** -failureBits;
  const plain = (groups: number, babySteps: number): Shape =>
    shapeOf({ tables, segments, groups, babySteps, giantSteps: 1 });
  const { slots, fingerprintLimbs, payloadLimbs } = plain(segments, 1);
  const bins = clientBins(problem, (tables * slots) / segments);
  const load = serverBinLoad(setting.serverSize, bins, allowed);
  const mostRounds = Math.floor(MAX_OUTPUTS / tables / (fingerprintLimbs + payloadLimbs));
  const sizeWith = (groups: number): number => Math.ceil(load / groups);
  const keepsKeysApart = (rounds: number): boolean =>
    sizeWith(rounds * segments) <= MAX_GROUP_SIZE &&
    crowdingProbability(
      plain(rounds * segments, sizeWith(rounds * segments)),
      bins,
      setting.serverSize,
    ) <= allowed;

  const fewest = pins.groups
    ? pins.groups / segments
    : leastSuchThat(keepsKeysApart, 1, mostRounds);
  // Past a few times the square root of the load, the response outweighs all that it could save.
  const most = pins.groups
    ? fewest!
    : Math.min(mostRounds, (fewest ?? 0) + (4 * Math.sqrt(load)) / Math.sqrt(segments));
  for (
    let rounds = fewest ?? Infinity;
    rounds <= most;
    rounds = Math.max(rounds + 1, Math.floor(1.1 * rounds))
  ) {
    const groups = rounds * segments;
    const size = sizeWith(groups);
    for (const giantSteps of pins.giantSteps
      ? [pins.giantSteps]
      : isDeep
        ? giantCounts(size, segments)
        : [1]) {
      const babySteps = pins.babySteps ?? Math.ceil(size / giantSteps);
      if (babySteps * giantSteps >= size && babySteps * giantSteps <= MAX_GROUP_SIZE) {
        yield shapeOf({ tables, segments, groups, babySteps, giantSteps });
      }
    }
  }
}

/** Numbers of giant steps that leave no shift unused, up to a few times the root of a group's size. */
function giantCounts(size: number, segments: number): number[] {
  const counts: number[] = [];
  for (
    let count = 2;
    count <= Math.max(2, 2 * Math.sqrt(size));
    count += Math.min(count, segments)
  ) {
    counts.push(count);
  }
  return counts;
}

function shaper(problem: Problem, space: SlotSpace, fingerprintLimbs: number): (cut: Cut) => Shape {
  const { payload, countOnly = false } = problem.interpolable!;
  const { slots, rows, plaintextModulus } = space;
  const context = {
    ...problem.setting,
    ...space,
    tables: 1,
    segments: 1,
    sideModuli: [],
    formatVersion: problem.formatVersion,
  };
  const payloadLimbs = payload?.limbCount(context) ?? 0;
  return ({ tables, segments, groups, babySteps, giantSteps }) => ({
    slots,
    rows,
    plaintextModulus,
    tables,
    segments,
    groups,
    groupSize: babySteps * giantSteps,
    babySteps,
    giantSteps,
    fingerprintLimbs,
    payloadLimbs,
    shuffled: countOnly,
  });
}

/** The shape at the least t that keeps the bound, which may be other than its family's. */
function withLeastModulus(problem: Problem, shape: Shape): Shape {
  if (problem.pins.plaintextModulus) return shape;
  const looked = shape.shuffled
    ? (shape.tables * shape.slots) / shape.segments
    : problem.setting.clientSize;
  let least = leastModulus(problem, shape.fingerprintLimbs, looked * shape.groups);
  for (let tried = 0; tried < FURTHER_PRIMES; tried++) {
    const space = spacesOrNone(problem, least).find(
      ({ slots, rows }) => slots === shape.slots && rows === shape.rows,
    );
    if (space === undefined) break;
    const other = shaper(problem, space, shape.fingerprintLimbs)(shape);
    if (isWithin(problem, failureOf(problem, other))) return other;
    least = space.plaintextModulus + 1;
  }
  return shape;
}

/** Below this, so many zero tests cannot keep the failure bound. */
function leastModulus(
  { failureBits, interpolable, setting }: Problem,
  limbs: number,
  tests: number,
): number {
  const least = Math.ceil((2 * tests * 2 ** failureBits) ** (1 / limbs));
  return Math.max(least, interpolable!.countOnly ? setting.clientSize + 1 : 3);
}

function spacesOrNone(problem: Problem, least: number): readonly SlotSpace[] {
  return least < 2 ** 30
    ? problem.backend.spaces(least).filter((space) => isAsPinned(problem, space))
    : [];
}
