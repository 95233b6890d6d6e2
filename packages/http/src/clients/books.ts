import { PepsiError } from 'pepsi-psi/core';
import type { Amounts, Usage } from './usage.js';

/** Where spending is kept: a ledger in a file, or one in Redis. */
export interface Books {
  /** Whether other servers write to them too. */
  readonly isShared: boolean;
  /** @throws {@link BooksFault} unless a charge could be made now, as far as can be told. */
  check(): Promise<void>;
  /** What a client has spent, if anything. */
  usageOf(client: string): Promise<Usage | undefined>;
  /**
   * Counts a charge, and resolves when it would survive a crash. If it rejects, send no answer.
   *
   * @param approve - Throws to refuse the charge. No other charge comes between it and this one.
   */
  charge(client: string, amounts: Amounts, approve?: (before?: Usage) => void): Promise<void>;
  close(): Promise<void>;
}

/** Why nothing can be charged. */
export class BooksFault extends PepsiError {
  /** @param summary - For anyone to read, so it names no path and no address. */
  constructor(
    readonly summary: string,
    message: string,
    options?: ErrorOptions,
  ) {
    super('UNAVAILABLE', message, options);
  }
}

/** Whether the option `ledger` names a Redis server, and not a file. */
export const isRedisUrl = (ledger: string): boolean => /^rediss?:\/\//i.test(ledger);
