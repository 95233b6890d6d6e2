import { toAmount } from '../clients/amount.js';
import type { Books } from '../clients/books.js';
import { balanceOf, limitsOf, RESOURCES } from '../clients/budget.js';
import type { Budgets, Limit, Resource } from '../clients/budget.js';
import { endOf } from '../clients/period.js';
import { balancesOf, recordOf, total, usageNow } from '../clients/usage.js';
import type { Amounts, Usage } from '../clients/usage.js';
import type { Caller, Cost, Reservation } from './caller.js';
import { Refusal } from './refusal.js';

/**
 * Holds named clients to their budgets. A cost is reserved in this process, so that its requests in
 * parallel cannot spend the same part twice. Other servers know nothing of that, so the cost is
 * checked once more as it is charged. A server that dies thus takes nothing with it.
 */
export class Accounts {
  private readonly reserved = new Set<{ readonly name: string; readonly amounts: Amounts }>();
  /** For each client with a step under way, the end of its last one. */
  private readonly lastSteps = new Map<string, Promise<unknown>>();

  constructor(readonly books: Books) {}

  /** A client as the routes see it. */
  of(name: string, budgets: Budgets): Caller {
    const check = async (cost: Cost): Promise<void> => {
      await this.books.check();
      checkRoom(budgets, cost, await this.usageOf(name));
    };
    return {
      name,
      check: (cost) => this.inTurn(name, () => check(cost)),
      reserve: (cost) =>
        this.inTurn(name, () => check(cost).then(() => this.reserve(name, budgets, cost))),
      balances: () => this.inTurn(name, async () => balancesOf(budgets, await this.usageOf(name))),
    };
  }

  /** One client's steps run in turn, so none sees a cost as both reserved and spent, or as neither. */
  private inTurn<T>(name: string, step: () => Promise<T>): Promise<T> {
    const result = (this.lastSteps.get(name) ?? Promise.resolve()).then(step);
    const end: Promise<unknown> = result
      .catch(() => {})
      .then(() => this.lastSteps.get(name) === end && this.lastSteps.delete(name));
    this.lastSteps.set(name, end);
    return result;
  }

  private async usageOf(name: string): Promise<Usage> {
    const spent = await this.books.usageOf(name);
    const held = [...this.reserved].filter((entry) => entry.name === name);
    return usageNow(spent, total(held.map(({ amounts }) => amounts)));
  }

  private reserve(name: string, budgets: Budgets, cost: Cost): Reservation {
    const entry = { name, amounts: amountsOf(cost) };
    this.reserved.add(entry);
    const release = (): void => void this.reserved.delete(entry);
    const approve = (before?: Usage): void => checkRoom(budgets, cost, usageNow(before));
    return {
      commit: () =>
        this.inTurn(name, () => this.books.charge(name, entry.amounts, approve).finally(release)),
      release,
    };
  }
}

function amountsOf(cost: Cost): Amounts {
  return recordOf(RESOURCES, (key) => toAmount(cost[key] === Infinity ? 0 : (cost[key] ?? 0)));
}

/** @throws {@link Refusal} if a budget has no room for the cost. */
function checkRoom(budgets: Budgets, cost: Cost, usage: Usage): void {
  if (cost.epsilon === Infinity && budgets.epsilon !== undefined) {
    throw new Refusal(
      'FORBIDDEN',
      'This client has a budget of epsilon, so it may use only differentially private functions.',
    );
  }
  const amounts = amountsOf(cost);
  const [worst] = limitsOf(budgets)
    .filter(([resource]) => amounts[resource] > 0n)
    .filter(([key, { amount, period }]) => usage.spent[period][key] + amounts[key] > amount)
    .map(([resource, limit]) => ({
      resource,
      limit,
      fitsAt: amounts[resource] > limit.amount ? Infinity : endOf(limit.period, usage.at),
    }))
    .sort((a, b) => b.fitsAt - a.fitsAt);
  if (worst) throw overBudget(worst, cost, usage);
}

/** A budget without room, and when it will have some. */
interface Shortfall {
  readonly resource: Resource;
  readonly limit: Limit;
  readonly fitsAt: number;
}

function overBudget({ resource, limit, fitsAt }: Shortfall, cost: Cost, usage: Usage): Refusal {
  const balance = balanceOf(limit, usage.spent[limit.period][resource], usage.at);
  const willFit = Number.isFinite(fitsAt);
  const outlook = willFit
    ? `It renews at ${balance.renewsAt}.`
    : `${balance.renewsAt ? 'No renewal would cover that' : 'It does not renew'}: ask the server's operator for more.`;
  return new Refusal(
    'LIMIT_EXCEEDED',
    `This client's budget of ${resource} is ${balance.limit}. It has ${balance.left} left, and ` +
      `the request takes ${cost[resource]}. ${outlook}`,
    429,
    willFit ? { 'retry-after': Math.ceil((fitsAt - Date.now()) / 1000) } : {},
    { budget: resource, ...balance },
  );
}
