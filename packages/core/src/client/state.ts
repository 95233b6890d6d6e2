import { decode, encode } from 'cborg/extended';
import { PepsiError } from 'pepsi-psi/backend';
import * as v from 'valibot';
import type { Id } from '#sets';
import { DIGEST_BYTES, readEnvelope, writeEnvelope, type Stamp } from '../messages/envelope.js';
import type { EvaluatedIds } from './evaluated.js';

/** All that a client must remember between a request and its response. It is secret. */
export interface QueryState {
  /** The published plan that the request followed. */
  readonly plan: Uint8Array;
  /** As the set spells them. */
  readonly ids: readonly Id[];
  /** As the caller spelled them, if any differs. */
  readonly written?: readonly Id[];
  readonly input?: unknown;
  /** If the set is behind an oblivious PRF. */
  readonly evaluated?: EvaluatedIds;
  /** One for each lane. */
  readonly secretKeys: readonly Uint8Array[];
  /** The request's checksum, which its response repeats. */
  readonly requestName: Uint8Array;
}

const bytes = v.instance(Uint8Array);
const ids = v.array(v.union([v.string(), v.number()]));
const stateSchema = v.strictObject({
  plan: bytes,
  ids,
  written: v.optional(ids),
  input: v.optional(v.unknown()),
  evaluated: v.optional(
    v.strictObject({ publicKey: v.string(), outputs: v.map(v.string(), bytes) }),
  ),
  secretKeys: v.array(bytes),
  requestName: v.pipe(bytes, v.length(DIGEST_BYTES)),
});

/**
 * A copy of a function's input, as a saved query would give it back. So a query that is resumed
 * decodes just as one that was never saved.
 *
 * @throws {@link PepsiError} `INVALID_INPUT` if it is not data.
 */
export function copyInput(input: unknown): unknown {
  try {
    return decode(encode(input));
  } catch (cause) {
    throw new PepsiError('INVALID_INPUT', "A function's input must be plain data.", { cause });
  }
}

/** A query's state, in an envelope. It is CBOR with the tags that keep bigints and typed arrays. */
export function writeState(state: QueryState, stamp: Stamp): Promise<Uint8Array<ArrayBuffer>> {
  return writeEnvelope('saved query', stamp, [encode(state)]);
}

/** Reads what {@link writeState} made, under the given plan if there is one. */
export async function readState(saved: Uint8Array, stamp?: Stamp): Promise<QueryState> {
  const { body } = await readEnvelope('saved query', saved, stamp);
  try {
    return v.parse(stateSchema, decode(body, { strict: true, rejectDuplicateMapKeys: true }));
  } catch {
    // The parsers' own messages may quote ids.
    throw new PepsiError('MALFORMED_MESSAGE', 'The saved query does not have the expected parts.');
  }
}

/**
 * The published plan inside a saved query, from which to make the client that resumes it.
 *
 * @example
 * ```ts
 * import { simd } from 'pepsi-psi/backend-simd';
 * import { createClient, createServer, createServerSet, readSavedPlan } from 'pepsi-psi/core';
 * import { intersection } from 'pepsi-psi/intersection';
 *
 * const both = { backend: simd, function: intersection };
 * const set = createServerSet([2, 3, 5, 7], { ids: 'uint32' });
 * const server = await createServer({ ...both, set });
 * const first = await createClient({ ...both, plan: server.publishedPlan });
 * const query = await first.query([1, 2]);
 * const [saved, response] = [await query.save(), await server.respond(query.request)];
 *
 * // Later, perhaps in another process.
 * const client = await createClient({ ...both, plan: await readSavedPlan(saved) });
 * console.log(await (await client.resume(saved)).decode(response)); // [ 2 ]
 * ```
 * @throws {@link PepsiError} `MALFORMED_MESSAGE` or `UNSUPPORTED_VERSION`.
 */
export async function readSavedPlan(saved: Uint8Array): Promise<Uint8Array> {
  return (await readState(saved)).plan;
}
