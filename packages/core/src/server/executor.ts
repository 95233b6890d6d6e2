import type { ServerSet } from '#sets';
import type { OperationCounts } from '../circuit/machine.js';
import type { Protocol } from '../plan/protocol.js';
import type { RunOptions } from '../progress.js';

/** How much memory a server may keep between queries, over all its threads. */
export interface MemoryBudget {
  /**
   * For transformed plaintexts, which make later queries from any client cheaper on a backend that
   * has a cache. Batches that do not fit are transformed anew each time. Default 0.
   */
  readonly cacheBytes: number;
  /**
   * For the hashed set. A larger set is hashed again, part by part, in each query. Default: 1 GiB,
   * or an eighth of a container's memory if that is less.
   */
  readonly tableBytes: number;
}

/** One set under one plan. */
export interface Job {
  readonly protocol: Protocol;
  /** The plan as workers receive it. */
  readonly published: Uint8Array;
  readonly set: ServerSet;
  readonly memory: MemoryBudget;
}

/** One request, whose envelope has been checked. */
export interface Task {
  readonly body: Uint8Array;
  /** The seed of every mask in the response. It never leaves the server's side. */
  readonly secret: Uint8Array;
}

/** The outputs of a response, and what they took. */
export interface Outcome {
  readonly outputs: readonly Uint8Array[];
  readonly operations: OperationCounts;
}

/** What a runner keeps in memory while it rests. */
export type Kept = 'table' | 'nothing';

/** A job that is ready for requests. It is given one at a time. */
export interface Runner {
  run(task: Task, options: RunOptions): Promise<Outcome>;
  /**
   * Gives up the cache for another job's sake, and the hashed set too unless it is kept. The workers
   * stay, and the next request brings back what it needs.
   */
  rest(keep: Kept): Promise<void>;
  close(): Promise<void>;
}

/** Where a server's work is done: inline, on `threads()` or on a cluster. */
export interface Executor {
  /** Which kind it is, such as `'threads'`. */
  readonly name: string;

  /**
   * Prepares a job. Only the library's own executors implement it.
   *
   * @internal
   */
  open(job: Job): Promise<Runner>;
}
