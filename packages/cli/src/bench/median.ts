/** One record for several runs of a case: the most memory, and the median of every other number. */
export function typical<Run extends object>(runs: readonly Run[]): Run {
  const merged = Object.entries(runs[0]).map(([key, first]: [string, unknown]) => {
    if (typeof first !== 'number') return [key, first];
    const values = runs.map((run) => run[key as keyof Run] as number).sort((a, b) => a - b);
    // Of an even number of runs the upper middle, so that it is a figure that was measured.
    return [key, key === 'peakMemoryBytes' ? values.at(-1) : values[values.length >> 1]];
  });
  return Object.fromEntries(merged) as Run;
}
