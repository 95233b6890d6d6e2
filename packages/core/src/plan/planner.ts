import { PepsiError } from 'pepsi-psi/backend';
import { candidatesFor } from './candidates.js';
import { candidateSpaces, layOut, type Layout } from './layouts.js';
import type { Goal, PlanOptions } from './options.js';
import type { Plan } from './plan.js';
import { resolveProblem, type Problem } from './problem.js';
import type { Protocol } from './protocol.js';

/** The weights tried when none is pinned. Above 32, depth grows and the code hardly shrinks. */
const HAMMING_WEIGHTS = Array.from({ length: 31 }, (_, index) => index + 2);

/** A message must fit in one typed array on every supported runtime. */
const MAX_MESSAGE_BYTES = 2 ** 31 - 1;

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
export function createPlan<Options>(options: PlanOptions<Options>): Plan<Options> {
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
export function planTradeOff<Options>(options: PlanOptions<Options>): Plan<Options>[] {
  const problem = resolveProblem(options);
  const candidates = allCandidates(problem);
  const weights = new Set(candidates.map(({ plan }) => plan.hammingWeight));
  return [...weights]
    .sort((a, b) => a - b)
    .map((weight) => candidates.filter(({ plan }) => plan.hammingWeight === weight))
    .map((rivals) => best(rivals, problem.goal).plan as Plan<Options>);
}

/** The best protocol for a problem. */
export function solve(problem: Problem): Protocol {
  return best(allCandidates(problem), problem.goal);
}

function best(candidates: readonly Protocol[], goal: Goal): Protocol {
  const cost = ({ plan }: Protocol): number => {
    const bytes = plan.bytes.keys + plan.bytes.request + plan.bytes.response;
    const time = plan.estimate.serverSeconds;
    return { time, bytes, balanced: time * bytes }[goal];
  };
  return candidates.reduce((leader, rival) => (cost(rival) < cost(leader) ? rival : leader));
}

/** Every plan that keeps the bounds; at least one. */
function allCandidates(problem: Problem): Protocol[] {
  const { backend, fn, pins, circuitPrivacyBits } = problem;
  const refusals: PepsiError[] = [];
  function attempt<T>(make: () => readonly T[]): readonly T[] {
    try {
      return make();
    } catch (error) {
      if (!(error instanceof PepsiError) || !RULES_OUT.includes(error.code)) throw error;
      refusals.push(error);
      return [];
    }
  }

  if (circuitPrivacyBits > 0 && !backend.capabilities.flood) {
    throw new PepsiError(
      'UNSUPPORTED',
      `The ${backend.name} backend cannot flood noise, so a response may tell the client more than ` +
        'its result. To accept that, pass circuitPrivacy: false (--no-circuit-privacy).',
    );
  }
  const weights = ({ context }: Layout): number[] =>
    pins.hammingWeight === undefined
      ? HAMMING_WEIGHTS.filter((weight) => weight < Math.max(3, context.plaintextModulus))
      : [pins.hammingWeight];
  const candidates = attempt(() => candidateSpaces(problem))
    .flatMap((space) => attempt(() => [layOut(problem, space)]))
    .flatMap((layout) =>
      weights(layout).flatMap((h) => attempt(() => candidatesFor(problem, layout, h))),
    )
    .flatMap((candidate) => attempt(() => [withinMessageLimit(candidate)]));
  if (candidates.length > 0) return candidates;

  const { code, message } = mostTelling(refusals);
  throw new PepsiError(code, `No plan for ${fn.name} on the ${backend.name} backend. ${message}`);
}

/** Errors that rule out one candidate. Any other is the caller's mistake, and ends the search. */
const RULES_OUT: readonly string[] = ['UNSUPPORTED', 'UNSAFE_PARAMETERS'];

function withinMessageLimit(candidate: Protocol): Protocol {
  const { keys, request, response } = candidate.plan.bytes;
  if (Math.max(keys + request, response) <= MAX_MESSAGE_BYTES) return candidate;
  throw new PepsiError('UNSUPPORTED', 'A message would pass 2 GB. Ask about fewer ids at a time.');
}

/** An unsafe pin if there is one, and among those left the reason given most often. */
function mostTelling(refusals: readonly PepsiError[]): PepsiError {
  const unsafe = refusals.filter(({ code }) => code === 'UNSAFE_PARAMETERS');
  const pool = unsafe.length > 0 ? unsafe : refusals;
  const frequency = (error: PepsiError): number =>
    pool.filter(({ message }) => message === error.message).length;
  return pool.reduce((leader, error) => (frequency(error) > frequency(leader) ? error : leader));
}
