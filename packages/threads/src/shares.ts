import type { BatchRange } from '#core';
import { splitRange } from './split.js';

/**
 * One thread's part of a range. Cores seldom run equally fast, so neighbours share a stretch of
 * batches, and take them from its two ends until they meet.
 */
export interface Share {
  /** The thread's place in the team, and so the number of the stretch after its own batches. */
  readonly index: number;
  /** The batches that are this thread's alone. */
  readonly own: BatchRange;
  /** Those, with the stretches on both sides: all that it must have hashed. */
  readonly reach: BatchRange;
}

/** With a third of each share in play, one thread may be twice as fast as its neighbour. */
const IN_PLAY = 1 / 3;
/** A backend may evaluate about this many batches in one pass. */
const LONGEST_RUN = 8;

/** @param windowBatches - How many batches a thread can have hashed. No reach is widened past it. */
export function sharesOf(range: BatchRange, count: number, windowBatches: number): Share[] {
  const length = (range.end - range.start) / count;
  const spare = (windowBatches - Math.ceil(length)) / 2;
  const margin = Math.max(0, Math.floor(Math.min(Math.floor(length) * IN_PLAY, spare)));
  return splitRange(range, new Array<number>(count).fill(1)).map(({ start, end }, index) => {
    const [before, after] = [index > 0 ? margin : 0, index < count - 1 ? margin : 0];
    const own = { start: start + before, end: end - after };
    return { index, own, reach: { start: start - before, end: end + after } };
  });
}

/**
 * The ranges that a thread evaluates, each claimed only when it is asked for.
 *
 * @param claimed - For each stretch, how many batches have been claimed; shared by the team.
 */
export function* claim({ index, own, reach }: Share, claimed: Int32Array): Generator<BatchRange> {
  yield own;
  for (
    let start = own.end, count;
    (count = win(claimed, index, reach.end - own.end));
    start += count
  ) {
    yield { start, end: start + count };
  }
  for (
    let end = own.start, count;
    (count = win(claimed, index - 1, own.start - reach.start));
    end -= count
  ) {
    yield { start: end - count, end };
  }
}

/** Claims some of what is left of a stretch: runs that shorten, so that neighbours end together. */
function win(claimed: Int32Array, stretch: number, length: number): number {
  if (length === 0) return 0;
  const wanted = Math.min(LONGEST_RUN, Math.ceil((length - Atomics.load(claimed, stretch)) / 3));
  if (wanted <= 0) return 0;
  return Math.max(0, Math.min(wanted, length - Atomics.add(claimed, stretch, wanted)));
}
