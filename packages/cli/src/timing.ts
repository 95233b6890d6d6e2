/** The result of a step, and its wall time in seconds. */
export async function timed<T>(step: () => T | Promise<T>): Promise<[result: T, seconds: number]> {
  const start = performance.now();
  const result = await step();
  return [result, (performance.now() - start) / 1000];
}

/** The most memory that this process, threads included, has had resident. */
export function peakMemoryBytes(): number {
  return process.resourceUsage().maxRSS * 1024;
}
