import type { SlotSpace } from 'pepsi-psi/backend';
import { shiftsOf } from '../circuit/rotation-routes.js';
import { candidatesFor, type Choice } from './candidates.js';
import { layOut, type Layout } from './layouts.js';
import { memoizer } from '../memoizer.js';
import { segmentRange } from '../plan/bins.js';
import { finiteCostOf } from '../plan/cost.js';
import { spacesFor } from '../plan/offers.js';
import { Refusals } from '../plan/refusals.js';
import type { Problem } from '../plan/problem.js';
import type { Priced } from '../plan/protocol.js';

/** A protocol that keeps every bound, with the choice that led to it. */
export interface Candidate extends Choice, Priced {}

/**
 * The weights tried when none is pinned, in families that are as many products deep. Above 32, depth
 * grows and the code hardly shrinks.
 */
const FAMILIES = [2, 4, 8, 16, 32].map((last) =>
  Array.from({ length: last / 2 }, (_, index) => last - index),
);
/** The best few weights are refined, since refining may change their order. */
const FINALISTS = 4;
/** The packing tried first, where there is room: about a whole codeword to a ciphertext. */
const FIRST_SEGMENTS = 64;
/** What costs this many times as much as a rival in a sample is taken to lose outside it too. */
export const FAR_BEHIND = 1.5;

/** Whether only the cheapest few weights are wanted, or all of them. */
export type Extent = 'cheapest' | 'all';

/** One family in one layout, with the cost of its first weight: infinite if that has no plan. */
interface Sample {
  readonly family: readonly number[];
  readonly layout: Layout;
  readonly cost: number;
}

/**
 * The search for a plan. It tries every slot space, unpacked and packed, at the highest weight of each
 * family, and at the other weights unless that was far behind. A candidate is then refined step by
 * step, in its segments and its rotation keys.
 */
export class Search {
  private readonly refusals = new Refusals();
  private readonly once = memoizer();

  private constructor(private readonly problem: Problem) {}

  /**
   * The best candidate at each weight that is wanted and has one, the cheapest first. The candidates
   * lack the codeword check only if none can have it.
   *
   * @throws {@link PepsiError} With the most telling reason, if there is none.
   */
  static run(problem: Problem, extent: Extent): Candidate[] {
    const search = new Search(problem);
    const starts = search.bestByWeight(extent);
    if (starts.length > 0) {
      return search.refine(extent === 'all' ? starts : starts.slice(0, FINALISTS));
    }
    if (problem.unchecked !== undefined) throw search.refusals.noPlan(problem);
    return Search.run({ ...problem, unchecked: search.refusals.mostTelling().message }, extent);
  }

  /**
   * Takes the best step from each candidate until none lowers its cost: in its segments, and then in its
   * keys. Past the finalists, a weight takes the keys of the nearest one like it, if it gains by them.
   */
  private refine(starts: readonly Candidate[]): Candidate[] {
    const done: Candidate[] = [];
    for (const start of starts) {
      const packed = this.descend(start, (each) => this.withOtherSegments(each));
      const hints = done.length < FINALISTS ? [] : withKeysOfNearest(packed, done);
      const hinted = this.cheapest(packed, hints);
      done.push(
        hinted === packed ? this.descend(packed, (each) => this.withOneKeyLess(each)) : hinted,
      );
    }
    return done.sort((a, b) => a.cost - b.cost);
  }

  private bestByWeight(extent: Extent): Candidate[] {
    const samples = this.samples();
    const planned = samples.filter(({ cost }) => cost < Infinity);
    const isFarBehind = ({ family, cost }: Sample): boolean =>
      planned
        .filter((rival) => extent === 'cheapest' || rival.family === family)
        .some((rival) => cost > FAR_BEHIND * rival.cost);
    // A family's lower weights may fit where its highest does not, but not if a shallower one does not.
    const lacksRoom = ({ family, layout }: Sample): boolean => {
      const shallower = planned.filter((other) => other.family[0] < family[0]);
      return shallower.length > 0 && shallower.every((other) => other.layout !== layout);
    };
    const candidates = samples.flatMap((sample) => {
      const isHopeless = sample.cost < Infinity ? isFarBehind(sample) : lacksRoom(sample);
      const weights = isHopeless ? sample.family.slice(0, 1) : sample.family;
      return weights.flatMap((weight) => this.priceFirst(sample.layout, weight));
    });

    // A layout that is far behind may yet be the only one with room for some weight.
    const found = new Set(candidates.map(({ hammingWeight }) => hammingWeight));
    for (const { family, layout } of extent === 'all' ? planned : []) {
      const missing = family.filter((weight) => !found.has(weight));
      candidates.push(...missing.flatMap((weight) => this.priceFirst(layout, weight)));
    }

    const best = new Map<number, Candidate>();
    candidates.sort((a, b) => a.cost - b.cost || a.hammingWeight - b.hammingWeight);
    for (const candidate of candidates) {
      if (!best.has(candidate.hammingWeight)) best.set(candidate.hammingWeight, candidate);
    }
    return [...best.values()];
  }

