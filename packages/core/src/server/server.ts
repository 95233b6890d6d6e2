import { checkKeys, PepsiError, type JsonObject } from 'pepsi-psi/backend';
import * as v from 'valibot';
import type { OperationCounts } from '../circuit/machine.js';
import { checksumOf, readEnvelope, writeEnvelope } from '../messages/envelope.js';
import { resolveProblem, type QueryOptions } from '../plan/options.js';
import type { Plan } from '../plan/plan.js';
import { solve } from '../plan/planner.js';
import { fingerprintOf, publish } from '../plan/published.js';
import { checkSignal, type RunOptions } from '../progress.js';
import { freshSeed } from '../random.js';
import { checkSecurity } from '../security.js';
import { partsOf } from '../set/data-source.js';
import { hasKeys } from '../set/key-source.js';
import type { ServerSet } from '../set/server-set.js';
import { integer, validate } from '../validate.js';
import type { Executor, MemoryBudget } from './executor.js';
import { inline } from './inline.js';

/** What a server is made from. */
export interface ServerOptions<Options = JsonObject> extends QueryOptions<Options> {
  /** The server's items, from `createServerSet`. */
  readonly set: ServerSet;
  /** The bound on the set's size that clients see. Default: the size, up to a power of two. */
  readonly serverSize?: number;
  /** Where the work is done. Default: on the calling thread. */
  readonly executor?: Executor;
  /** How much to keep in memory between queries. */
  readonly memory?: Partial<MemoryBudget>;
  /** Must be `true` to use a backend that is not secure, such as the mock. */
  readonly allowInsecureBackend?: boolean;
}

/** Options for one response. */
export interface RespondOptions extends RunOptions {
  /** Called once, with the operations that the response took. */
  readonly onOperations?: (counts: OperationCounts) => void;
}

/** One set, ready to answer one function for any number of clients. It never holds a secret key. */
export interface Server<Options = JsonObject> {
  /** The parameters in use. */
  readonly plan: Plan<Options>;
  /** The plan as a message, for `createClient`. Nothing in it is secret. */
  readonly publishedPlan: Uint8Array;

  /**
   * Answers a request. Calls that overlap are answered in turn.
   *
   * @throws {@link PepsiError} `MALFORMED_MESSAGE`, `MISMATCHED_MESSAGE` or `UNSUPPORTED_VERSION`
   * for bad bytes, after which the server answers as before; `ABORTED`; `UNAVAILABLE`.
   */
  respond(request: Uint8Array, options?: RespondOptions): Promise<Uint8Array>;

  /** Waits for the requests under way, then frees the workers and the cache. */
  close(): Promise<void>;
}

const memorySchema = v.strictObject({
  cacheBytes: v.optional(integer(0, Number.MAX_SAFE_INTEGER), 0),
  tableBytes: v.optional(integer(0, Number.MAX_SAFE_INTEGER), 2 ** 29),
});

/**
 * Plans for a set and hashes it.
 *
 * @example
 * ```ts
 * const set = createServerSet(['ann', 'bo', 'cy']);
 * const server = await createServer({ backend: seal, function: intersection, set });
 * const response = await server.respond(request);
 * ```
 * @throws {@link PepsiError} As `createPlan` does; `LIMIT_EXCEEDED` if the set is larger than
 * `serverSize`; `BACKEND_UNAVAILABLE` with the step that is missing.
 */
export async function createServer<Options>(
  options: ServerOptions<Options>,
): Promise<Server<Options>> {
  const { set, executor = inline, memory = {}, allowInsecureBackend, ...query } = options;
  checkKeys(query, QUERY_KEYS, 'a server');
  if (!hasKeys(set)) {
    throw new PepsiError('INVALID_OPTION', "A server's set must come from createServerSet.");
  }
  const { ids, labels, values, annotations, size } = set;
  const serverSize = query.serverSize ?? 2 ** Math.ceil(Math.log2(size));
  const problem = resolveProblem({ ...query, serverSize, ids, labels, values, annotations });
  const budget = validate(memorySchema, memory, 'the memory budget');
  if (size > serverSize) {
    throw new PepsiError(
      'LIMIT_EXCEEDED',
      `The set has ${size} items; serverSize is ${serverSize}.`,
    );
  }
  checkSecurity(problem.backend, allowInsecureBackend);
  if (problem.fn.check) {
    for await (const part of partsOf(set)) problem.fn.check(part, problem.setting);
  }

  const protocol = solve(problem);
  const { missing } = await problem.backend.status('server');
  if (missing !== undefined) throw new PepsiError('BACKEND_UNAVAILABLE', missing);
  const published = await publish(protocol);
  const fingerprint = fingerprintOf(protocol);
  const runner = await executor.open({ protocol, published, set, memory: budget });
  const length = protocol.plan.bytes.keys + protocol.plan.bytes.request;

  async function answer(request: Uint8Array, options: RespondOptions): Promise<Uint8Array> {
    checkSignal(options.signal);
    const { body } = await readEnvelope('request', request, { fingerprint, length });
    const requestName = checksumOf(request);
    const { outputs, operations } = await runner.run({ body, secret: freshSeed() }, options);
    options.onOperations?.(operations);
    return writeEnvelope('response', fingerprint, [requestName, ...outputs]);
  }

  let lastInLine: Promise<unknown> = Promise.resolve();
  let closing: Promise<void> | undefined;
  return {
    plan: protocol.plan as Plan<Options>,
    publishedPlan: published,
    async respond(request, options = {}) {
      checkKeys(options, ['signal', 'onProgress', 'onOperations'], 'respond');
      if (closing) throw new PepsiError('UNAVAILABLE', 'The server has been closed.');
      const response = lastInLine.then(() => answer(request, options));
      lastInLine = response.then(ignore, ignore);
      return response;
    },
    close: () => (closing ??= lastInLine.then(() => runner.close())),
  };
}

const QUERY_KEYS = [
  ...['backend', 'function', 'options', 'clientSize', 'serverSize', 'failureBits'],
  ...['circuitPrivacy', 'goal', 'pins', 'set', 'executor', 'memory', 'allowInsecureBackend'],
];

function ignore(): void {}
