import { setImmediate } from 'node:timers/promises';
import { Piscina } from 'piscina';
import { PepsiError, type RunOptions } from 'pepsi-psi/core';
import * as v from 'valibot';
import { allocate, checkSignal, integer, OUTPUT_BYTES, validate } from '#core';
import { threadsThatFit } from '#threads';
import type { OprfKey } from './key.js';
import { loadKeyed } from './keyed.js';
import { INPUT_BYTES, inputsOf, recordAt } from './records.js';
import evaluate, { type Task } from './worker.js';

/** How the PRF of many ids is computed. Progress is counted in ids. */
export interface PoolOptions extends RunOptions {
  /** Default: one for each core, within a container's limits. A few ids are not worth starting any. */
  readonly threads?: number;
}

const TASK_ROWS = 256;
/** A thread takes about as long to start as these take to evaluate. */
const ROWS_PER_THREAD = 1024;
const THREAD_BYTES = 5e7;

const optionsSchema = v.strictObject({
  threads: v.optional(integer(1, 1024)),
  signal: v.optional(v.instance(AbortSignal)),
  onProgress: v.optional(v.function()),
});

/**
 * Refuses, before any input is read, what would keep a {@link Pool} from working.
 *
 * @throws {@link PepsiError} `INVALID_OPTION` or `BACKEND_UNAVAILABLE`.
 */
export async function checkPool(options: PoolOptions): Promise<void> {
  validate(optionsSchema, options, 'the options of the oblivious PRF');
  await loadKeyed();
}

/** Evaluates the PRF for a known number of ids, on all cores. */
export class Pool {
  /** How many calls should be under way to keep every thread busy. */
  readonly width: number;
  readonly #threads?: Piscina<Task, Uint8Array>;
  readonly #secretKey: Uint8Array;
  #done = 0;

  constructor(
    key: OprfKey,
    private readonly total: number,
    private readonly options: PoolOptions,
  ) {
    const { threads = threadsThatFit(THREAD_BYTES) } = options;
    const count = Math.min(threads, Math.floor(total / ROWS_PER_THREAD));
    this.#secretKey = key.secretKey();
    this.width = count > 1 ? 2 * count : 1;
    if (count <= 1) return;
    const filename = new URL('./worker.js', import.meta.url).href;
    this.#threads = new Piscina<Task, Uint8Array>({
      filename,
      minThreads: count,
      maxThreads: count,
      // Each has its next task at hand while this thread seals labels.
      concurrentTasksPerWorker: 2,
      recordTiming: false,
    }).on('error', () => {});
  }

  /**
   * F of the ids with these keys, end to end.
   *
   * @throws {@link PepsiError} `ABORTED`, or `UNAVAILABLE` if a thread dies.
   */
  async outputsOf(keys: Uint32Array): Promise<Uint8Array> {
    const inputs = inputsOf(keys);
    const rows = inputs.length / INPUT_BYTES;
    const outputs = allocate(Uint8Array, rows * OUTPUT_BYTES);
    let next = 0;
    const takeTasks = async (): Promise<void> => {
      for (let task; (task = next++) * TASK_ROWS < rows;) {
        // A copy: a view would be posted with all of its buffer.
        const own = recordAt(inputs, TASK_ROWS * INPUT_BYTES, task).slice();
        outputs.set(await this.#run(own), task * TASK_ROWS * OUTPUT_BYTES);
        this.#done += own.length / INPUT_BYTES;
        this.options.onProgress?.({ done: this.#done, total: this.total });
      }
    };
    await Promise.all(Array.from({ length: this.width }, takeTasks));
    return outputs;
  }

  async close(): Promise<void> {
    await this.#threads?.destroy();
  }

  async #run(inputs: Uint8Array): Promise<Uint8Array> {
    checkSignal(this.options.signal);
    const task = { secretKey: this.#secretKey, inputs };
    if (!this.#threads) return setImmediate(task).then(evaluate);
    return this.#threads.run(task).catch((cause) => {
      throw new PepsiError('UNAVAILABLE', 'A thread died while it evaluated ids.', { cause });
    });
  }
}
