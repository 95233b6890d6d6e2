import type { SlotSpace } from 'pepsi-psi/backend';
import { shiftsOf } from '../circuit/rotation-routes.js';
import { candidatesFor, type Choice } from './candidates.js';
import { layOut, type Layout } from './layouts.js';
import { segmentRange } from '../plan/bins.js';
import { finiteCostOf } from '../plan/cost.js';
import { spacesFor } from '../plan/offers.js';
import { Refusals } from '../plan/refusals.js';
import type { Problem } from '../plan/problem.js';
import type { Priced } from '../plan/protocol.js';

/** A protocol that keeps every bound, with the choice that led to it. */
export interface Candidate extends Choice, Priced {}

/** The weights tried when none is pinned. Above 32, depth grows and the code hardly shrinks. */
const HAMMING_WEIGHTS = Array.from({ length: 31 }, (_, index) => index + 2);
/** The packing tried first, where there is room: about a whole codeword to a ciphertext. */
const FIRST_SEGMENTS = 64;

/**
 * The search for a plan. It first tries every slot space and weight, unpacked and packed. A candidate
 * is then refined step by step, in its segments and its rotation keys.
 */
export class Search {
  private readonly refusals = new Refusals();
  private readonly layouts = new Map<string, readonly Layout[]>();

  private constructor(private readonly problem: Problem) {}

  /**
   * A search with the best candidate at each weight that has one, the cheapest first. The candidates
   * lack the codeword check only if none can have it.
   *
   * @throws {@link PepsiError} With the most telling reason, if there is none.
   */
  static start(problem: Problem): { search: Search; candidates: Candidate[] } {
    const search = new Search(problem);
    const candidates = search.bestByWeight();
    if (candidates.length > 0) return { search, candidates };
    if (problem.unchecked !== undefined) throw search.refusals.noPlan(problem);
    return Search.start({ ...problem, unchecked: search.refusals.mostTelling().message });
  }

  /** Takes the best step from a candidate, again and again, until none lowers the cost. */
  refine(start: Candidate): Candidate {
    const packed = this.descend(start, (candidate) => this.withOtherSegments(candidate));
    return this.descend(packed, (candidate) => this.withOneKeyLess(candidate));
  }

  private bestByWeight(): Candidate[] {
    const { pins, needs } = this.problem;
    const weights = ({ context }: Layout): number[] =>
      pins.hammingWeight === undefined
        ? HAMMING_WEIGHTS.filter((weight) => weight < Math.max(3, context.plaintextModulus))
        : [pins.hammingWeight];
    const { rotationKeys } = pins;
    const candidates = this.refusals
      .attempt(() => spacesFor(this.problem, needs.minPlaintextModulus ?? 2))
      .flatMap((space) => this.refusals.attempt(() => this.firstLayouts(space)))
      .flatMap((layout) =>
        weights(layout).flatMap((hammingWeight) =>
          this.price({ layout, hammingWeight, rotationKeys }),
        ),
      );

    const best = new Map<number, Candidate>();
    for (const candidate of candidates.sort((a, b) => a.cost - b.cost)) {
      if (!best.has(candidate.hammingWeight)) best.set(candidate.hammingWeight, candidate);
    }
    return [...best.values()];
  }

  private descend(from: Candidate, neighbours: (candidate: Candidate) => Choice[]): Candidate {
    const best = neighbours(from)
      .flatMap((choice) => this.price(choice))
      .reduce((leader, rival) => (rival.cost < leader.cost ? rival : leader), from);
    return best === from ? from : this.descend(best, neighbours);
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
    const key = JSON.stringify([space, segments]);
    const layouts =
      this.layouts.get(key) ?? this.refusals.attempt(() => [layOut(this.problem, space, segments)]);
    this.layouts.set(key, layouts);
    return layouts;
  }

  private price(choice: Choice): Candidate[] {
    return this.refusals
      .attempt(() => candidatesFor(this.problem, choice))
      .flatMap((protocol) =>
        this.refusals.attempt(() => [
          { ...choice, protocol, cost: finiteCostOf(this.problem, protocol.plan) },
        ]),
      );
  }
}
