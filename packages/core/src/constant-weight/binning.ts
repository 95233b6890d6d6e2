import { PepsiError } from 'pepsi-psi/backend';
import { binShape, type BinShape } from '../hashing/bin-shape.js';
import {
  cuckooCapacity,
  cuckooFailureProbability,
  falseMatchProbability,
  overflowProbability,
  serverBinLoad,
} from '../hashing/bounds.js';
import { exactTagCount, MAX_EFFECTIVE_BITS } from '../hashing/hasher.js';
import { binsFor } from '../plan/bins.js';
import type { FailureBounds } from '../plan/plan.js';
import type { Problem } from '../plan/problem.js';
import { Refusals } from '../plan/refusals.js';

/** The hashing parameters for one slot count. */
export interface BinningChoice extends BinShape {
  readonly serverBinLoad: number;
  readonly effectiveBits: number;
  /** How many codewords it takes to give every tag its own. */
  readonly tagCount: bigint;
  readonly failure: FailureBounds;
}

/**
 * The ways to fill the bins that a problem allows, the better first.
 *
 * @throws {@link PepsiError} `UNSAFE_PARAMETERS` if pins miss the bound.
 */
export function chooseBinnings(problem: Problem, slots: number, segments: number): BinningChoice[] {
  const pinned = problem.pins.evenSegments;
  const choose = (isEven: boolean): BinningChoice =>
    chooseBinning(problem, slots, segments, isEven);
  if (pinned !== undefined) return [choose(pinned)];
  if (!problem.isSymmetric || segments === 1) return [choose(false)];
  // A load that was copied from a plan may do for even segments alone.
  return [choose(true), ...new Refusals().attempt(() => [choose(false)])];
}

/**
 * Takes the fewest bins, the least load and the shortest tags that keep the failure bound.
 *
 * Cuckoo hashing may take half of the bound. With text ids most of the rest goes to false matches,
 * since a longer tag costs more than a few dummy entries do.
 */
function chooseBinning(
  problem: Problem,
  slots: number,
  segments: number,
  evenSegments = false,
): BinningChoice {
  const { ids, pins, failureBits } = problem;
  const { clientSize, serverSize } = problem.setting;
  const allowed = 2 ** -failureBits;
  const unsafe = (what: string): PepsiError =>
    new PepsiError('UNSAFE_PARAMETERS', `${what} cannot keep failures below 2^-${failureBits}.`);

  const bins = binsFor(problem, slots, segments);
  const { formatVersion } = problem;
  const shape = { ...binShape({ formatVersion, clientSize, bins, segments }), evenSegments };
  const cuckoo = cuckooFailureProbability(clientSize, shape);
  if (clientSize > cuckooCapacity(shape) || cuckoo >= allowed) {
    throw unsafe(`${bins / segments} bins for ${clientSize} ids`);
  }

  const forOverflow = (allowed - cuckoo) / (ids === 'text' ? 16 : 1);
  const load = pins.serverBinLoad ?? serverBinLoad(serverSize, shape, forOverflow);
  const overflow = overflowProbability(serverSize, shape, load);
  const rest = allowed - cuckoo - overflow;
  if (rest <= 0) throw unsafe(`A bin load of ${load} for ${serverSize} items in ${bins} bins`);

  const neededBits = Math.ceil(
    Math.log2(ids === 'text' ? (clientSize * load * segments) / rest : exactTagCount(shape)),
  );
  const effectiveBits = pins.effectiveBits ?? neededBits;
  if (effectiveBits < neededBits || effectiveBits > MAX_EFFECTIVE_BITS) {
    throw unsafe(`Tags of ${Math.min(effectiveBits, MAX_EFFECTIVE_BITS)} bits`);
  }
  const falseMatch =
    ids === 'text' ? falseMatchProbability(clientSize, load, effectiveBits, segments) : 0;
  const tagCount = ids === 'text' ? 1n << BigInt(effectiveBits) : BigInt(exactTagCount(shape));
  const failure = { cuckoo, overflow, falseMatch };
  return { ...shape, serverBinLoad: load, effectiveBits, tagCount, failure };
}
