// The ways to cut a bin into groups, and a group into steps.
import type { SlotSpace } from 'pepsi-psi/backend';
import { serverBinLoad } from '../hashing/bounds.js';
import type { Problem } from '../plan/problem.js';
import { leastSuchThat } from '../search.js';
import { crowdingProbability } from './bounds.js';
import { clientBins, MAX_GROUP_SIZE, MAX_OUTPUTS } from './candidates.js';
import type { Shape } from './shape.js';

/** An overflow and a repeated key may each take this part of the failure bound. */
const MINOR_SHARE = 1 / 32;

/** A shape's choices besides its space and its limbs. */
export type Cut = Pick<Shape, 'tables' | 'segments' | 'groups' | 'babySteps' | 'giantSteps'>;

/** Makes shapes in one space, with one number of limbs. */
export function shaper(
  problem: Problem,
  space: SlotSpace,
  fingerprintLimbs: number,
): (cut: Cut) => Shape {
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

/**
 * The shapes worth trying with so many tables and segments.
 *
 * @param isDeep - Whether they have giant steps.
 */
export function* cutsOf(
  problem: Problem,
  shapeOf: (cut: Cut) => Shape,
  { tables, segments }: Pick<Cut, 'tables' | 'segments'>,
  isDeep: boolean,
): Generator<Shape> {
  const { pins, setting, failureBits } = problem;
  const allowed = MINOR_SHARE * 2 ** -failureBits;
  const flat = (groups: number, babySteps: number): Shape =>
    shapeOf({ tables, segments, groups, babySteps, giantSteps: 1 });
  const { slots, fingerprintLimbs, payloadLimbs } = flat(segments, 1);
  const bins = clientBins(problem, (tables * slots) / segments);
  const load = serverBinLoad(setting.serverSize, bins, allowed);

  function* groupCounts(): Generator<number> {
    const mostRounds = Math.floor(MAX_OUTPUTS / tables / (fingerprintLimbs + payloadLimbs));
    const fewest = leastSuchThat((rounds) => keepKeysApart(rounds * segments), 1, mostRounds);
    if (fewest === undefined) return;
    // Past a few times the square root of the load, the response outweighs all that it could save.
    const most = Math.min(mostRounds, fewest + 4 * Math.sqrt(load / segments));
    for (let rounds = fewest; rounds <= most; rounds += Math.ceil(rounds / 10)) {
      yield rounds * segments;
    }
  }

  function keepKeysApart(groups: number): boolean {
    const size = Math.ceil(load / groups);
    if (size > MAX_GROUP_SIZE) return false;
    return crowdingProbability(flat(groups, size), bins, setting.serverSize) <= allowed;
  }

  for (const groups of pins.groups ? [pins.groups] : groupCounts()) {
    const size = Math.ceil(load / groups);
    const counts = isDeep ? giantCounts(size, segments) : [1];
    for (const giantSteps of pins.giantSteps ? [pins.giantSteps] : counts) {
      const babySteps = pins.babySteps ?? Math.ceil(size / giantSteps);
      const room = babySteps * giantSteps;
      if (room < size || room > MAX_GROUP_SIZE) continue;
      yield shapeOf({ tables, segments, groups, babySteps, giantSteps });
    }
  }
}

/** Numbers of giant steps that leave no shift unused, up to a few times the root of a group's size. */
function giantCounts(size: number, segments: number): number[] {
  const [counts, most] = [[2], 2 * Math.sqrt(size)];
  for (let count = 2; (count += Math.min(count, segments)) <= most;) counts.push(count);
  return counts;
}
