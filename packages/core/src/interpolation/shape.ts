import type { SlotSpace } from 'pepsi-psi/backend';
import { Packing } from '../circuit/packing.js';
import type { Segments } from '../hashing/segments.js';
import type { InterpolationPlan } from '../plan/plan.js';

/** The numbers that fix a query's layout. */
export interface Shape extends SlotSpace, InterpolationPlan {
  readonly tables: number;
  readonly segments: number;
  /** The limbs that a match brings with it. */
  readonly payloadLimbs: number;
  /** Whether the bins are shuffled, so that the client can only count its matches. */
  readonly shuffled: boolean;
}

/**
 * How many elements the client packs for each bin: first the baby steps and the fingerprint, and then
 * the giant steps. One giant step is the constant 1, and is not sent.
 *
 * Under a shuffle they fill whole ciphertexts. Otherwise elements would repeat, and a client could
 * mark a bin in some segments, guess in the others, and find the bin again.
 */
export function elementCounts(shape: Shape): [babies: number, giants: number] {
  const { babySteps, fingerprintLimbs, giantSteps, segments, shuffled } = shape;
  const padded = (count: number): number =>
    shuffled ? Math.ceil(count / segments) * segments : count;
  return [padded(babySteps + fingerprintLimbs), giantSteps > 1 ? padded(giantSteps) : 0];
}

/**
 * Where everything lies.
 *
 * A group's d = K·G coefficients form G rows of K. Row j meets the baby steps key^0 … key^(K − 1), and
 * is then multiplied by the giant step key^(K·j). The rows whose giant steps share a ciphertext are a
 * *block*. A bin has g slots, so its groups take several *rounds*.
 */
export class Layout {
  readonly babies: Packing;
  readonly giants: Packing;
  readonly segments: Segments;
  /** The client's bins in one table. */
  readonly bins: number;
  readonly rounds: number;
  readonly blocks: number;
  /** The polynomials of a group: one for each limb of the fingerprint, and then of the payload. */
  readonly limbs: number;

  constructor(readonly shape: Shape) {
    [this.babies, this.giants] = elementCounts(shape).map((count) => new Packing(shape, count));
    this.segments = this.babies.segments;
    this.bins = shape.slots / shape.segments;
    this.rounds = shape.groups / shape.segments;
    this.blocks = Math.ceil(shape.giantSteps / shape.segments);
    this.limbs = shape.fingerprintLimbs + shape.payloadLimbs;
  }

  /** The rows of a block. */
  rowsIn(block: number): number {
    const { giantSteps, segments } = this.shape;
    return Math.min(segments, giantSteps - block * segments);
  }

  /** The dot products of a block: one for each shift of its giant steps. */
  stepsIn(block: number): number {
    return this.giants.periods.at(block) ?? 1;
  }

  /** The unpacked ciphertexts that a block's rows meet. Only the first row needs the fingerprint. */
  operandsIn(block: number): number {
    const { babySteps, segments } = this.shape;
    const withPowers = block === 0 ? Infinity : Math.ceil(babySteps / segments) * segments;
    return Math.min(withPowers, this.babies.operandCount);
  }
}
