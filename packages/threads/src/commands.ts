import type { MemoryBudget, ServerSet } from 'pepsi-psi/core';
import type { BatchRange, Kept, Outcome, PartialResult, PortableProtocol, Room, Task } from '#core';
import type { Share } from './shares.js';

/** What a thread is started with. A thread that replaces a dead one gets the same. */
export interface ThreadSetup {
  readonly protocol: PortableProtocol;
  /** In shared memory. */
  readonly set: ServerSet;
  /** This thread's own part of the budget. */
  readonly memory: MemoryBudget;
}

/** What a thread found that it has to do. Threads whose sums are added must have found the same. */
export interface Workload {
  /** How many batches there are in all. */
  readonly batchCount: number;
  /** How many of them one thread can keep hashed. */
  readonly windowBatches: number;
  /** Whether threads lay the table out together. */
  readonly isPooled: boolean;
  /** The text of the function's batch step, as the thread imported it. */
  readonly batchStep: string;
}

/**
 * The cells of a fold's shared `Int32Array`: a flag that stops the threads, their progress, and from
 * there on the claims on each stretch between two threads.
 */
export const STOP = 0;
export const BATCHES_DONE = 1;
export const CLAIMS = 2;

/**
 * What a thread can be told to do, as the methods that it implements. A thread works on one task at
 * a time, and keeps that task's keys and sums until it is given another or told to discard it.
 */
export interface Commands {
  /** Loads the library and counts the set's bins. */
  open(): Promise<Workload>;
  /** Gives the table's window and the cache to these batches. */
  hold(range: BatchRange): Promise<void>;
  /** Shared memory for these batches, if so many threads' budgets allow it. */
  allocate(range: BatchRange, threads: number): Promise<Room | undefined>;
  /** Gives up the table's window, and writes one part of a room. */
  fill(room: Room, part: number, parts: number): Promise<void>;
  /** Takes a room that all have filled as the table's window. */
  adopt(room: Room): Promise<void>;
  /** Gives up the cache, and perhaps the table's window. */
  rest(keep: Kept): Promise<void>;
  /** Loads the task's keys, ahead of their use. */
  begin(task: Task): Promise<void>;
  /** Adds batches to the task's sums. */
  fold(task: Task, share: Share, control: Int32Array): Promise<void>;
  /** Adds sums from elsewhere to the task's. */
  absorb(task: Task, partials: readonly PartialResult[]): Promise<void>;
  /** Hands over the task's sums. */
  take(task: Task): Promise<PartialResult>;
  /** Turns the task's sums into a response. */
  finish(task: Task): Promise<Outcome>;
  /** Frees the keys and sums of the task at hand. */
  discard(): Promise<void>;
}

/** One call of a command. */
export interface Call {
  readonly name: keyof Commands;
  readonly args: readonly unknown[];
}

/** A command's result. An error loses its class between threads, so it travels as data. */
export type Reply = { value: unknown } | { error: unknown; code?: string };
