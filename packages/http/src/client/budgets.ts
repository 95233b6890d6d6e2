import { PepsiError } from 'pepsi-psi/core';
import * as v from 'valibot';
import { RESOURCES, type Balance, type Balances, type Budgets } from '../clients/budget.js';
import { ROUTES } from '../wire.js';
import { CallFailure } from './failure.js';
import type { Transport } from './transport.js';

/**
 * The refusal of a query for which a budget has no room. Its code is `LIMIT_EXCEEDED`. So is that of
 * a query with more ids than any plan takes, which is not of this class.
 */
export class BudgetError extends PepsiError implements Balance {
  /** Which budget it is. */
  readonly budget: keyof Budgets;
  /** The budget, as in `'100/day'`. */
  readonly limit: string;
  /** What has been spent in the present period. */
  readonly spent: string;
  /** What can still be spent in it. */
  readonly left: string;
  /** The end of the period in ISO 8601, or `null` if the budget never renews. */
  readonly renewsAt: string | null;

  /** The client makes these from a server's refusals. */
  constructor(message: string, budget: keyof Budgets, balance: Balance) {
    super('LIMIT_EXCEEDED', message);
    this.budget = budget;
    ({ limit: this.limit, spent: this.spent, left: this.left, renewsAt: this.renewsAt } = balance);
  }
}

const amount = v.pipe(v.string(), v.regex(/^[\d.]+(\/[a-z]+)?$/));
const renewsAt = v.nullable(v.pipe(v.string(), v.isoTimestamp()));
const balanceSchema = v.object({ limit: amount, spent: amount, left: amount, renewsAt });
const refusalSchema = v.object({ ...balanceSchema.entries, budget: v.picklist(RESOURCES) });
const balancesSchema = v.object({ budgets: v.record(v.picklist(RESOURCES), balanceSchema) });

/** The {@link BudgetError} that a failure stands for, if it stands for one. */
export function budgetErrorOf(failure: unknown): BudgetError | undefined {
  if (!(failure instanceof CallFailure) || !v.is(refusalSchema, failure.details)) return undefined;
  return new BudgetError(failure.message, failure.details.budget, failure.details);
}

/** Asks the server where this client's budgets stand. */
export async function readBalances(transport: Transport): Promise<Balances> {
  const { body } = await transport.call({ path: ROUTES.budgets, maxBytes: 2 ** 14 });
  try {
    return v.parse(balancesSchema, JSON.parse(new TextDecoder().decode(body))).budgets;
  } catch {
    throw new PepsiError('MALFORMED_MESSAGE', "The server's list of budgets cannot be read.");
  }
}
