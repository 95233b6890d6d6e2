import { PepsiError } from 'pepsi-psi/backend';
import type { Plan } from './plan.js';
import type { Problem } from './problem.js';

/** Making, sending and loading a key, by its size. */
export const SECONDS_PER_KEY_BYTE = 2e-8;

/** A backend's costs are for one core in WebAssembly. The server is taken to be worth this many. */
const SERVER_CORES = 4;
/** A set is prepared once for about this many queries. */
const QUERIES_PER_PREPARATION = 100;
/** A message must fit in one typed array on every supported runtime. */
const MAX_MESSAGE_BYTES = 2 ** 31 - 1;

/** What the problem's goal minimizes. It is infinite if a message would be too large. */
export function costOf(
  { goal, linkSpeed, tableBytes }: Problem,
  { bytes, estimate }: Pick<Plan, 'bytes' | 'estimate'>,
): number {
  const { keys, request, response } = bytes;
  if (Math.max(keys + request, response) > MAX_MESSAGE_BYTES) return Infinity;
  // A table that does not fit in memory is made again, window by window, in every query.
  const windows = Math.ceil(estimate.tableBytes / Math.max(1, tableBytes));
  const preparations = windows > 1 ? windows : 1 / QUERIES_PER_PREPARATION;
  const time = estimate.serverSeconds + preparations * estimate.preparationSeconds;
  const total = keys + request + response;
  return { time, bytes: total, balanced: time / SERVER_CORES + (8 * total) / (1e6 * linkSpeed) }[
    goal
  ];
}

/** @throws {@link PepsiError} `UNSUPPORTED` if a message would be too large. */
export function finiteCostOf(problem: Problem, plan: Plan): number {
  const cost = costOf(problem, plan);
  if (cost < Infinity) return cost;
  throw new PepsiError('UNSUPPORTED', 'A message would pass 2 GB. Ask about fewer ids at a time.');
}
