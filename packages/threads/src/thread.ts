import { Piscina } from 'piscina';
import { PepsiError, type ErrorCode } from 'pepsi-psi/core';
import type { Call, Commands, Reply, ThreadSetup } from './commands.js';

/**
 * One worker thread, which is replaced if it dies.
 *
 * Each is a pool of its own, because a pool does not say which thread takes a task, and a thread
 * must get the same batches every time for its table and its cache to be of use.
 */
export class Thread {
  private pool?: Piscina<Call, Reply>;
  private closed = false;

  constructor(private readonly setup: ThreadSetup) {}

  async call<Name extends keyof Commands>(
    name: Name,
    ...args: Parameters<Commands[Name]>
  ): Promise<Awaited<ReturnType<Commands[Name]>>> {
    if (this.closed) throw new PepsiError('UNAVAILABLE', 'The threads have been closed.');
    const reply = await (this.pool ??= this.start()).run({ name, args }).catch(async (cause) => {
      await this.stop();
      throw new PepsiError('UNAVAILABLE', 'A thread died during the query.', { cause });
    });
    if ('value' in reply) return reply.value as Awaited<ReturnType<Commands[Name]>>;
    if (reply.code) throw new PepsiError(reply.code as ErrorCode, String(reply.error));
    // An unforeseen error may have left the thread's WebAssembly in any state.
    await this.stop();
    throw reply.error;
  }

  close(): Promise<void> {
    this.closed = true;
    return this.stop();
  }

  private async stop(): Promise<void> {
    const { pool } = this;
    this.pool = undefined;
    await pool?.destroy();
  }

  private start(): Piscina<Call, Reply> {
    const pool = new Piscina<Call, Reply>({
      filename: new URL('./worker.js', import.meta.url).href,
      workerData: this.setup,
      minThreads: 1,
      maxThreads: 1,
      recordTiming: false,
    });
    // A thread that fails while idle is replaced by the pool, and no query is lost.
    return pool.on('error', () => {});
  }
}
