import { availableParallelism } from 'node:os';
import * as v from 'valibot';
import type { Executor } from 'pepsi-psi/core';
import { integer, toPortable, validate } from '#core';
import { shareArray, shareSet } from './shared.js';
import { Team } from './team.js';

/** Options of {@link threads}. */
export interface ThreadOptions {
  /** How many worker threads. Default: one for each core. */
  readonly count?: number;
}

const optionsSchema = v.strictObject({ count: v.optional(integer(1, 1024), availableParallelism) });

/**
 * An executor that shares every query among worker threads, and keeps the calling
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
          close: () => team.close(),
        };
      } catch (error) {
        await team.close();
        throw error;
      }
    },
  };
}
