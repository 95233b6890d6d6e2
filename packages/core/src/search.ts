/**
 * The least integer in [from, to] that satisfies a condition which, once true, stays true. It looks
 * near `from` first, so the cost follows the answer and not the range.
 */
export function leastSuchThat(
  holds: (value: number) => boolean,
  from: number,
  to = Number.MAX_SAFE_INTEGER,
): number | undefined {
  let [low, high] = [from, from];
  while (!holds(high)) {
    if (high >= to) return undefined;
    [low, high] = [high + 1, Math.min(2 * high, to)];
  }
  while (low < high) {
    const middle = low + Math.floor((high - low) / 2);
    if (holds(middle)) high = middle;
    else low = middle + 1;
  }
  return low;
}
