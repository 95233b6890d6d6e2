/*
 * The search for a shape. Asking the backend takes far longer than counting ciphertexts, and its prices
 * hardly change within a *family*: one slot count, one number of limbs, packed or not, with giant steps
 * or without. So each family is priced once, all its shapes are compared at those prices, and only the
 * best few of all are planned in earnest.
 */
import { PepsiError, type JsonObject, type Offer, type SlotSpace } from 'pepsi-psi/backend';
import { binsFor, segmentRange } from '../plan/bins.js';
import { costOf, finiteCostOf } from '../plan/cost.js';
import { askBackend, isAsPinned, spacesFor } from '../plan/offers.js';
import { MAX_FINGERPRINT_LIMBS, type Problem } from '../plan/problem.js';
import type { Priced } from '../plan/protocol.js';
import type { Refusals } from '../plan/refusals.js';
import { candidatesFor, failureOf, isWithin, needsOf, priceOf } from './candidates.js';
import { sliceBytes } from './circuit.js';
import { cutsOf, shaper } from './cuts.js';
import type { Shape } from './shape.js';

/** A family's t is chosen as if a bin had this many groups, or g if that is more. */
const USUAL_GROUPS = 16;
/** So many slot counts are tried. A ring with more room to spare is dearer in every way. */
const RINGS = 2;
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

/** More limbs allow a smaller t. They are added until the backend has none that is smaller. */
function guesses(problem: Problem, refusals: Refusals): Guess[] {
  const { fingerprintLimbs: pinned, plaintextModulus } = problem.pins;
  const smallest = refusals.attempt(() => spacesFor(problem, 3));
  const found: Guess[] = [];
  for (let limbs = pinned ?? 1; limbs <= (pinned ?? MAX_FINGERPRINT_LIMBS); limbs++) {
    const least = leastModulus(problem, limbs, USUAL_GROUPS * problem.setting.clientSize);
    const spaces = (plaintextModulus ? smallest : spacesOrNone(problem, least)).filter(
      (space) => pinned !== undefined || space.plaintextModulus >= least / 2,
    );
    const byRing: (readonly Guess[])[] = [];
    for (const space of spaces) {
      const own = refusals.attempt(() => inSpace(problem, space, limbs, refusals));
      if (own.length > 0 && byRing.push(own) === RINGS) break;
    }
    found.push(...byRing.flat());
    if (byRing.length > 0 && smallest.every((space) => space.plaintextModulus > 2 * least)) break;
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
  const depths = [false, true].filter((isDeep) =>
    giantSteps ? isDeep === giantSteps > 1 : !isDeep || backend.capabilities.multiply,
  );
  const families = [counts.filter((g) => g === 1), counts.filter((g) => g > 1)]
    .filter((list) => list.length > 0)
    .flatMap((list) => depths.map((isDeep) => ({ list, isDeep })));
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
