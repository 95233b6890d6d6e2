import { checkKeys, createClient, oprfKeyOf, PepsiError } from 'pepsi-psi/core';
import type {
  Client,
  ClientOptions,
  Declares,
  EvaluatedIds,
  Id,
  OptionsArgument,
  Plan,
  Query,
  QueryOptions,
  ResultFor,
  Takes,
} from 'pepsi-psi/core';
import * as v from 'valibot';
import {
  fingerprintIn,
  FORMAT_VERSION,
  functionSchema,
  integer,
  listIds,
  MAX_PLAN_BYTES,
  querySize,
  Speller,
  validate,
} from '#core';
import type { Balances } from '../clients/budget.js';
import { tokenSchema } from '../token.js';
import { accepting, FIELDS, MESSAGE_TYPE, ROUTES } from '../wire.js';
import { budgetErrorOf, readBalances } from './budgets.js';
import { runFirstRound } from './first-round.js';
import { sendAndPoll } from './polling.js';
import { resending } from './resend.js';
import { Transport, type Call, type Reply } from './transport.js';

/** Options of {@link connect}. */
export interface ConnectOptions<Options = unknown, Input = unknown, Result = unknown> extends Omit<
  ClientOptions<Options, Input, Result>,
  'plan'
> {
  /** The server's bearer token. */
  readonly token?: string | undefined;
  /**
   * Asks as if there were at least this many ids. The server sees which of its plans a query uses,
   * and by default that is the smallest that fits. A size above all of its plans is refused.
   */
  readonly clientSize?: number;
  /**
   * How long to go on trying to reach a server that has accepted a query. Default 20. With 0, a lost
   * connection fails the query.
   */
  readonly retrySeconds?: number;
  /**
   * For a set behind an oblivious PRF: whether the ids to evaluate are padded to the plan's size.
   * Without that a budget counts only the real ones, and the server sees their number. Default `true`.
   */
  readonly oprfPadding?: boolean;
  /** Replaces the global `fetch`. */
  readonly fetch?: typeof fetch;
  /** Stops the connecting. Each query takes a signal of its own. */
  readonly signal?: AbortSignal;
}

/** The outcome of one query. */
export interface Answer<Options = unknown, Result = unknown> {
  /** What the function returns. */
  readonly result: Result;
  /** The plan that the query followed. */
  readonly plan: Plan<Options>;
  /** The time from request bytes to response bytes, if the server reported it. */
  readonly serverSeconds?: number;
  /** The time that the request waited for its turn, if the server reported it. */
  readonly queueSeconds?: number;
  /** The kernel that evaluated, if the server's backend has several. */
  readonly kernel?: string;
}

/** One function of one server. It holds no socket and no secret, so there is nothing to close. */
export interface Connection<Options = unknown, Input = unknown, Result = unknown> {
  /** The first plan fetched. Its `options`, `ids` and `annotations` hold for every query. */
  readonly plan: Plan<Options>;

  /**
   * Encrypts the ids under new keys, sends one request, and decrypts the response. If the server has
   * changed its plan meanwhile, this fetches the new one and starts again. `onProgress` follows the
   * encryption. A lost connection is made again, and costs no second evaluation. If the set is behind
   * an oblivious PRF, the round with that comes first.
   *
   * @throws {@link PepsiError} A {@link BudgetError}, or another refusal of the server's (`FORBIDDEN`,
   * `LIMIT_EXCEEDED`, `UNAVAILABLE`);
   * `MISMATCHED_MESSAGE` if the new plan would answer another question; or as `Client.query` does.
   */
  query(
    ids: Iterable<Id>,
    options?: Omit<QueryOptions<Input>, 'evaluated'>,
  ): Promise<Answer<Options, Result>>;

  /** Where this client's budgets stand. A budget that it does not have is left out. */
  budgets(): Promise<Balances>;
}

/** The {@link Connection} of a function whose type says what it {@link Takes}, as every built-in one does. */
export interface TypedConnection<Options, Input, Result, NeedsInput> extends Omit<
  Connection<Options, Input, Result>,
  'query'
> {
  /** As {@link Connection.query}. Ids come back with the type that they had, and a required input is demanded. */
  query<Given extends Id = Id, Keys extends PropertyKey = never>(
    ids: Iterable<Given>,
    ...options: OptionsArgument<Omit<QueryOptions<Input>, 'evaluated'>, NeedsInput, Keys>
  ): Promise<Answer<Options, ResultFor<Result, Given>>>;
}

