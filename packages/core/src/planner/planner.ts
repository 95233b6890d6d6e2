import { PepsiError } from 'pepsi-psi/backend';
import type { Checked } from '../function/typing.js';
import type { PlanOptions } from '../plan/options.js';
import type { Plan } from '../plan/plan.js';
import { resolveProblem, type Problem } from '../plan/problem.js';
import type { Priced, Protocol } from '../plan/protocol.js';
import { Refusals } from '../plan/refusals.js';
import { planInterpolation } from '../interpolation/search.js';
import { FAR_BEHIND, Search } from '../constant-weight/search.js';

/** Weights that are seldom far from the best. */
const SAMPLE_WEIGHTS = { uint32: 8, text: 16 };

/**
 * Chooses every parameter of a query: the matcher, its bins, and the backend's own at its security level.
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
 * The best constant-weight plan at each Hamming weight that has one, in rising order of weight: that
 * matcher's trade-off between bytes and time. Options that force interpolation give its one plan. It
 * throws as {@link createPlan} does.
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
  const problem = resolveProblem(options);
  if (problem.matcher === 'interpolation') return [solve(problem).plan as Plan<Options>];
  checkFlooding(problem);
  return Search.run(problem, 'all')
    .map(({ protocol }) => protocol.plan as Plan<Options>)
    .sort((a, b) => a.hammingWeight - b.hammingWeight);
}

/** The best protocol for a problem, by either matcher. */
export function solve(problem: Problem): Protocol {
  checkFlooding(problem);
  const refusals = new Refusals();
  const interpolated =
    problem.matcher === 'constant-weight' ? undefined : planInterpolation(problem, refusals);
  if (interpolated === undefined) {
    if (problem.matcher === 'interpolation') throw refusals.noPlan(problem);
    return planConstantWeight(problem).protocol;
  }
  if (problem.matcher === 'interpolation') return interpolated.protocol;

  // The whole search is slow, and of no use where a sample of it is far behind.
  const rivals = (hammingWeight?: number): readonly Priced[] =>
    refusals
      .attempt(() => [planConstantWeight({ ...problem, pins: { ...problem.pins, hammingWeight } })])
      .filter(({ protocol }) => protocol.plan.codewordCheck);
  const sample = rivals(SAMPLE_WEIGHTS[problem.ids]);
  const isClose = sample.some(({ cost }) => cost < FAR_BEHIND * interpolated.cost);
  const winner = (isClose ? rivals() : []).find(({ cost }) => cost < interpolated.cost);
  return (winner ?? interpolated).protocol;
}

function planConstantWeight(problem: Problem): Priced {
  return Search.run(problem, 'cheapest')[0];
}

function checkFlooding({ backend, circuitPrivacyBits }: Problem): void {
  if (circuitPrivacyBits === 0 || backend.capabilities.flood) return;
  throw new PepsiError(
    'UNSUPPORTED',
    `The ${backend.name} backend cannot flood noise, so a response may tell the client more than ` +
      'its result. To accept that, pass circuitPrivacy: false (--no-circuit-privacy).',
  );
}
