// How many bins the client's ids need, and how many segments that leaves room for.
import { PepsiError, type SlotSpace } from 'pepsi-psi/backend';
import { binShape } from '../hashing/bin-shape.js';
import { cuckooCapacity, cuckooFailureProbability } from '../hashing/bounds.js';
import { leastSuchThat } from '../search.js';
import { MAX_BINS, type Problem } from './problem.js';

/** More ciphertexts than this for each bit of a codeword is no practical request. */
const MAX_TABLES = 2 ** 16;

/**
 * The slots of all tables: the pinned number, or the fewest with which cuckoo hashing takes at most half
 * of the failure bound.
 *
 * @throws {@link PepsiError} `UNSUPPORTED`.
 */
export function binsFor(problem: Problem, slots: number, segments: number): number {
  const { pins, setting } = problem;
  const most = Math.min(MAX_BINS, MAX_TABLES * slots);
  if (pins.bins !== undefined) {
    if (pins.bins % slots === 0 && pins.bins <= most) return pins.bins;
    const message = `${pins.bins} bins do not make whole tables of ${slots} slots.`;
    throw new PepsiError('UNSUPPORTED', message);
  }
  const tables = leastSuchThat((count) => fits(problem, count * slots, segments), 1, most / slots);
  if (tables !== undefined) return tables * slots;
  const message = `Tables of ${slots} slots cannot hold ${setting.clientSize} ids.`;
  throw new PepsiError('UNSUPPORTED', message);
}

/**
 * The least and the most segments that a plan may have in a space. The most are those that the client's
 * ids leave room for, in the bins that they take without any.
 */
export function segmentRange(problem: Problem, space: SlotSpace): [least: number, most: number] {
  const { backend, formatVersion, pins } = problem;
  if (pins.segments !== undefined) return [pins.segments, pins.segments];
  if (formatVersion === 1 || !backend.capabilities.rotate) return [1, 1];
  const bins = binsFor(problem, space.slots, 1);
  let most = 1;
  while (2 * most <= space.slots / space.rows && fits(problem, bins, 2 * most)) most *= 2;
  return [1, most];
}

function fits(problem: Problem, bins: number, segments: number): boolean {
  const { formatVersion, setting, failureBits } = problem;
  const shape = binShape({ formatVersion, clientSize: setting.clientSize, bins, segments });
  return (
    cuckooCapacity(shape) >= setting.clientSize &&
    cuckooFailureProbability(setting.clientSize, shape) <= 2 ** -failureBits / 2
  );
}
