import { oprfKeyOf } from 'pepsi-psi/core';
import type { Cost } from './caller.js';
import type { Offering } from './offering.js';
import type { Settings } from './settings.js';

/** What a query under a plan spends. */
export function costOf(offering: Offering, settings: Settings): Cost {
  const { epsilon = Infinity } = offering.server.plan;
  return { queries: 1, ids: idsCharged(offering, settings), epsilon };
}

const isPlain = ({ server }: Offering): boolean => oprfKeyOf(server.plan) === undefined;
const guessesOf = ({ job }: Offering): number => job.protocol.matcher.guesses;

/**
 * The server cannot see how many ids a query holds, so it counts as many as the plan takes, or as a
 * cheat could test with it. Behind an oblivious PRF, they were counted when it evaluated them.
 */
function idsCharged(offering: Offering, { chargeBins }: Settings): number {
  if (!isPlain(offering)) return 0;
  return chargeBins ? guessesOf(offering) : offering.server.plan.clientSize;
}

/** Says by how much a client that cheats can overdraw a budget of ids, if it can. */
export function idBudgetWarning(
  offerings: readonly Offering[],
  settings: Settings,
): string | undefined {
  const factorOf = (each: Offering): number => guessesOf(each) / idsCharged(each, settings);
  const [worst] = offerings
    .filter((each) => isPlain(each) && factorOf(each) > 1)
    .sort((a, b) => factorOf(b) - factorOf(a));
  if (worst === undefined) return undefined;
  const { function: name, formatVersion, clientSize } = worst.server.plan;
  return (
    `On a plain set, a client that cheats can test up to ${Math.ceil(factorOf(worst))} times its ` +
    `budget of ids: a query for ${name} in format ${formatVersion} is charged ${clientSize}, and ` +
    `has room for ${guessesOf(worst)} guesses. Charge those with chargeBins (--charge-bins), or ` +
    'put the set behind the oblivious PRF.'
  );
}
