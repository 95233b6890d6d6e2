import type { LiveSet } from './live-set.js';
import type { Metrics } from './metrics.js';
import type { Queue } from './queue.js';
import type { Settings } from './settings.js';

/** What the routes of one server share. */
export interface State {
  readonly settings: Settings;
  readonly live: LiveSet;
  readonly queue: Queue;
  readonly metrics: Metrics;
}
