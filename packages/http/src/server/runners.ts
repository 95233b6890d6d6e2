import type { Executor } from 'pepsi-psi/core';
import type { Job, Runner } from '#core';

/**
 * The open runners: at most one for each function, and all on one set. A plan therefore costs no
 * threads and no memory until it is used, and the budget holds however many plans there are.
 *
 * Calls must not overlap. The queue sees to that.
 */
export class Runners {
  private readonly open = new Map<Job, Runner>();

  constructor(private readonly executor: Executor) {}

  /** The job's runner, opened in place of those that it supersedes. */
  async for(job: Job): Promise<Runner> {
    const known = this.open.get(job);
    if (known) return known;
    await this.close(({ set, protocol }) => set !== job.set || protocol.fn === job.protocol.fn);
    const runner = await this.executor.open(job);
    this.open.set(job, runner);
    return runner;
  }

  /** Closes the runners of some jobs, or of all. */
  async close(which: (job: Job) => boolean = () => true): Promise<void> {
    for (const [job, runner] of this.open) {
      if (!which(job)) continue;
      this.open.delete(job);
      await runner.close();
    }
  }
}
