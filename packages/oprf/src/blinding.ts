/** The client's side of the first round. */
import { equalBytes } from '@noble/ciphers/utils.js';
import { decode, encode } from 'cborg';
import { oprfKeyOf, PepsiError, type EvaluatedIds, type Id, type RunOptions } from 'pepsi-psi/core';
import * as v from 'valibot';
import { checkClientSize, checksumOf, DIGEST_BYTES, ENVELOPE_BYTES, KEY_WORDS } from '#core';
import { listIds, pacer, readEnvelope, Speller, validate, writeEnvelope, writeKey } from '#core';
import { stampFor, type Party } from './messages.js';
import { INPUT_BYTES, inputsOf, recordAt, splitRecords } from './records.js';
import { ELEMENT_BYTES, loadSuite } from './suite.js';

/** Options of {@link blindIds}. */
export interface BlindOptions extends RunOptions {
  /**
   * Whether dummies fill the request up to the plan's `clientSize`. Without them the server sees
   * how many ids there are; with them, it counts them all against a budget. Default `true`.
   */
  readonly padding?: boolean;
  /** As the option of the query that follows, which must have the same. Default `true`. */
  readonly normalize?: boolean;
}

/** Blinded ids that wait for their evaluation. It holds the ids and their blinds. */
export interface PendingBlinding {
  /** The exact length of the server's response. */
  readonly responseBytes: number;
  /**
   * Takes the blinds off the server's response, which gives the option `evaluated` of a query.
   *
   * @throws {@link PepsiError} `MALFORMED_MESSAGE`, `MISMATCHED_MESSAGE` or `UNSUPPORTED_VERSION`.
   */
  finalize(response: Uint8Array, options?: RunOptions): Promise<EvaluatedIds>;
  /** Bytes for {@link resumeBlinding}. They hold the ids: keep them private. */
  save(): Promise<Uint8Array<ArrayBuffer>>;
}

/** Blinded ids, and the means to read their evaluation. */
export interface Blinding extends PendingBlinding {
  /** The message to send. It is uniformly random, whatever the ids. */
  readonly request: Uint8Array<ArrayBuffer>;
}

const stateSchema = v.pipe(
  v.strictObject({
    ids: v.array(v.string()),
    /** One for each id, and then for each of the padding's. */
    blinds: v.instance(Uint8Array),
    requestName: v.pipe(v.instance(Uint8Array), v.length(DIGEST_BYTES)),
  }),
  v.check(
    ({ ids, blinds }) =>
      blinds.length % ELEMENT_BYTES === 0 && blinds.length >= ids.length * ELEMENT_BYTES,
  ),
);
type State = v.InferOutput<typeof stateSchema>;

const runOptions = {
  signal: v.optional(v.instance(AbortSignal)),
  onProgress: v.optional(v.function()),
};
const blindSchema = v.strictObject({
  ...runOptions,
  padding: v.optional(v.boolean()),
  normalize: v.optional(v.boolean()),
});

/**
 * Starts a query to a set that is behind an oblivious PRF. `connect` does this by itself.
 *
 * @param client - From `createClient`.
 * @throws {@link PepsiError} `INVALID_INPUT`; `LIMIT_EXCEEDED` past the plan's `clientSize`;
 * `INVALID_OPTION` if the set is not behind the PRF.
 */
export async function blindIds(
  client: Party,
  source: Iterable<Id>,
  options: BlindOptions = {},
): Promise<Blinding> {
  validate(blindSchema, options, 'the options of blindIds');
  const stamp = await stampFor(client);
  const speller = await Speller.load(client.plan);
  const ids = [...new Set(speller.preview(listIds(source), options.normalize))];
  checkClientSize(client.plan, ids.length);
  const count = options.padding === false ? ids.length : client.plan.clientSize;
  const inputs = paddedInputs(ids, count);

  const [suite, step] = [await loadSuite(), pacer(count, options)];
  const blinds = new Uint8Array(count * ELEMENT_BYTES);
  const blinded: Uint8Array[] = [];
  for (let at = 0; at < count; at++) {
    const blind = suite.randomScalar();
    blinds.set(blind, at * ELEMENT_BYTES);
    blinded.push(suite.blind(recordAt(inputs, INPUT_BYTES, at), blind));
    await step();
  }
  const request = await writeEnvelope('request to evaluate', stamp, blinded);
  const state = { ids: ids as string[], blinds, requestName: checksumOf(request) };
  return { request, ...pending(client, state) };
}

/**
 * Takes up blinded ids that were saved under the same plan, perhaps by another process.
 *
 * @throws {@link PepsiError} `MALFORMED_MESSAGE`, `MISMATCHED_MESSAGE` or `UNSUPPORTED_VERSION`.
 */
export async function resumeBlinding(client: Party, saved: Uint8Array): Promise<PendingBlinding> {
  const { body } = await readEnvelope('saved blinding', saved, await stampFor(client));
  const suite = await loadSuite();
  try {
    const state = v.parse(stateSchema, decode(body, { rejectDuplicateMapKeys: true }));
    if (splitRecords(state.blinds, ELEMENT_BYTES).every((blind) => suite.isScalar(blind))) {
      return pending(client, state);
    }
  } catch {
    // The parsers' own messages may quote ids.
  }
  throw new PepsiError('MALFORMED_MESSAGE', 'The saved blinding does not have the expected parts.');
}

function pending(client: Party, state: State): PendingBlinding {
  const { ids, blinds, requestName } = state;
  const responseBytes = ENVELOPE_BYTES + DIGEST_BYTES + blinds.length;
  return {
    responseBytes,
    save: async () => writeEnvelope('saved blinding', await stampFor(client), [encode(state)]),

    async finalize(response, options = {}) {
      validate(v.strictObject(runOptions), options, 'the options of finalize');
      const { body } = await readEnvelope('list of evaluations', response, await stampFor(client));
      if (!equalBytes(body.subarray(0, DIGEST_BYTES), requestName)) {
        throw new PepsiError('MISMATCHED_MESSAGE', 'The evaluations answer another request.');
      }
      const malformed = new PepsiError(
        'MALFORMED_MESSAGE',
        'The evaluations are not one element of the group, other than the identity, for each id.',
      );
      if (response.length !== responseBytes) throw malformed;

      // The padding is treated as the ids are, or a refusal or the time taken would show their number.
      const elements = splitRecords(body.subarray(DIGEST_BYTES), ELEMENT_BYTES);
      const inputs = paddedInputs(ids, elements.length);
      const [suite, step] = [await loadSuite(), pacer(elements.length, options)];
      const outputs: Uint8Array[] = [];
      for (const [at, element] of elements.entries()) {
        if (!suite.isElement(element)) throw malformed;
        const blind = recordAt(blinds, ELEMENT_BYTES, at);
        outputs.push(suite.finalize(recordAt(inputs, INPUT_BYTES, at), blind, element));
        await step();
      }
      return {
        publicKey: oprfKeyOf(client.plan)!,
        outputs: new Map(ids.map((id, at) => [id, outputs[at]])),
      };
    },
  };
}

/** The PRF's input for each id, and then zeros. Under a fresh blind, those are as random as any. */
function paddedInputs(ids: readonly Id[], count: number): Uint8Array {
  const keys = new Uint32Array(count * KEY_WORDS.text);
  ids.forEach((id, row) => writeKey('text', id, keys, row));
  return inputsOf(keys);
}
