import type { LiveSet } from './live-set.js';
import type { Metrics } from './metrics.js';
import type { Settings } from './options.js';
import type { Queue } from './queue.js';

/** What the routes of one server share. */
export interface State {
  readonly settings: Settings;
  readonly live: LiveSet;
  readonly queue: Queue;
  readonly metrics: Metrics;
}