const optionsSchema = v.strictObject({
  backend: v.unknown(),
  function: functionSchema,
  token: v.optional(tokenSchema),
  clientSize: v.optional(integer(0, 2 ** 24)),
  minFailureBits: v.optional(v.unknown()),
  allowInsecureBackend: v.optional(v.unknown()),
  retrySeconds: v.optional(v.pipe(v.number(), v.minValue(0))),
  oprfPadding: v.optional(v.boolean()),
  fetch: v.optional(v.function()),
  signal: v.optional(v.instance(AbortSignal)),
});

/** One retry covers an update. A second covers another during the first. */
const ATTEMPTS = 3;

/**
 * Fetches a server's plan for a function, and checks it against the client's security floor.
 *
 * @example
 * ```ts
 * import { simd } from 'pepsi-psi/backend-simd';
 * import { createServerSet } from 'pepsi-psi/core';
 * import { serve } from 'pepsi-psi/http';
 * import { connect } from 'pepsi-psi/http/client';
 * import { intersection } from 'pepsi-psi/intersection';
 *
 * const set = createServerSet([2, 3, 5, 7], { ids: 'uint32' });
 * const server = await serve({ backend: simd, set, allow: [intersection], port: 0 });
 *
 * const connection = await connect(server.url, { backend: simd, function: intersection });
 * console.log((await connection.query([1, 2, 3])).result); // [ 2, 3 ]
 * await server.close();
 * ```
 * @throws {@link PepsiError} `UNAVAILABLE`, `FORBIDDEN`, or as `createClient` does.
 */
export function connect<Options, Input, Result, NeedsInput = unknown>(
  url: string | URL,
  options: ConnectOptions<Options, Input, Result> & {
    readonly function: object & Declares<Takes<unknown, NeedsInput>>;
  },
): Promise<
  unknown extends NeedsInput
    ? Connection<Options, Input, Result>
    : TypedConnection<Options, Input, Result, NeedsInput>
