import { availableParallelism } from 'node:os';
import * as v from 'valibot';
import { PepsiError, type Executor, type RunOptions } from 'pepsi-psi/core';
import { checkSignal, integer, toPortable, validate, type Outcome, type Task } from '#core';
import { BATCHES_DONE, STOP } from './commands.js';
import { shareArray, shareSet } from './shared.js';
import { Thread } from './thread.js';

/** Options of {@link threads}. */
export interface ThreadOptions {
  /** How many worker threads. Default: one for each core. */
  readonly count?: number;
}

const optionsSchema = v.strictObject({ count: v.optional(integer(1, 1024), availableParallelism) });

const PROGRESS_MILLISECONDS = 100;

/**
 * An executor that gives each worker thread an equal share of every query, and keeps the calling
 * thread free. The threads end with the server's `close`; idle ones do not keep a process alive.
 *
 * The backend and the function need a `source`, as all the built-in ones have.
 *
 * @example
 * ```ts
 * const server = await createServer({ backend: seal, function: intersection, set, executor: threads() });
 * ```
 */
export function threads(options: ThreadOptions = {}): Executor {
  const { count } = validate(optionsSchema, options, 'the options of threads');
  return {
    async open({ protocol, published, set, memory }) {
      const setup = {
        protocol: toPortable(protocol, published),
        set: shareSet(set, protocol.fn.reads),
        memory: { cacheBytes: memory.cacheBytes / count, tableBytes: memory.tableBytes / count },
        count,
      };
      const team = Array.from({ length: count }, (_, index) => new Thread({ ...setup, index }));
      const close = async (): Promise<void> => {
        await Promise.all(team.map((thread) => thread.stop()));
      };
      try {
        const [batchCount] = await allFinished(team.map((thread) => thread.call('prepare')));
        return { run: (task, options) => run(team, batchCount, task, options), close };
      } catch (error) {
        await close();
        throw error;
      }
    },
  };
}

async function run(
  team: readonly Thread[],
  total: number,
  { body, secret }: Task,
  { signal, onProgress }: RunOptions,
): Promise<Outcome> {
  checkSignal(signal);
  const task = { body: shareArray(body), secret };
  const control = new Int32Array(new SharedArrayBuffer(8));
  const stop = (): void => void Atomics.store(control, STOP, 1);
  const report = (): void => onProgress?.({ done: Atomics.load(control, BATCHES_DONE), total });
  const timer = setInterval(report, PROGRESS_MILLISECONDS);
  signal?.addEventListener('abort', stop);
  try {
    const folds = team.map((thread) => thread.call('fold', task, control));
    for (const fold of folds) fold.catch(stop);
    const partials = await allFinished(folds);
    report();
    checkSignal(signal);
    return await team[0].call(
      'finish',
      partials.filter((partial) => partial !== undefined),
    );
  } catch (error) {
    await team[0].call('discard').catch(() => {});
    checkSignal(signal);
    throw error;
  } finally {
    clearInterval(timer);
    signal?.removeEventListener('abort', stop);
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
