import * as v from 'valibot';
import { integer, validate } from '#core';
import type { Case, Row } from '../cases.js';
import { checkSchema, type FunctionCheck, type Settings } from '../options.js';

/**
 * What {@link checkLeaks} tests. The options of {@link checkFunction} serve here too, so one definition
 * does for both. Those about the backend and the right result are passed over.
 */
export interface LeakCheck<Options, Input, Result> extends FunctionCheck<Options, Input, Result> {
  /**
   * All that the client may learn, computed in the clear. Default: its result. A function whose result
   * is random needs this: a noisy count may show the true count, and shares nothing.
   */
  readonly reveals?: (given: Case<Options, Input>) => unknown;
  /** More sets to compare for one client, where the built-in changes seldom keep the result. */
  readonly variants?: (given: Case<Options, Input>) => readonly (readonly Row[])[];
  /** The most distinct ids of the server. Default 6. */
  readonly serverSize?: number;
  /** The most distinct ids of the client. Default 6. */
  readonly clientSize?: number;
  /** How many clients to try, under each kind of plan. Default 1. */
  readonly runs?: number;
  /** The responses from each set, from 64. More find smaller differences. Default 64. */
  readonly responses?: number;
}

/** A {@link LeakCheck} with its defaults filled in. */
export type LeakSettings<Options, Input, Result> = Settings<Options, Input, Result> &
  LeakCheck<Options, Input, Result> & { readonly responses: number };

const schema = v.strictObject({
  ...checkSchema.entries,
  reveals: v.optional(v.function()),
  variants: v.optional(v.function()),
  ids: v.optional(checkSchema.entries.ids.wrapped, 'uint32'),
  serverSize: v.optional(integer(1, 64), 6),
  clientSize: v.optional(integer(1, 64), 6),
  runs: v.optional(integer(1, 2 ** 16), 1),
  responses: v.optional(integer(64, 2 ** 14), 64),
});

/** @throws {@link PepsiError} `INVALID_OPTION`. */
export function settleLeaks<Options, Input, Result>(
  check: LeakCheck<Options, Input, Result>,
): LeakSettings<Options, Input, Result> {
  return validate(schema, check, 'the options of checkLeaks') as LeakSettings<
    Options,
    Input,
    Result
  >;
}
