import { availableParallelism } from 'node:os';
import { cpuQuota, memoryLimit } from '#core';

/** About what one thread takes under the default plans. */
const THREAD_BYTES = 5e8;

/**
 * One thread for each core, but no more than a container has the time or the memory for. Node 20
 * counts the cores that a process may run on, which under `docker run --cpus` are all of the host's.
 *
 * @param threadBytes - What each takes. Together they get half of the memory.
 */
export function threadsThatFit(threadBytes: number): number {
  const fitting = Math.floor(memoryLimit() / 2 / threadBytes);
  return Math.max(1, Math.min(availableParallelism(), Math.ceil(cpuQuota()), fitting));
}

/** How many threads answer queries, unless a number is given. */
export function defaultThreads(): number {
  return threadsThatFit(THREAD_BYTES);
}
