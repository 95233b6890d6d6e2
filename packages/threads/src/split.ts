import type { BatchRange } from '#core';

/** Cuts a range into consecutive parts whose lengths follow the weights. Some may be empty. */
export function splitRange({ start, end }: BatchRange, weights: readonly number[]): BatchRange[] {
  const total = weights.reduce((a, b) => a + b, 0);
  const boundary = (weight: number): number => start + Math.floor(((end - start) * weight) / total);
  let before = 0;
  return weights.map((weight) => ({ start: boundary(before), end: boundary((before += weight)) }));
}
