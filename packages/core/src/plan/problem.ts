import { bytesToHex } from '@noble/hashes/utils.js';
import { PepsiError, type HeBackend, type JsonObject } from 'pepsi-psi/backend';
import * as v from 'valibot';
import { isEitherKey } from '#spelling';
import { ID_KINDS, MAX_LABEL_BYTES, oprfKeyOf, type IdKind } from '#sets';
import type { CircuitFunction, FunctionNeeds, Setting } from '../function/definition.js';
import { interpolableOf, type Interpolable } from '../function/interpolable.js';
import { eitherKeyForm, formatsRead } from '../function/either-key.js';
import { symmetricNamed } from '../function/symmetric.js';
import { runNeeds, runOptions } from '../function/steps.js';
import { MAX_EFFECTIVE_BITS } from '../hashing/hasher.js';
import { FORMAT_VERSION, type FormatVersion } from '../messages/envelope.js';
import { freshSeed } from '../random.js';
import { functionSchema } from '../function/schema.js';
import { backendSchema } from '../schemas.js';
import { integer, jsonObject, validate } from '../validate.js';
import type { Goal, MatcherName, Pins } from './options.js';

/** {@link PlanOptions}, checked and with every default filled in. */
export interface Problem {
  readonly backend: HeBackend;
  readonly fn: CircuitFunction;
  readonly setting: Setting<JsonObject>;
  readonly needs: FunctionNeeds;
  readonly ids: IdKind;
  readonly annotations: Readonly<Record<string, string>>;
  readonly failureBits: number;
  readonly circuitPrivacyBits: number;
  /** Why plans are to have no codeword check, if so. */
  readonly unchecked?: string;
  /** The only matcher that the options allow, if they rule one out. */
  readonly matcher?: MatcherName;
  /** Present if the function may run on the interpolating matcher. */
  readonly interpolable?: Interpolable;
  /** Whether the function and the format allow even segments. */
  readonly isSymmetric: boolean;
  readonly goal: Goal;
  readonly linkSpeed: number;
  readonly tableBytes: number;
  readonly formatVersion: FormatVersion;
  readonly pins: Pins & { readonly seed: string };
}

/** The default failure bound and the least level of circuit privacy, in bits. */
export const STATISTICAL_BITS = 40;
/** Past this, the request is hundreds of megabytes. */
export const MAX_CODE_LENGTH = 4096;
/** More limbs would leave each too few bits of a hash. */
export const MAX_FINGERPRINT_LIMBS = 15;
/** The default of a server's memory for its table, outside a container. */
export const TABLE_BYTES = 2 ** 30;
/** Four times the largest client set. */
export const MAX_BINS = 2 ** 26;

const pinsSchema = v.partial(
  v.strictObject({
    slots: integer(1, 2 ** 20),
    rows: v.picklist([1, 2]),
    plaintextModulus: integer(2, 2 ** 30),
    bins: integer(1, MAX_BINS),
    segments: v.pipe(
      integer(1, 2 ** 20),
      v.check((count) => (count & (count - 1)) === 0, 'expected a power of two'),
    ),
    serverBinLoad: integer(1, 2 ** 32),
    evenSegments: v.boolean(),
    effectiveBits: integer(1, MAX_EFFECTIVE_BITS),
    hammingWeight: v.union([integer(2, 64), v.literal(0)], 'expected an integer from 2 to 64'),
    codeLength: integer(0, MAX_CODE_LENGTH),
    equality: v.picklist(['paired', 'literal', 'lookup']),
    rotationKeys: v.pipe(v.array(integer(1, 2 ** 20)), v.maxLength(2 ** 12)),
    groups: integer(1, 2 ** 26),
    babySteps: integer(1, 2 ** 12),
    giantSteps: integer(1, 2 ** 12),
    fingerprintLimbs: integer(1, MAX_FINGERPRINT_LIMBS),
    seed: v.pipe(v.string(), v.regex(/^[0-9a-f]{64}$/, 'expected 64 hexadecimal digits')),
    backend: jsonObject,
    sides: v.array(jsonObject),
  }),
);

/** The pins that only one matcher has. */
export const OWN_PINS: Readonly<Record<MatcherName, readonly (keyof Pins)[]>> = {
  'constant-weight': [
    'serverBinLoad',
    'evenSegments',
    'effectiveBits',
    'hammingWeight',
    'codeLength',
    'equality',
    'rotationKeys',
  ],
  interpolation: ['groups', 'babySteps', 'giantSteps', 'fingerprintLimbs'],
};

/** Every {@link MatcherName}. */
export const MATCHERS = Object.keys(OWN_PINS) as MatcherName[];

const planSchema = v.strictObject({
  backend: backendSchema,
  function: functionSchema,
  options: v.optional(jsonObject, {}),
  clientSize: v.optional(integer(0, 2 ** 24), 1024),
  serverSize: integer(0, 2 ** 30),
  ids: v.optional(v.picklist(ID_KINDS), 'text'),
  labels: v.optional(v.object({ limit: integer(0, MAX_LABEL_BYTES), lists: v.boolean() })),
  values: v.optional(
    v.pipe(v.array(v.object({ name: v.string(), decimals: integer(0, 64) })), v.maxLength(1024)),
    [],
  ),
  annotations: v.optional(v.record(v.string(), v.string()), {}),
  failureBits: v.optional(integer(1, 64), STATISTICAL_BITS),
  circuitPrivacy: v.optional(
    v.union([v.boolean(), integer(STATISTICAL_BITS, 128)], 'expected a boolean or 40 to 128 bits'),
    true,
  ),
  insecureSkipCodewordCheck: v.optional(v.boolean()),
  matcher: v.optional(v.picklist(MATCHERS)),
  goal: v.optional(v.picklist(['time', 'bytes', 'balanced']), 'balanced'),
  linkSpeed: v.optional(
    v.pipe(v.number(), v.finite(), v.gtValue(0, 'expected a positive number')),
    10,
  ),
  tableBytes: v.optional(integer(0, Number.MAX_SAFE_INTEGER), TABLE_BYTES),
  formatVersion: v.optional(v.picklist([1, 2, 3]), FORMAT_VERSION),
  pins: v.optional(pinsSchema, {}),
});

