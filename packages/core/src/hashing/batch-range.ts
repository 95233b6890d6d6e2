/** The batches from `start` up to, but not including, `end`. */
export interface BatchRange {
  readonly start: number;
  readonly end: number;
}

/** Whether some ranges hold each batch of `whole` exactly once, and no other. */
export function covers(ranges: readonly BatchRange[], whole: BatchRange): boolean {
  const sorted = ranges.filter(({ start, end }) => start < end).sort((a, b) => a.start - b.start);
  const follows = ({ start }: BatchRange, index: number): boolean =>
    start === (sorted[index - 1]?.end ?? whole.start);
  return sorted.every(follows) && (sorted.at(-1)?.end ?? whole.start) === whole.end;
}
