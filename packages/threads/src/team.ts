import { PepsiError, type RunOptions } from 'pepsi-psi/core';
import {
  checkSignal,
  type BatchRange,
  type Kept,
  type Outcome,
  type PartialResult,
  type Task,
} from '#core';
import { BATCHES_DONE, CLAIMS, STOP, type ThreadSetup, type Workload } from './commands.js';
import { sharesOf, type Share } from './shares.js';
import { Thread } from './thread.js';

const PROGRESS_MILLISECONDS = 100;

/**
 * Threads that share the work on one set under one plan. The first gathers the sums. Await each
 * call before the next, and give tasks a body in shared memory, or every call copies it.
 */
export class Team {
  private readonly threads: readonly Thread[];
  private workload?: Workload;
  /** The range that the threads last laid out together. */
  private pooled?: BatchRange;

  /** @param setup - With the memory budget of the whole team. */
  constructor({ memory, ...setup }: ThreadSetup, count: number) {
    const share = { cacheBytes: memory.cacheBytes / count, tableBytes: memory.tableBytes / count };
    this.threads = Array.from({ length: count }, () => new Thread({ ...setup, memory: share }));
  }

  /** Starts the threads. */
  async open(): Promise<Workload> {
    const [workload] = await allFinished(this.threads.map((thread) => thread.call('open')));
    return (this.workload = workload);
  }

  /** Readies the threads for the range that they will fold in every query. */
  async hold(range: BatchRange): Promise<void> {
    await this.pool(range);
    await allFinished(this.share(range).map(([thread, part]) => thread.call('hold', part.reach)));
  }

  /** Frees memory between tasks. A thread that fails to has ended, which frees it too. */
  async rest(keep: Kept): Promise<void> {
    if (keep === 'nothing') this.pooled = undefined;
    await Promise.allSettled(this.threads.map((thread) => thread.call('rest', keep)));
  }

  /** Has the first thread load a task's keys, ahead of their use. */
  begin(task: Task): Promise<void> {
    return this.threads[0].call('begin', task);
  }

  /** Adds a range of batches to a task's sums. After a failure, {@link Team.discard} them. */
  async fold(task: Task, range: BatchRange, { signal, onProgress }: RunOptions): Promise<void> {
    checkSignal(signal);
    await this.pool(range);
    checkSignal(signal);
    const control = new Int32Array(new SharedArrayBuffer(4 * (CLAIMS + this.threads.length)));
    const total = range.end - range.start;
    const stop = (): void => void Atomics.store(control, STOP, 1);
    const report = (): void => onProgress?.({ done: Atomics.load(control, BATCHES_DONE), total });
    // Thrown from a timer, the callback's error would end the process.
    let thrown: { readonly error: unknown } | undefined;
    const timer = setInterval(() => {
      try {
        report();
      } catch (error) {
        thrown ??= { error };
        stop();
      }
    }, PROGRESS_MILLISECONDS);
    signal?.addEventListener('abort', stop);
    try {
      const folds = this.share(range).map(async ([thread, part], index) => {
        if (index > 0 && part.reach.start === part.reach.end) return [];
        await thread.call('fold', task, part, control);
        return index > 0 ? [await thread.call('take', task)] : [];
      });
      for (const fold of folds) fold.catch(stop);
      const partials = (await allFinished(folds)).flat();
      if (thrown) throw thrown.error;
      report();
      checkSignal(signal);
      await this.absorb(task, partials);
    } catch (error) {
      checkSignal(signal);
      throw thrown ? thrown.error : error;
    } finally {
      clearInterval(timer);
      signal?.removeEventListener('abort', stop);
    }
  }

  /** Adds sums from elsewhere to a task's. */
  async absorb(task: Task, partials: readonly PartialResult[]): Promise<void> {
    if (partials.length > 0) await this.threads[0].call('absorb', task, partials);
  }

  /** Hands over a task's sums. Its keys stay loaded. */
  take(task: Task): Promise<PartialResult> {
    return this.threads[0].call('take', task);
  }

  /** Turns a task's sums into a response. */
  finish(task: Task): Promise<Outcome> {
    return this.threads[0].call('finish', task);
  }

  /** Frees the keys and sums of the task at hand. */
  async discard(): Promise<void> {
    await Promise.allSettled(this.threads.map((thread) => thread.call('discard')));
  }

  /** Ends the threads, for good. */
  async close(): Promise<void> {
    await Promise.all(this.threads.map((thread) => thread.close()));
  }

  /** Has the threads lay out a range together, where that saves work. Else each lays out its own. */
  private async pool(range: BatchRange): Promise<void> {
    const { threads, workload, pooled } = this;
    const isAtHand = pooled && pooled.start <= range.start && range.end <= pooled.end;
    if (!workload?.isPooled || threads.length === 1 || isAtHand) return;
    this.pooled = undefined;
    const room = await threads[0].call('allocate', range, threads.length);
    if (room === undefined) return;
    await allFinished(threads.map((thread, at) => thread.call('fill', room, at, threads.length)));
    await allFinished(threads.map((thread) => thread.call('adopt', room)));
    this.pooled = range;
  }

  private share(range: BatchRange): [Thread, Share][] {
    const shares = sharesOf(range, this.threads.length, this.workload?.windowBatches ?? 0);
    return shares.map((share, index) => [this.threads[index], share]);
  }
}

/** Waits for every thread, so that none is still busy, and then throws the cause of any failure. */
async function allFinished<T>(calls: readonly Promise<T>[]): Promise<T[]> {
  for (const result of await Promise.allSettled(calls)) {
    if (result.status === 'fulfilled') continue;
    const error: unknown = result.reason;
    if (!(error instanceof PepsiError && error.code === 'ABORTED')) throw error;
  }
  return Promise.all(calls);
}