/**
 * Checks options, and drops the formats of data that the function does not read.
 *
 * @throws {@link PepsiError} `INVALID_OPTION`, or `INVALID_INPUT` if the function lacks its data.
 */
export function resolveProblem(given: unknown): Problem {
  const parsed = validate(planSchema, given, 'the options');
  const { backend, ids, annotations, failureBits, circuitPrivacy, goal } = parsed;
  const fn = isEitherKey(parsed) ? forEitherKey(parsed) : parsed.function;
  const { labels, values } = formatsRead(parsed, fn);
  for (const data of fn.dataOptional ? [] : (fn.reads ?? [])) {
    if (data === 'labels' ? labels === undefined : values.length === 0) {
      throw new PepsiError('INVALID_INPUT', `The function ${fn.name} needs a set with ${data}.`);
    }
  }
  const { formatVersion, pins } = parsed;
  if (formatVersion === 1 && ((pins.segments ?? 1) > 1 || pins.rotationKeys)) {
    throw new PepsiError(
      'UNSUPPORTED',
      'Pinning segments or rotationKeys takes format version 2 or later.',
    );
  }
  if (oprfKeyOf(parsed) !== undefined) checkSealedSet(fn, formatVersion);

  const interpolable = interpolableOf(fn);
  const isSymmetric = formatVersion > 2 && symmetricNamed(fn.name) === fn;
  if (pins.evenSegments && !isSymmetric) {
    const message = 'Even segments take format version 3, and a built-in count or sum itself.';
    throw new PepsiError('UNSUPPORTED', message);
  }
  const options = runOptions(fn, parsed.options);
  const [clientSize, serverSize] = [Math.max(1, parsed.clientSize), Math.max(1, parsed.serverSize)];
  const setting = { options, clientSize, serverSize, labels, values };
  return {
    backend,
    fn,
    setting,
    needs: runNeeds(fn, setting),
    ids,
    annotations,
    failureBits,
    circuitPrivacyBits: circuitPrivacy === true ? STATISTICAL_BITS : Number(circuitPrivacy),
    unchecked: parsed.insecureSkipCodewordCheck ? 'The plan leaves it out.' : undefined,
    matcher: onlyMatcher(parsed, interpolable !== undefined),
    interpolable,
    isSymmetric,
    goal,
    linkSpeed: parsed.linkSpeed,
    tableBytes: parsed.tableBytes,
    formatVersion,
    pins: { ...pins, seed: pins.seed ?? bytesToHex(freshSeed()) },
  };
}

/** The matcher that the options call for, if they do. */
function onlyMatcher(
  parsed: v.InferOutput<typeof planSchema>,
  isInterpolable: boolean,
): MatcherName | undefined {
  const { matcher, pins, function: fn, formatVersion } = parsed;
  const [constantWeight, interpolation] = MATCHERS.map((name) => {
    // These pins were copied from a plan by interpolation, by a program that knows of no other matcher.
    if (pins.hammingWeight === 0 && !matcher) return name === 'interpolation' && 'a weight of 0';
    const pin = OWN_PINS[name].find((key) => pins[key] !== undefined);
    const skips = name === 'constant-weight' && parsed.insecureSkipCodewordCheck;
    if (matcher === name) return `the matcher ${name}`;
    return pin ? `the pin ${pin}` : skips ? 'insecureSkipCodewordCheck' : undefined;
  });
  if (constantWeight && interpolation) {
    const message = `One plan cannot have both ${constantWeight} and ${interpolation}.`;
    throw new PepsiError('INVALID_OPTION', message);
  }
  const obstacle =
    (!isInterpolable &&
      isEitherKey(parsed) &&
      'cannot count or add up rows that match on either key') ||
    (!isInterpolable &&
      `is for the built-in intersection, labels and cardinality themselves, and this ${fn.name} is none of them`) ||
    (formatVersion < 3 && 'takes format version 3');
  if (interpolation && obstacle) throw new PepsiError('UNSUPPORTED', `Interpolation ${obstacle}.`);
  if (interpolation) return 'interpolation';
  return constantWeight || obstacle ? 'constant-weight' : undefined;
}

/** What runs in a function's place for rows that match on either key. */
function forEitherKey(parsed: v.InferOutput<typeof planSchema>): CircuitFunction {
  // A client of an earlier release would look up whole rows, and count wrongly.
  if (parsed.formatVersion < 3) {
    const message = 'A set that matches on either key takes format version 3.';
    throw new PepsiError('UNSUPPORTED', message);
  }
  return eitherKeyForm(parsed.function).fn;
}

/** Refuses what would take stand-ins for ids, or seals for labels, and so give a wrong answer. */
function checkSealedSet(fn: CircuitFunction, formatVersion: FormatVersion): void {
  if (formatVersion === 1) {
    throw new PepsiError(
      'UNSUPPORTED',
      'A set behind an oblivious PRF takes format version 2 or later.',
    );
  }
  if (fn.reads?.includes('labels') && fn.opensLabels !== true) {
    throw new PepsiError(
      'UNSUPPORTED',
      `Behind an oblivious PRF labels are sealed, and ${fn.name} does not declare opensLabels.`,
    );
  }
}
