/** What a plan's workers take, and whether the process has room for them. */
import { totalmem } from 'node:os';
import { PepsiError } from 'pepsi-psi/core';
import { inline, memoryLimit } from '#core';
import { threadsOf } from '#threads';
import type { Offering } from './offering.js';
import type { Settings } from './settings.js';

/** The main thread, and a thread that plans. */
const SERVER_BYTES = 250e6;
/** A thread with its libraries and its backend's tables, before any ciphertext. */
const THREAD_BYTES = 120e6;
/** A backend keeps a request's ciphertexts in further forms. */
const FORMS = 2;

/** About the most that all threads of a plan take for the set's layout. */
function tableBytes({ job }: Offering, { executor = inline }: Settings): number {
  const threads = threadsOf(executor) ?? 1;
  return threads * job.protocol.matcher.tableMemory(1 / threads, job.memory.tableBytes / threads);
}

/** About the most that the runner of a plan takes. */
export function runnerBytes(offering: Offering, settings: Settings): number {
  const { executor = inline } = settings;
  const { threadBytes } = offering.server.plan.estimate;
  // A cluster's workers have the table and the cache.
  if (executor.name === 'cluster') return THREAD_BYTES + threadBytes;
  const kept = tableBytes(offering, settings) + offering.job.memory.cacheBytes;
  return (threadsOf(executor) ?? 1) * (THREAD_BYTES + FORMS * threadBytes) + kept;
}

/** Whether the process can grow by so much, and still hold its most requests and results. */
export function hasRoomFor(bytes: number, { limits }: Settings): boolean {
  const ceiling = Math.min(memoryLimit(), totalmem());
  return process.memoryUsage.rss() + bytes + limits.queueBytes + limits.resultBytes <= ceiling;
}

/** What a server takes if it has this plan alone. */
export function bytesAlone(offering: Offering, settings: Settings): number {
  return SERVER_BYTES + offering.requestBytes + runnerBytes(offering, settings);
}

/** @throws {@link PepsiError} `LIMIT_EXCEEDED` if a plan alone would pass a container's limit. */
export function checkFits(offering: Offering, settings: Settings): void {
  const needed = bytesAlone(offering, settings);
  const limit = memoryLimit();
  if (needed <= limit) return;
  const { function: name, clientSize } = offering.server.plan;
  throw new PepsiError(
    'LIMIT_EXCEEDED',
    `Serving ${name} for ${clientSize} ids takes about ${Math.ceil(needed / 1e6)} MB, and this ` +
      `process is limited to ${Math.floor(limit / 1e6)} MB. Raise the limit, or lower the client ` +
      'size, the threads, the cache or the memory for the table.',
  );
}
