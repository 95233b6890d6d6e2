import { checkKeys, PepsiError, type HeBackend, type Slots } from 'pepsi-psi/backend';
import * as v from 'valibot';
import { isEitherKey } from '#spelling';
import { Speller, type Id } from '#sets';
import type { CircuitFunction, ClientContext } from '../function/definition.js';
import { runEncode } from '../function/steps.js';
import type { Declares, OptionsArgument, ResultFor, Takes } from '../function/typing.js';
import { distinctIds } from '../hashing/client-table.js';
import { checksumOf, nameOf, writeEnvelope } from '../messages/envelope.js';
import type { Plan } from '../plan/plan.js';
import { STATISTICAL_BITS } from '../plan/problem.js';
import type { Placement } from '../plan/matcher.js';
import { adoptAsClient, stampOf } from '../planner/published.js';
import { checkSignal, type RunOptions } from '../progress.js';
import { functionSchema } from '../function/schema.js';
import { backendSchema, publishedPlanSchema } from '../schemas.js';
import { checkSecurity } from '../security.js';
import { integer, validate } from '../validate.js';
import { checkEvaluated, withOpeners, type EvaluatedIds } from './evaluated.js';
import { checkClientSize, listIds } from './ids.js';
import { encryptRequest } from './request.js';
import { decryptResponse } from './response.js';
import { askRows, type RowQuery } from './rows.js';
import { asWritten } from './spelling.js';
import { copyInput, readState, writeState, type QueryState } from './state.js';

/** What a client is made from. */
export interface ClientOptions<Options = unknown, Input = unknown, Result = unknown> {
  /**
   * The homomorphic encryption library: the server's, or one with the same format. Of several, the
   * first that can follow the plan is used.
   */
  readonly backend: HeBackend | readonly HeBackend[];
  /** The function that the server answers. */
  readonly function: CircuitFunction<Options, Input, Result>;
  /** The server's `publishedPlan`. Every bound in it is checked again. */
  readonly plan: Uint8Array;
  /** Refuses a plan that may fail with probability above 2^-minFailureBits. Default 40. */
  readonly minFailureBits?: number;
  /** Must be `true` to use a backend that is not secure, such as the mock. */
  readonly allowInsecureBackend?: boolean;
}

/** Options of one query. */
export interface QueryOptions<Input = unknown> extends RunOptions {
  /** The function's private input, if it takes one. It is sent only encrypted. */
  readonly input?: Input;
  /** For a set behind an oblivious PRF: what `blindIds` led to, for these ids or for more. */
  readonly evaluated?: EvaluatedIds;
  /**
   * Whether the ids are spelled by the rules that the set publishes. With `false` they are taken as
   * given. Default `true`.
   */
  readonly normalize?: boolean;
}

/** A request that waits for its response. It holds the secret key. */
export interface PendingQuery<Result = unknown> {
  /**
   * Decrypts the server's response.
   *
   * @throws {@link PepsiError} `MALFORMED_MESSAGE`, `MISMATCHED_MESSAGE`, `UNSUPPORTED_VERSION` or
   * `NOISE_EXHAUSTED`. Do not tell the server which.
   */
  decode(response: Uint8Array): Promise<Result>;
  /** Every slot of the response: all that the client can see, for checking what a function leaks. */
  decrypt(response: Uint8Array): Promise<Slots[]>;
  /** Bytes for {@link Client.resume}. They hold the ids and the secret key: keep them private. */
  save(): Promise<Uint8Array<ArrayBuffer>>;
}

/** A request, and the means to read its response. */
export interface Query<Result = unknown> extends PendingQuery<Result> {
  /** The one message to send. */
  readonly request: Uint8Array<ArrayBuffer>;
}

/** Makes queries under one plan. It keeps no secret: each query has keys of its own. */
export interface Client<Options = unknown, Input = unknown, Result = unknown> {
  /** The parameters in use. */
  readonly plan: Plan<Options>;
  /** The plan as it was given. */
  readonly publishedPlan: Uint8Array<ArrayBuffer>;

  /**
   * Encrypts a set of ids. Repeats count once. The request's size does not depend on the ids. If the
   * set has a normalizer, it is applied, and the result has each id as it was first written here.
   *
   * @throws {@link PepsiError} `INVALID_INPUT`; `LIMIT_EXCEEDED` past the plan's `clientSize`.
   */
  query(ids: Iterable<Id>, options?: QueryOptions<Input>): Promise<Query<Result>>;

  /**
   * Throws what `query` would for these ids and this input, before anything is spent on them.
   *
   * @internal
   */
  rehearse(ids: Iterable<Id>, options: Pick<QueryOptions<Input>, 'input' | 'normalize'>): void;

  /** Takes up a query that was saved under the same plan, perhaps by another process. */
  resume(saved: Uint8Array): Promise<PendingQuery<Result>>;
}

/** The {@link Client} of a function whose type says what it {@link Takes}, as every built-in one does. */
export interface TypedClient<Options, Input, Result, NeedsInput> extends Omit<
  Client<Options, Input, Result>,
  'query'
> {
  /** As {@link Client.query}. Ids come back with the type that they had, and a required input is demanded. */
  query<Given extends Id = Id, Keys extends PropertyKey = never>(
    ids: Iterable<Given>,
    ...options: OptionsArgument<QueryOptions<Input>, NeedsInput, Keys>
  ): Promise<Query<ResultFor<Result, Given>>>;
}

type Question = Pick<QueryState, 'ids' | 'written' | 'input' | 'evaluated'>;

/** A question in its bins. If it was of rows that match on either key, the items are their entries. */
type Placed = Placement & Partial<Pick<RowQuery, 'forRows'>>;

