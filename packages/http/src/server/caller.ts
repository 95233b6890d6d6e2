import type { FastifyRequest } from 'fastify';
import type { Balances, Resource } from '../clients/budget.js';

/** What a request spends. An `epsilon` of `Infinity` stands for an answer without noise. */
export type Cost = Readonly<Partial<Record<Resource, number>>>;

/** A part of a client's budgets that no other request can take. */
export interface Reservation {
  /**
   * Spends it, and resolves once that would survive a crash. Only then may an answer leave.
   *
   * @throws {@link Refusal} if another server has spent the budget meanwhile.
   */
  commit(): Promise<void>;
  /** Gives it back, unless it has been spent. */
  release(): void;
}

/** Who sent a request. */
export interface Caller {
  /** Its name, if the server has a clients file or a hook. */
  readonly name?: string;
  /** @throws {@link Refusal} if a budget has no room for the cost. */
  check(cost: Cost): Promise<void>;
  /** Checks a cost, and sets it aside. */
  reserve(cost: Cost): Promise<Reservation>;
  /** Where its budgets stand, with what is reserved counted as spent. */
  balances(): Promise<Balances>;
}

/** Any caller of a server that keeps no budgets. */
export const ANYONE: Caller = {
  check: async () => {},
  reserve: async () => ({ commit: async () => {}, release: () => {} }),
  balances: async () => ({}),
};

const callers = new WeakMap<FastifyRequest, Caller>();

/** Notes which named client sent a request. */
export const setCaller = (request: FastifyRequest, caller: Caller): void =>
  void callers.set(request, caller);

/** Who sent a request that has passed the guards. */
export const callerOf = (request: FastifyRequest): Caller => callers.get(request) ?? ANYONE;
