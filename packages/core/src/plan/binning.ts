import { PepsiError } from 'pepsi-psi/backend';
import {
  cuckooCapacity,
  cuckooFailureProbability,
  falseMatchProbability,
  overflowProbability,
  serverBinLoad,
} from '../hashing/bounds.js';
import { exactTagCount, MAX_EFFECTIVE_BITS } from '../hashing/hasher.js';
import { leastSuchThat } from '../search.js';
import type { FailureBounds } from './plan.js';
import { MAX_BINS, type Problem } from './problem.js';

/** The hashing parameters for one slot count. */
export interface BinningChoice {
  readonly bins: number;
  readonly serverBinLoad: number;
  readonly effectiveBits: number;
  /** How many codewords it takes to give every tag its own. */
  readonly tagCount: bigint;
  readonly failure: FailureBounds;
}

/** More ciphertexts than this for each bit of a codeword is no practical request. */
const MAX_TABLES = 2 ** 16;

/**
 * Takes the fewest bins, the least load and the shortest tags that keep the failure bound.
 *
 * Cuckoo hashing may take half of the bound. With text ids most of the rest goes to false matches,
 * since a longer tag costs more than a few dummy entries do.
 *
 * @throws {@link PepsiError} `UNSAFE_PARAMETERS` if pins miss the bound.
 */
export function chooseBinning(problem: Problem, slots: number): BinningChoice {
  const { ids, pins, failureBits } = problem;
  const { clientSize, serverSize } = problem.setting;
  const allowed = 2 ** -failureBits;
  const unsafe = (what: string): PepsiError =>
    new PepsiError('UNSAFE_PARAMETERS', `${what} cannot keep failures below 2^-${failureBits}.`);

  const bins = pins.bins ?? fewestBins(clientSize, slots, allowed / 2);
  if (bins % slots !== 0 || bins > mostBins(slots)) {
    throw new PepsiError('UNSUPPORTED', `${bins} bins do not make whole tables of ${slots} slots.`);
  }
  const cuckoo = cuckooFailureProbability(clientSize, bins);
  if (clientSize > cuckooCapacity(bins) || cuckoo >= allowed) {
    throw unsafe(`${bins} bins for ${clientSize} ids`);
  }

  const forOverflow = (allowed - cuckoo) / (ids === 'text' ? 16 : 1);
  const load = pins.serverBinLoad ?? serverBinLoad(serverSize, bins, forOverflow);
  const overflow = overflowProbability(serverSize, bins, load);
  const rest = allowed - cuckoo - overflow;
  if (rest <= 0) throw unsafe(`A bin load of ${load} for ${serverSize} items in ${bins} bins`);

  const neededBits = Math.ceil(
    Math.log2(ids === 'text' ? (clientSize * load) / rest : exactTagCount(bins)),
  );
  const effectiveBits = pins.effectiveBits ?? neededBits;
  if (effectiveBits < neededBits || effectiveBits > MAX_EFFECTIVE_BITS) {
    throw unsafe(`Tags of ${Math.min(effectiveBits, MAX_EFFECTIVE_BITS)} bits`);
  }
  if (ids === 'uint32' && effectiveBits !== neededBits) {
    throw new PepsiError('UNSUPPORTED', `In ${bins} bins, uint32 ids have ${neededBits} bits.`);
  }
  const falseMatch = ids === 'text' ? falseMatchProbability(clientSize, load, effectiveBits) : 0;
  const tagCount = ids === 'text' ? 1n << BigInt(effectiveBits) : BigInt(exactTagCount(bins));
  const failure = { cuckoo, overflow, falseMatch };
  return { bins, serverBinLoad: load, effectiveBits, tagCount, failure };
}

function mostBins(slots: number): number {
  return Math.min(MAX_BINS, MAX_TABLES * slots);
}

function fewestBins(clientSize: number, slots: number, probability: number): number {
  const fits = (tables: number): boolean =>
    cuckooCapacity(tables * slots) >= clientSize &&
    cuckooFailureProbability(clientSize, tables * slots) <= probability;
  const tables = leastSuchThat(fits, 1, mostBins(slots) / slots);
  if (tables === undefined) {
    throw new PepsiError('UNSUPPORTED', `Tables of ${slots} slots cannot hold ${clientSize} ids.`);
  }
  return tables * slots;
}