const clientSchema = v.strictObject({
  backend: v.pipe(
    v.unknown(),
    v.transform((backends) => [backends].flat()),
    v.array(backendSchema),
    v.minLength(1, 'expected at least one backend'),
  ),
  function: functionSchema,
  plan: publishedPlanSchema,
  minFailureBits: v.optional(integer(1, 64), STATISTICAL_BITS),
  allowInsecureBackend: v.optional(v.boolean()),
});

/**
 * Checks a server's plan and makes a client for it.
 *
 * @example
 * ```ts
 * import { simd } from 'pepsi-psi/backend-simd';
 * import { createClient, createServer, createServerSet } from 'pepsi-psi/core';
 * import { intersection } from 'pepsi-psi/intersection';
 *
 * const both = { backend: simd, function: intersection };
 * const set = createServerSet([2, 3, 5, 7], { ids: 'uint32' });
 * const server = await createServer({ ...both, set });
 *
 * const client = await createClient({ ...both, plan: server.publishedPlan });
 * const query = await client.query([1, 2, 3]);
 * const response = await server.respond(query.request);
 * console.log(await query.decode(response)); // [ 2, 3 ]
 * ```
 * @throws {@link PepsiError} `UNSAFE_PARAMETERS` if the plan is below the client's floor,
 * `MISMATCHED_MESSAGE` if it is for another function or backend, or `MALFORMED_MESSAGE`.
 */
export function createClient<Options, Input, Result, NeedsInput = unknown>(
  options: ClientOptions<Options, Input, Result> & {
    readonly function: object & Declares<Takes<unknown, NeedsInput>>;
  },
): Promise<
  unknown extends NeedsInput
    ? Client<Options, Input, Result>
    : TypedClient<Options, Input, Result, NeedsInput>
>;
export async function createClient<Options, Input, Result>(
  options: ClientOptions<Options, Input, Result>,
): Promise<Client<Options, Input, Result>> {
  const given = validate(clientSchema, options, "the client's options");
  for (const backend of given.backend) checkSecurity(backend, given.allowInsecureBackend);
  const published = new Uint8Array(given.plan);
  const protocol = await adoptAsClient(published, given.backend, given.function);
  const { plan, fn, matcher } = protocol;
  const stamp = stampOf(protocol);
  if (plan.failureBits < given.minFailureBits) {
    throw new PepsiError(
      'UNSAFE_PARAMETERS',
      `The plan may fail with probability 2^-${plan.failureBits}, and this client's floor ` +
        `is 2^-${given.minFailureBits}. To accept it, lower minFailureBits (--min-failure-bits).`,
    );
  }

  const speller = await Speller.load(plan);

  function place({ ids, written, input, evaluated }: Question): Placed {
    if (isEitherKey(plan)) {
      const { entries, forRows } = askRows(plan, fn, ids, written);
      return { ...matcher.place(distinctIds(entries)), forRows };
    }
    const distinct = distinctIds(ids);
    checkClientSize(plan, distinct.size);
    const table = matcher.place(distinct, evaluated?.outputs);
    const items = evaluated ? withOpeners(plan, table.items, evaluated) : table.items;
    return { ...table, items: written ? asWritten(items, written, input) : items };
  }

  function takeInput(input: unknown): unknown {
    if (input === undefined || fn.encode) return copyInput(input);
    throw new PepsiError('INVALID_OPTION', `The function ${fn.name} takes no input.`);
  }

  function pending(state: QueryState, { items, forRows }: Placed): PendingQuery<Result> {
    const context: ClientContext<unknown, unknown> = { ...plan, items, input: state.input };
    const decrypt = (response: Uint8Array): Promise<Slots[]> =>
      decryptResponse(protocol, state, response);
    return {
      decrypt,
      async decode(response) {
        const outputs = await decrypt(response);
        const result = matcher.decode(fn, outputs, { ...context, responseId: nameOf(response) });
        return (forRows ? forRows(result) : result) as Result;
      },
      save: () => writeState(state, stamp),
    };
  }

  return {
    plan: plan as Plan<Options>,
    publishedPlan: published.slice(),

    async query(source, options = {}) {
      checkKeys(options, ['input', 'evaluated', 'normalize', 'signal', 'onProgress'], 'a query');
      checkSignal(options.signal);
      const [written, input] = [listIds(source), takeInput(options.input)];
      const ids = speller.spellAll(written, options.normalize);
      speller.report();
      const evaluated = checkEvaluated(plan, ids, options.evaluated);
      const question = {
        ids,
        ...(written.some((id, at) => id !== ids[at]) && { written }),
        input,
        ...(evaluated && { evaluated }),
      };
      const table = place(question);
      const encoded = runEncode(fn, { ...plan, items: table.items, input });
      const { body, secretKeys } = await encryptRequest(protocol, table, encoded, options);
      const request = await writeEnvelope('request', stamp, body);
      const state = {
        plan: published,
        ...question,
        secretKeys,
        requestName: checksumOf(request),
      };
      return { request, ...pending(state, table) };
    },

    rehearse(source, options) {
      const [written, input] = [listIds(source), takeInput(options.input)];
      const { items } = place({ ids: speller.preview(written, options.normalize), written, input });
      runEncode(fn, { ...plan, items, input });
    },

    async resume(saved) {
      const state = await readState(saved, stamp);
      if (state.secretKeys.length !== protocol.lanes.length) {
        throw new PepsiError('MALFORMED_MESSAGE', 'The saved query lacks a key.');
      }
      const evaluated = checkEvaluated(plan, state.ids, state.evaluated);
      return pending(state, place({ ...state, evaluated }));
    },
  };
}
