import * as v from 'valibot';
import { hasKeys, type ServerSet } from '#sets';
import type { PlanChoices } from '../plan/options.js';
import { TABLE_BYTES } from '../plan/problem.js';
import { functionSchema } from '../function/schema.js';
import { backendSchema, having, publishedPlanSchema } from '../schemas.js';
import { integer, validate } from '../validate.js';
import type { Executor, MemoryBudget } from './executor.js';
import { inline } from './inline.js';
import { defaultBudget } from './memory-limit.js';

/** What a server is made from. */
export interface ServerOptions<Options = unknown> extends PlanChoices<Options> {
  /** The server's items, from `createServerSet`. */
  readonly set: ServerSet;
  /** The bound on the set's size that clients see. Default: the size, up to a power of two. */
  readonly serverSize?: number;
  /**
   * The `publishedPlan` of an earlier server, to follow in place of planning. This is how stored
   * requests are answered after a restart or an upgrade. The plan fixes the function's options and
   * the privacy level, so **it must be the server's own copy**, and never come from a client. It
   * excludes every other choice but `backend` and `function`.
   */
  readonly plan?: Uint8Array;
  /** Where the work is done. Default: on the calling thread. */
  readonly executor?: Executor;
  /** How much to keep in memory between queries. */
  readonly memory?: Partial<MemoryBudget>;
  /**
   * Told, when the server is made, of each way in which its plan protects the set less than one would
   * expect. Default: `console.warn`.
   */
  readonly onWarning?: (message: string) => void;
  /** Must be `true` to use a backend that is not secure, such as the mock. */
  readonly allowInsecureBackend?: boolean;
}

const bytes = v.optional(integer(0, Number.MAX_SAFE_INTEGER));

/** Any part of a {@link MemoryBudget}. */
export const memorySchema: v.GenericSchema<Partial<MemoryBudget>> = v.strictObject({
  cacheBytes: bytes,
  tableBytes: bytes,
});

const executorSchema = having<Executor>('an executor, such as threads()', { open: 'function' });

const forThePlanner = v.optional(v.unknown());

const schema = v.strictObject({
  backend: backendSchema,
  function: functionSchema,
  set: v.custom<ServerSet>(hasKeys, 'expected a set from createServerSet'),
  plan: v.optional(publishedPlanSchema),
  executor: v.optional(executorSchema, inline),
  memory: v.pipe(
    v.optional(memorySchema, {}),
    v.transform(({ cacheBytes = 0, tableBytes = defaultBudget(TABLE_BYTES) }) => ({
      cacheBytes,
      tableBytes,
    })),
  ),
  allowInsecureBackend: v.optional(v.boolean()),
  onWarning: v.optional(
    v.custom<(message: string) => void>((x) => typeof x === 'function', 'expected a function'),
  ),
  options: forThePlanner,
  clientSize: forThePlanner,
  serverSize: forThePlanner,
  failureBits: forThePlanner,
  circuitPrivacy: forThePlanner,
  insecureSkipCodewordCheck: forThePlanner,
  matcher: forThePlanner,
  goal: forThePlanner,
  linkSpeed: forThePlanner,
  formatVersion: forThePlanner,
  pins: forThePlanner,
});

/** {@link ServerOptions}, checked except for what the planner checks. */
export type ServerSettings = v.InferOutput<typeof schema>;

/** @throws {@link PepsiError} `INVALID_OPTION`. */
export function checkServerOptions(options: unknown): ServerSettings {
  return validate(schema, options, "the server's options");
}
