import { createServer, type RespondOptions } from 'pepsi-psi/core';
import type { Server, ServerOptions } from 'pepsi-psi/core';
import { fingerprintIn, type Job, type Runner } from '#core';

/** One plan that the server made. It holds no set, and so outlasts updates. */
export class Offering {
  server!: Server;
  /** The plan's fingerprint, in hexadecimal. */
  fingerprint!: string;
  /** What an executor needs besides a set. */
  job!: Omit<Job, 'set'>;
  /** What the operator should know if it is offered. */
  warnings: string[] = [];
  private runner?: Runner;

  /** Plans as `createServer` does, but starts no worker and hashes nothing. */
  static async make(options: ServerOptions): Promise<Offering> {
    const made = new Offering();
    made.server = await createServer({ ...options, ...made.hooks() });
    made.fingerprint = fingerprintIn('plan', made.server.publishedPlan);
    return made;
  }

  /** The exact length of a request. */
  get requestBytes(): number {
    const { keys, request } = this.server.plan.bytes;
    return keys + request;
  }

  /** Answers on a runner of this plan. Calls must not overlap, which the queue sees to. */
  respond(runner: Runner, request: Uint8Array, options: RespondOptions): Promise<Uint8Array> {
    this.runner = runner;
    return this.server.respond(request, options).finally(() => (this.runner = undefined));
  }

  private hooks(): Pick<ServerOptions, 'executor' | 'onWarning'> {
    const standIn: Runner = {
      run: (task, options) => this.runner!.run(task, options),
      rest: async () => {},
      close: async () => {},
    };
    const open = async (job: Job): Promise<Runner> => {
      this.job = { ...job, set: undefined } as Omit<Job, 'set'>;
      return standIn;
    };
    return { executor: { name: 'shared', open }, onWarning: (text) => this.warnings.push(text) };
  }
}
