/** What the cluster and the command need of the thread pool. Users cannot import it. */
export type { Workload } from './commands.js';
export { shareArray, shareSet } from './shared.js';
export { splitRange } from './split.js';
export { Team } from './team.js';
export { defaultThreads, threadsThatFit } from './thread-count.js';
export { threadsOf } from './threads.js';
