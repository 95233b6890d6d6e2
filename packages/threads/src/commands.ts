import type { MemoryBudget, ServerSet } from 'pepsi-psi/core';
import type { Outcome, PartialResult, PortableProtocol, Task } from '#core';

/** What a thread is started with. A thread that replaces a dead one gets the same. */
export interface ThreadSetup {
  readonly protocol: PortableProtocol;
  /** In shared memory. */
  readonly set: ServerSet;
  /** This thread's own part of the budget. */
  readonly memory: MemoryBudget;
  /** The thread evaluates the `index`-th of `count` equal runs of batches. */
  readonly index: number;
  readonly count: number;
}

/** The cells of a query's shared `Int32Array`: a flag that stops the threads, and their progress. */
export const STOP = 0;
export const BATCHES_DONE = 1;

/** What a thread can be told to do, as the methods that it implements. */
export interface Commands {
  /** Hashes the set, and tells how many batches there are in all. */
  prepare(): Promise<number>;
  /** Evaluates this thread's batches. The first thread keeps its sums; the others return theirs. */
  fold(task: Task, control: Int32Array): Promise<PartialResult | undefined>;
  /** First thread: adds the others' sums and finishes. */
  finish(partials: readonly PartialResult[]): Promise<Outcome>;
  /** First thread: forgets a query that will not be finished. */
  discard(): Promise<void>;
}

/** One call of a command. */
export interface Call {
  readonly name: keyof Commands;
  readonly args: readonly unknown[];
}

/** A command's result. An error loses its class between threads, so it travels as data. */
export type Reply = { value: unknown } | { error: unknown; code?: string };
