import type { Accounts } from './accounts.js';
import type { LiveSet } from './live-set.js';
import type { Metrics } from './metrics.js';
import type { Queue } from './queue.js';
import type { Roster } from './roster.js';
import type { Runners } from './runners.js';
import type { Settings } from './settings.js';
import type { Tickets } from './tickets.js';

/** What the routes of one server share. */
export interface State {
  readonly settings: Settings;
  readonly live: LiveSet;
  readonly runners: Runners;
  readonly queue: Queue;
  /** The requests to the oblivious PRF. */
  readonly firstRounds: Queue;
  readonly tickets: Tickets;
  readonly metrics: Metrics;
  /** Absent without a clients file. */
  readonly roster?: Roster;
  /** Absent without a ledger. */
  readonly accounts?: Accounts;
  /** Absent unless the backend has several. */
  readonly kernel?: string;
}