  private samples(): Sample[] {
    const { pins, needs } = this.problem;
    const families = pins.hammingWeight === undefined ? FAMILIES : [[pins.hammingWeight]];
    return this.refusals
      .attempt(() => spacesFor(this.problem, needs.minPlaintextModulus ?? 2))
      .flatMap((space) => this.refusals.attempt(() => this.firstLayouts(space)))
      .flatMap((layout) =>
        families.map((family) => {
          const costs = this.priceFirst(layout, family[0]).map(({ cost }) => cost);
          return { family, layout, cost: Math.min(...costs) };
        }),
      );
  }

  /** The candidates before any refining. Only a weight that is pinned is refused for being too high. */
  private priceFirst(layout: Layout, hammingWeight: number): readonly Candidate[] {
    const { pins } = this.problem;
    const isTooHigh = hammingWeight >= Math.max(3, layout.context.plaintextModulus);
    if (isTooHigh && pins.hammingWeight === undefined) return [];
    return this.price({ layout, hammingWeight, rotationKeys: pins.rotationKeys });
  }

  private descend(from: Candidate, neighbours: (candidate: Candidate) => Choice[]): Candidate {
    const best = this.cheapest(from, neighbours(from));
    return best === from ? from : this.descend(best, neighbours);
  }

  private cheapest(holder: Candidate, rivals: readonly Choice[]): Candidate {
    return rivals
      .flatMap((choice) => this.price(choice))
      .reduce((leader, rival) => (rival.cost < leader.cost ? rival : leader), holder);
  }

  private withOtherSegments({ layout, hammingWeight, rotationKeys }: Candidate): Choice[] {
    const [space] = layout.spaces;
    const [least, most] = segmentRange(this.problem, space);
    return [layout.context.segments * 2, layout.context.segments / 2]
      .filter((segments) => segments >= least && segments <= most)
      .flatMap((segments) => this.layOut(space, segments))
      .map((other) => ({ layout: other, hammingWeight, rotationKeys }));
  }

  private withOneKeyLess({ layout, hammingWeight, protocol }: Candidate): Choice[] {
    const { formatVersion, pins } = this.problem;
    if (formatVersion === 1 || pins.rotationKeys) return [];
    const keys = shiftsOf(protocol.lanes[0].configuration.needs.rotations);
    return keys
      .filter((key) => keys.some((other) => other < key && key % other === 0))
      .map((key) => ({
        layout,
        hammingWeight,
        rotationKeys: keys.filter((other) => other !== key),
      }));
  }

  private firstLayouts(space: SlotSpace): Layout[] {
    const [least, most] = segmentRange(this.problem, space);
    const counts = new Set([least, Math.max(least, Math.min(most, FIRST_SEGMENTS))]);
    return [...counts].flatMap((segments) => this.layOut(space, segments));
  }

  /** A layout runs the function's steps, which may be slow, so each is made once. */
  private layOut(space: SlotSpace, segments: number): readonly Layout[] {
    return this.once(JSON.stringify([space, segments]), () =>
      this.refusals.attempt(() => [layOut(this.problem, space, segments)]),
    );
  }

  private price(choice: Choice): readonly Candidate[] {
    const { layout, hammingWeight, rotationKeys } = choice;
    const key = [layout.spaces[0], layout.context.segments, hammingWeight, rotationKeys];
    return this.once(JSON.stringify(key), () =>
      this.refusals
        .attempt(() => candidatesFor(this.problem, choice))
        .flatMap((protocol) =>
          this.refusals.attempt(() => [
            { ...choice, protocol, cost: finiteCostOf(this.problem, protocol.plan) },
          ]),
        ),
    );
  }
}

/** A choice with the keys of the nearest weight in its family and its layout, if there is one. */
function withKeysOfNearest({ layout, hammingWeight }: Choice, others: readonly Choice[]): Choice[] {
  const family = FAMILIES.find((weights) => weights.includes(hammingWeight));
  const distance = (other: Choice): number => Math.abs(other.hammingWeight - hammingWeight);
  return others
    .filter((other) => other.layout === layout && family?.includes(other.hammingWeight))
    .sort((a, b) => distance(a) - distance(b))
    .slice(0, 1)
    .map(({ rotationKeys }) => ({ layout, hammingWeight, rotationKeys }));
}
