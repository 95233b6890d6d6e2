import { createHash } from 'node:crypto';
import { PepsiError, readSavedPlan } from 'pepsi-psi/core';
import * as v from 'valibot';
import { checksumOf, DIGEST_BYTES, kindOf, MAX_PLAN_BYTES, readEnvelope } from '#core';

/** What a file is, as plain data. */
export interface Description {
  readonly kind: string;
  readonly formatVersion: number;
  /** Whether the file must be kept from the other party. */
  readonly private: boolean;
  readonly [field: string]: unknown;
}

const hex = (bytes: Uint8Array): string => Buffer.from(bytes).toString('hex');

/** A plan's options and parameters are for its function and its backend to define. */
const anyJson = v.pipe(
  v.unknown(),
  v.check((value) => depthIsWithin(value, 32)),
);

function depthIsWithin(value: unknown, depth: number): boolean {
  if (typeof value !== 'object' || value === null) return true;
  return depth > 0 && Object.values(value).every((member) => depthIsWithin(member, depth - 1));
}

const planSchema = v.object({
  format: v.string(),
  function: v.string(),
  problem: v.object({
    options: anyJson,
    ids: v.string(),
    clientSize: v.number(),
    serverSize: v.number(),
    labels: v.optional(v.object({ limit: v.number(), lists: v.boolean() })),
    values: v.array(v.object({ name: v.string(), decimals: v.number() })),
    annotations: v.record(v.string(), v.string()),
    failureBits: v.number(),
    circuitPrivacy: v.union([v.number(), v.literal(false)]),
    matcher: v.optional(v.string(), 'constant-weight'),
    pins: anyJson,
  }),
});

/** What a plan says of itself. Only planning again, with its backend, would show that it is so. */
function claimsOf(body: Uint8Array, fingerprint: string): object {
  try {
    const isNamed = createHash('sha256').update(body).digest('hex') === fingerprint;
    if (isNamed && body.length <= MAX_PLAN_BYTES) {
      const plan = v.parse(planSchema, JSON.parse(new TextDecoder().decode(body)));
      return { function: plan.function, backendFormat: plan.format, ...plan.problem };
    }
  } catch {
    // The parsers' own messages would quote the file.
  }
  throw new PepsiError('MALFORMED_MESSAGE', 'The plan does not have the expected parts.');
}

/**
 * Describes anything in an envelope. `plan` and `request` are the names by which files belong together.
 *
 * @throws {@link PepsiError} `MALFORMED_MESSAGE` or `UNSUPPORTED_VERSION`.
 */
export async function describeMessage(
  message: Uint8Array,
  kind = kindOf(message) ?? 'plan',
): Promise<Description> {
  const { version, fingerprint, body } = await readEnvelope(kind, message);
  const plan = hex(fingerprint);
  const common = { kind, formatVersion: version, private: false, plan };
  switch (kind) {
    case 'plan':
      return { ...common, ...claimsOf(body, plan) };
    case 'request':
    case 'request to evaluate':
      return { ...common, request: hex(checksumOf(message)) };
    case 'response':
    case 'list of evaluations':
      return { ...common, request: hex(body.subarray(0, DIGEST_BYTES)) };
    case 'saved query': {
      const inner = await describeMessage(await readSavedPlan(message), 'plan');
      if (inner.plan === plan) return { ...inner, ...common, private: true };
      throw new PepsiError(
        'MALFORMED_MESSAGE',
        'The saved query holds another plan than it names.',
      );
    }
    default:
      return { ...common, private: true };
  }
}
