import { oprfKeyOf, type Plan } from 'pepsi-psi/core';
import type { Cost } from './caller.js';
import type { Offering } from './offering.js';
import type { Settings } from './settings.js';

/** What a query under a plan spends. */
export function costOf({ server: { plan } }: Offering, settings: Settings): Cost {
  return { queries: 1, ids: idsCharged(plan, settings), epsilon: plan.epsilon ?? Infinity };
}

/**
 * The server cannot see how many ids a query holds, so it counts as many as the plan takes, or as a
 * cheat could put in it. Behind an oblivious PRF, they were counted when it evaluated them.
 */
function idsCharged(plan: Plan, { chargeBins }: Settings): number {
  if (oprfKeyOf(plan) !== undefined) return 0;
  return chargeBins ? plan.bins : plan.clientSize;
}

/** Says by how much a client that cheats can overdraw a budget of ids, if it can. */
export function idBudgetWarning(
  offerings: readonly Offering[],
  settings: Settings,
): string | undefined {
  const factorOf = (plan: Plan): number => plan.bins / idsCharged(plan, settings);
  const [worst] = offerings
    .map(({ server }) => server.plan)
    .filter((plan) => oprfKeyOf(plan) === undefined && factorOf(plan) > 1)
    .sort((a, b) => factorOf(b) - factorOf(a));
  return (
    worst &&
    `On a plain set, a client that cheats can test ${Math.ceil(factorOf(worst))} times its budget ` +
      `of ids: a query for ${worst.function} in format ${worst.formatVersion} is charged ` +
      `${worst.clientSize}, and has room for ${worst.bins}. Charge those with chargeBins ` +
      '(--charge-bins), or put the set behind the oblivious PRF.'
  );
}
