import { totalmem } from 'node:os';
import { createPlan, PepsiError } from 'pepsi-psi/core';
import { MAX_COLUMN_LENGTH, memoryLimit } from '#core';
import { measureApart } from '../bench/isolate.js';
import type { Case } from '../bench/measure.js';
import { loadBackend } from '../catalog/backends.js';
import { loadFunction } from '../catalog/functions.js';
import { withProgressBar } from '../output/progress-bar.js';
import { warnOnStderr } from '../output/warn.js';
import type { Point } from './points.js';

/** What the runs may take. */
export interface Allowance {
  readonly backend: string;
  readonly threads: number;
  readonly minutes: number;
  readonly serverSize: number;
}

/** Making up an item and hashing it, roughly. */
const SECONDS_AN_ITEM = 4e-6;

/** Measures the points that fit, in place: the first, then those on a chart, and the cheapest first. */
export async function measureWithin(points: readonly Point[], allowance: Allowance): Promise<void> {
  const deadline = performance.now() + 60_000 * allowance.minutes;
  const queue = points.filter((point) => point.n <= allowance.serverSize && fitsMemory(point));
  const rank = (point: Point): number => (point === points[0] ? 0 : point.axes.length > 0 ? 1 : 2);
  queue.sort((a, b) => rank(a) - rank(b) || a.n - b.n);

  // How much longer than its estimate the last run took, on this machine and this kernel.
  let slowness = 1;
  for (const [at, point] of queue.entries()) {
    if (performance.now() >= deadline) return;
    const row = caseOf(point, allowance);
    const estimate = await estimateOf(row);
    const start = performance.now();
    if (estimate === undefined || start + 1000 * slowness * estimate > deadline) continue;
    const label = `${at + 1}/${queue.length} ${point.experiment.title}`;
    const result = await withProgressBar(label, (onProgress) =>
      measureApart(row, onProgress),
    ).catch(leaveOutIfTooLarge);
    if (result === undefined) continue;
    if ('skipped' in result) throw new PepsiError('BACKEND_UNAVAILABLE', result.skipped);
    slowness = (performance.now() - start) / 1000 / estimate;
    const { serverSeconds: seconds, requestBytes, responseBytes, keyBytes, hammingWeight } = result;
    point.measured = { seconds, bytes: requestBytes + responseBytes, keyBytes, hammingWeight };
  }
}

function leaveOutIfTooLarge(error: unknown): undefined {
  if (!(error instanceof PepsiError && error.code === 'LIMIT_EXCEEDED')) throw error;
  warnOnStderr(`a row is left out. ${error.message}`);
}

/** A benchmark builds its set in memory, with room to grow, and its threads share a copy. */
function fitsMemory({ n, experiment }: Point): boolean {
  const labelBytes = experiment.function === 'labels' ? experiment.labelBytes : 0;
  const needed = 4 * n * (32 + labelBytes);
  // All the labels share one column.
  return n * labelBytes < MAX_COLUMN_LENGTH && needed <= Math.min(totalmem(), memoryLimit());
}

/** The paper has neither circuit privacy nor the codeword check. */
function caseOf({ experiment, n, m, h }: Point, { backend, threads }: Allowance): Case {
  return {
    function: experiment.function,
    ids: experiment.ids,
    labelBytes: experiment.labelBytes,
    serverSize: n,
    clientSize: m,
    consecutive: false,
    backend,
    threads,
    circuitPrivacy: false,
    codewordCheck: false,
    cacheBytes: 0,
    repeat: 1,
    planning: { matcher: 'constant-weight', pins: { hammingWeight: h } },
  };
}

/** The seconds of a whole run, or nothing if the backend has no plan for it. */
async function estimateOf(row: Case): Promise<number | undefined> {
  const { ids, serverSize, clientSize, labelBytes, threads, planning } = row;
  const [backend, fn] = [await loadBackend(row.backend), await loadFunction(row.function)];
  try {
    const { estimate } = createPlan({
      backend,
      function: fn,
      ids,
      serverSize,
      clientSize,
      labels: { limit: labelBytes, lists: false },
      values: [{ name: 'value', decimals: 0 }],
      circuitPrivacy: false,
      insecureSkipCodewordCheck: true,
      ...planning,
    });
    return 2 + serverSize * SECONDS_AN_ITEM + estimate.serverSeconds / threads;
  } catch (error) {
    if (error instanceof PepsiError && error.code === 'UNSUPPORTED') return undefined;
    throw error;
  }
}
