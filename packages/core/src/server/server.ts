import { checkKeys, PepsiError } from 'pepsi-psi/backend';
import type { OperationCounts } from '../circuit/machine.js';
import type { Checked } from '../function/typing.js';
import { checksumOf, nameOf, readEnvelope, writeEnvelope } from '../messages/envelope.js';
import type { Plan } from '../plan/plan.js';
import { publish, stampOf } from '../planner/published.js';
import { checkSignal, type RunOptions } from '../progress.js';
import { freshSeed, masksFrom } from '../random.js';
import { checkSecurity } from '../security.js';
import { checkServerOptions, type ServerOptions } from './options.js';
import { protocolFor } from './planning.js';

/** Options for one response. */
export interface RespondOptions extends RunOptions {
  /** Called once, with the operations that the response took. */
  readonly onOperations?: (counts: OperationCounts) => void;
  /**
   * Takes the server's own result, and is awaited before the response is returned. It is required for a
   * function that has one, such as `shares`, and never called for another.
   */
  readonly onResult?: (result: unknown, responseId: string) => void | Promise<void>;
}

/** One set, ready to answer one function for any number of clients. It never holds a secret key. */
export interface Server<Options = unknown> {
  /** The parameters in use. */
  readonly plan: Plan<Options>;
  /** The plan as a message, for `createClient`. Nothing in it is secret. */
  readonly publishedPlan: Uint8Array<ArrayBuffer>;

  /**
   * Answers a request. Calls that overlap are answered in turn.
   *
   * @throws {@link PepsiError} `MALFORMED_MESSAGE`, `MISMATCHED_MESSAGE` or `UNSUPPORTED_VERSION`
   * for bad bytes, after which the server answers as before; `ABORTED`; `UNAVAILABLE`.
   */
  respond(request: Uint8Array, options?: RespondOptions): Promise<Uint8Array<ArrayBuffer>>;

  /** Waits for the requests under way, then frees the workers and the cache. */
  close(): Promise<void>;
}

/**
 * Plans for a set and hashes it.
 *
 * @example
 * ```ts
 * import { simd } from 'pepsi-psi/backend-simd';
 * import { createClient, createServer, createServerSet } from 'pepsi-psi/core';
 * import { intersection } from 'pepsi-psi/intersection';
 *
 * const set = createServerSet(['ann', 'bo', 'cy']);
 * const both = { backend: simd, function: intersection };
 * const server = await createServer({ ...both, set });
 *
 * // The client's side, which needs only bytes from the server.
 * const client = await createClient({ ...both, plan: server.publishedPlan });
 * const query = await client.query(['bo', 'di']);
 * const response = await server.respond(query.request);
 * console.log(await query.decode(response)); // [ 'bo' ]
 * await server.close();
 * ```
 * @throws {@link PepsiError} As `createPlan` does; `LIMIT_EXCEEDED` if the set is larger than
 * `serverSize`; `MISMATCHED_MESSAGE` if `plan` does not suit the set, the function or the backend;
 * `BACKEND_UNAVAILABLE` with the step that is missing.
 */
export async function createServer<Options, Declared = unknown, Given = object>(
  options: ServerOptions<Options> & Checked<Declared, Given>,
): Promise<Server<Options>> {
  const {
    set,
    executor,
    memory,
    allowInsecureBackend,
    onWarning = console.warn,
    ...planning
  } = checkServerOptions(options);
  checkSecurity(planning.backend, allowInsecureBackend);
  const protocol = { ...(await protocolFor(set, planning, memory)), tableKey: freshSeed() };
  const { missing } = await protocol.backend.status('server');
  if (missing !== undefined) throw new PepsiError('BACKEND_UNAVAILABLE', missing);
  for (const warning of protocol.warnings) onWarning(warning);
  const published = await publish(protocol);
  const stamp = stampOf(protocol);
  const runner = await executor.open({ protocol, published, set, memory });
  const { plan, fn } = protocol;
  const length = plan.bytes.keys + plan.bytes.request;

  async function answer(
    request: Uint8Array,
    options: RespondOptions,
  ): Promise<Uint8Array<ArrayBuffer>> {
    checkSignal(options.signal);
    const { body } = await readEnvelope('request', request, { ...stamp, length });
    const requestName = checksumOf(request);
    const secret = freshSeed();
    const { outputs, operations } = await runner.run({ body, secret }, options);
    options.onOperations?.(operations);
    const response = await writeEnvelope('response', stamp, [requestName, ...outputs]);
    if (fn.serverResult) {
      const context = { ...plan, random: masksFrom(secret), responseId: nameOf(response) };
      await options.onResult!(fn.serverResult(context), context.responseId);
    }
    return response;
  }

  let lastInLine: Promise<unknown> = Promise.resolve();
  let closing: Promise<void> | undefined;
  return {
    plan: plan as Plan<Options>,
    publishedPlan: published,
    async respond(request, options = {}) {
      checkKeys(options, ['signal', 'onProgress', 'onOperations', 'onResult'], 'respond');
      if (fn.serverResult && typeof options.onResult !== 'function') {
        const message = `${fn.name} has a result for the server, so respond needs onResult.`;
        throw new PepsiError('INVALID_OPTION', message);
      }
      if (closing) throw new PepsiError('UNAVAILABLE', 'The server has been closed.');
      const response = lastInLine.then(() => answer(request, options));
      lastInLine = response.then(ignore, ignore);
      return response;
    },
    close: () => (closing ??= lastInLine.then(() => runner.close())),
  };
}

function ignore(): void {}
