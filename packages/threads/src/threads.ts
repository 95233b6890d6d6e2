import * as v from 'valibot';
import type { Executor } from 'pepsi-psi/core';
import { integer, toPortable, validate } from '#core';
import { shareArray, shareSet } from './shared.js';
import { Team } from './team.js';
import { defaultThreads } from './thread-count.js';

/** Options of {@link threads}. */
export interface ThreadOptions {
  /** How many worker threads. Default: one for each core, within a container's limits. */
  readonly count?: number;
}

const counts = new WeakMap<Executor, number>();

const optionsSchema = v.strictObject({
  count: v.optional(integer(1, 1024), defaultThreads),
});

/**
 * An executor that shares every query among worker threads, and keeps the calling
 * thread free. The threads end with the server's `close`; idle ones do not keep a process alive.
 *
 * The backend and the function need a `source`, as all the built-in ones have.
 *
 * @example
 * ```ts
 * import { simd } from 'pepsi-psi/backend-simd';
 * import { createClient, createServer, createServerSet } from 'pepsi-psi/core';
 * import { intersection } from 'pepsi-psi/intersection';
 * import { threads } from 'pepsi-psi/threads';
 *
 * const set = createServerSet([2, 3, 5, 7], { ids: 'uint32' });
 * const both = { backend: simd, function: intersection };
 * const server = await createServer({ ...both, set, executor: threads({ count: 2 }) });
 * const client = await createClient({ ...both, plan: server.publishedPlan });
 * const query = await client.query([1, 2]);
 * console.log(await query.decode(await server.respond(query.request))); // [ 2 ]
 * await server.close();
 * ```
 */
export function threads(options: ThreadOptions = {}): Executor {
  const { count } = validate(optionsSchema, options, 'the options of threads');
  const executor: Executor = {
    name: 'threads',
    async open({ protocol, published, set, memory }) {
      const shared = shareSet(set, protocol.fn.reads);
      const team = new Team(
        { protocol: toPortable(protocol, published), set: shared, memory },
        count,
      );
      try {
        const everything = { start: 0, end: (await team.open()).batchCount };
        await team.hold(everything);
        return {
          async run({ body, secret }, options) {
            const task = { body: shareArray(body), secret };
            try {
              await team.fold(task, everything, options);
              return await team.finish(task);
            } finally {
              await team.discard();
            }
          },
          rest: (keep) => team.rest(keep),
          close: () => team.close(),
        };
      } catch (error) {
        await team.close();
        throw error;
      }
    },
  };
  counts.set(executor, count);
  return executor;
}

/** How many threads an executor starts for each plan, if {@link threads} made it. */
export function threadsOf(executor: Executor): number | undefined {
  return counts.get(executor);
}
