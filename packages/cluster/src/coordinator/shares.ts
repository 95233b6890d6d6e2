import type { BatchRange } from '#core';
import { splitRange } from '#threads';
import type { Member } from '../redis/roster.js';

/** A range of batches, and who is to evaluate it. */
export interface Share {
  readonly member: Member;
  readonly range: BatchRange;
}

/** One contiguous share for each member, in proportion to its threads. None is empty. */
export function divide(range: BatchRange, members: readonly Member[]): Share[] {
  const weights = members.map(({ threads }) => threads);
  return splitRange(range, weights)
    .map((part, index) => ({ member: members[index], range: part }))
    .filter(({ range }) => range.start < range.end);
}