>;
export async function connect<Options, Input, Result>(
  url: string | URL,
  options: ConnectOptions<Options, Input, Result>,
): Promise<Connection<Options, Input, Result>> {
  validate(optionsSchema, options, 'the options of connect');
  const { token, fetch, signal, clientSize = 0, retrySeconds = 20, oprfPadding, ...rest } = options;
  const transport = new Transport(url, token, fetch);
  const route = (path: string): string =>
    path.replace(':name', encodeURIComponent(options.function.name));

  /** A checked plan, and the client sizes for which the server has one. */
  interface Fetched {
    readonly client: Client<Options, Input, Result>;
    readonly fingerprint: string;
    readonly sizes: readonly number[];
    /** 0 if the server takes no tickets. */
    readonly resultSeconds: number;
  }

  /** The last plan that came for each size. It is not checked again if it comes again. */
  const checked = new Map<number, Pick<Fetched, 'client' | 'fingerprint'>>();

  async function fetchPlan(size: number | undefined, signal?: AbortSignal): Promise<Fetched> {
    const path = route(ROUTES.plan) + (size === undefined ? '' : `?clientSize=${size}`);
    const { body, headers } = await transport.call({
      path,
      headers: { accept: accepting(FORMAT_VERSION) },
      maxBytes: MAX_PLAN_BYTES,
      signal,
    });
    const fingerprint = fingerprintIn('plan', body);
    const known = [...checked.values()].find((each) => each.fingerprint === fingerprint);
    const client = known?.client ?? (await createClient({ ...rest, plan: body }));
    checked.set(client.plan.clientSize, { client, fingerprint });
    const listed = headers.get(FIELDS.clientSizes)?.match(/\d{1,8}/g) ?? [];
    const sizes = [client.plan.clientSize, ...listed.map(Number)].sort((a, b) => a - b);
    const resultSeconds = Number(headers.get(FIELDS.resultSeconds)) || 0;
    return { client, fingerprint, sizes, resultSeconds };
  }

  const resend = (
    attempt: () => Promise<Reply>,
    { signal }: Pick<Call, 'signal'>,
  ): Promise<Reply> => (retrySeconds > 0 ? resending(attempt, signal) : attempt());

  function send(query: Call, resultSeconds: number): Promise<Reply> {
    if (resultSeconds > 0) {
      const path = route(ROUTES.result);
      const polling = { path, resultSeconds, retrySeconds };
      return resend(() => sendAndPoll(transport, query, polling), query);
    }
    // Interim responses keep Node's fetch from giving up on the headers after 300 s.
    const headers = { ...query.headers, prefer: 'processing' };
    return resend(() => transport.call({ ...query, headers }), query);
  }

  let latest = await fetchPlan(undefined, signal);
  const { plan } = latest.client;
  const speller = await Speller.load(plan);
  const largest = Math.max(...latest.sizes);
  if (clientSize > largest) {
    const message = `The server takes at most ${largest} ids in a query, so none can pass for ${clientSize}.`;
    throw new PepsiError('LIMIT_EXCEEDED', message);
  }

  /** The smallest plan for so many ids. Only one of the server's own sizes is ever sent to it. */
  async function planFor(count: number, stale: boolean, signal?: AbortSignal): Promise<Fetched> {
    let found = stale ? await fetchPlan(undefined, signal) : latest;
    // Past the largest size, the client refuses by itself and names that limit.
    const size = found.sizes.find((size) => size >= count) ?? found.sizes.at(-1);
    if (size !== found.client.plan.clientSize) found = await fetchPlan(size, signal);
    checkSameQuestion(plan, found.client.plan);
    return (latest = found);
  }

  return {
    plan,
    budgets: () => readBalances(transport),
    async query(source, options = {}) {
      checkKeys(options, ['input', 'normalize', 'signal', 'onProgress'], 'a query');
      const ids = listIds(source);
      const spelled = speller.preview(ids, options.normalize);
      const count = Math.max(clientSize, querySize(plan, rest.function, spelled));
      // The key is among the annotations, which cannot change, so one round serves every attempt.
      let evaluated: EvaluatedIds | undefined;
      for (let attempt = 1; ; attempt++) {
        // A remembered limit may have been raised since.
        const stale = attempt > 1 || count > Math.max(...latest.sizes);
        const { client, fingerprint, resultSeconds } = await planFor(count, stale, options.signal);
        const headers = { 'content-type': MESSAGE_TYPE, [FIELDS.plan]: fingerprint };
        let query: Query<Result>;
        let reply: Reply;
        try {
          if (oprfKeyOf(plan) !== undefined && !evaluated) {
            client.rehearse(ids, options);
            const evaluate = (call: Omit<Call, 'path'>): Promise<Reply> =>
              resend(() => transport.call({ ...call, path: route(ROUTES.oprf), headers }), call);
            const blinding = { padding: oprfPadding, signal: options.signal };
            evaluated = await runFirstRound(evaluate, client, spelled, blinding);
          }
          query = await client.query(ids, { ...options, evaluated });
          reply = await send(
            {
              path: route(ROUTES.query),
              headers,
              body: query.request,
              maxBytes: client.plan.bytes.response,
              signal: options.signal,
            },
            resultSeconds,
          );
        } catch (error) {
          if ((error as PepsiError).code === 'MISMATCHED_MESSAGE' && attempt < ATTEMPTS) continue;
          throw budgetErrorOf(error) ?? error;
        }
        // A failure to decrypt is never retried: a retry would tell the server of it.
        return {
          result: await query.decode(reply.body),
          plan: client.plan,
          serverSeconds: secondsOf('respond', reply),
          queueSeconds: secondsOf('queue', reply),
          kernel: reply.headers.get(FIELDS.kernel)?.match(/^[\w.-]{1,40}$/)?.[0],
        };
      }
    },
  };
}

/** The caller spelled its ids, and will read the result, by the plan that it has seen. */
function checkSameQuestion(seen: Plan, next: Plan): void {
  for (const part of ['options', 'ids', 'annotations'] as const) {
    if (JSON.stringify(seen[part]) === JSON.stringify(next[part])) continue;
    throw new PepsiError(
      'MISMATCHED_MESSAGE',
      `The server has changed its plan's ${part}, and would answer another question. Connect again.`,
    );
  }
}

function secondsOf(metric: string, { headers }: Reply): number | undefined {
  const found = new RegExp(`\\b${metric};dur=(\\d+(\\.\\d+)?)`).exec(
    headers.get(FIELDS.timing) ?? '',
  );
  return found ? Number(found[1]) / 1000 : undefined;
}
