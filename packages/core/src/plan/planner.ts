import type { Checked } from '../function/typing.js';
import type { PlanOptions } from './options.js';
import type { Plan } from './plan.js';
import { resolveProblem, type Problem } from './problem.js';
import type { Protocol } from './protocol.js';
import { Search } from './plan-search.js';

/** The best few weights are refined, since refining may change their order. */
const FINALISTS = 4;

/**
 * Chooses every parameter of a query: bins, codewords, and the backend's own at its security level.
 * `createServer` does this itself; call it to see what a query would cost.
 *
 * @example
 * ```ts
 * import { simd } from 'pepsi-psi/backend-simd';
 * import { createPlan } from 'pepsi-psi/core';
 * import { intersection } from 'pepsi-psi/intersection';
 *
 * const plan = createPlan({ backend: simd, function: intersection, serverSize: 2 ** 20 });
 * console.log(`${plan.bytes.keys + plan.bytes.request} bytes up, ${plan.bytes.response} down`);
 * ```
 * @throws {@link PepsiError} `UNSUPPORTED` with the reason if the backend cannot do it,
 * `UNSAFE_PARAMETERS` if a pin misses a bound, or `INVALID_OPTION`.
 */
export function createPlan<Options, Declared = unknown, Given = object>(
  options: PlanOptions<Options> & Checked<Declared, Given>,
): Plan<Options> {
  return solve(resolveProblem(options)).plan as Plan<Options>;
}

/**
 * The best plan at each Hamming weight that has one, in rising order of weight: the trade-off
 * between bytes and time that {@link createPlan} picks from. It throws as that does.
 *
 * @example
 * ```ts
 * import { simd } from 'pepsi-psi/backend-simd';
 * import { planTradeOff } from 'pepsi-psi/core';
 * import { intersection } from 'pepsi-psi/intersection';
 *
 * for (const plan of planTradeOff({ backend: simd, function: intersection, serverSize: 1e6 })) {
 *   console.log(plan.hammingWeight, plan.bytes.request, plan.estimate.serverSeconds);
 * }
 * ```
 */
export function planTradeOff<Options, Declared = unknown, Given = object>(
  options: PlanOptions<Options> & Checked<Declared, Given>,
): Plan<Options>[] {
  const { search, candidates } = Search.start(resolveProblem(options));
  return candidates
    .map((candidate) => search.refine(candidate).protocol.plan as Plan<Options>)
    .sort((a, b) => a.hammingWeight - b.hammingWeight);
}

/** The best protocol for a problem. */
export function solve(problem: Problem): Protocol {
  const { search, candidates } = Search.start(problem);
  const finalists = candidates.slice(0, FINALISTS);
  return finalists.map((each) => search.refine(each)).sort((a, b) => a.cost - b.cost)[0].protocol;
}
