import { PepsiError, type FormatVersion } from 'pepsi-psi/core';
import * as v from 'valibot';
import {
  defaultBudget,
  FORMAT_VERSION,
  functionSchema,
  integer,
  memorySchema,
  validate,
} from '#core';
import { tokenSchema } from '../token.js';
import { warningsToConsole, warnOnce } from './log.js';
import type { AllowedFunction, Limits, ServeOptions, SetSource } from './options.js';

type Defaulted = 'serverSize' | 'host' | 'port' | 'origins' | 'heartbeatSeconds' | 'log';

/** {@link ServeOptions}, checked and with the defaults filled in. */
export interface Settings
  extends Omit<ServeOptions, Defaulted>, Required<Pick<ServeOptions, Defaulted>> {
  readonly set: SetSource;
  readonly allow: readonly AllowedFunction[];
  readonly clientSize?: readonly number[];
  readonly minFormatVersion: FormatVersion;
  readonly limits: Limits;
  readonly warn: (message: string) => void;
}

const seconds = v.pipe(v.number(), v.minValue(0.001), v.maxValue(86_400));
const secondsOrNone = v.pipe(v.number(), v.minValue(0), v.maxValue(86_400));
const path = v.pipe(v.string('expected a path'), v.nonEmpty('expected a path'));
const bytes = integer(0, Number.MAX_SAFE_INTEGER);
const pem = v.custom(
  (value) =>
    (typeof value === 'string' || value instanceof Uint8Array) &&
    Buffer.from(value).includes('-----BEGIN'),
  'expected PEM text',
);
/** `createServer` checks these. */
const forCore = v.optional(v.unknown());

const isSource = (value: unknown): boolean => {
  const { open, revision } = Object(value) as Record<string, unknown>;
  return typeof open === 'function' && typeof revision === 'function';
};
const isOrigin = (text: string): boolean =>
  text === '*' || (URL.canParse(text) && new URL(text).origin === text);

const allowed = v.pipe(
  v.unknown(),
  v.transform((entry) => (v.is(functionSchema, entry) ? { function: entry } : entry)),
  v.strictObject({
    function: functionSchema,
    options: forCore,
  }),
);

const schema = v.strictObject({
  backend: forCore,
  failureBits: forCore,
  circuitPrivacy: forCore,
  insecureSkipCodewordCheck: forCore,
  matcher: forCore,
  goal: forCore,
  linkSpeed: forCore,
  executor: forCore,
  allowInsecureBackend: forCore,
  pins: v.optional(v.looseObject({})),
  set: v.pipe(
    v.custom((set) => typeof set === 'object' && set !== null, 'expected a set or a source of one'),
    v.transform((set) =>
      isSource(set) ? set : { revision: async () => '', open: async () => ({ set, revision: '' }) },
    ),
  ),
  oprfKey: v.optional(v.unknown()),
  allow: v.pipe(
    v.array(allowed),
    v.minLength(1, 'expected at least one function'),
    v.check(
      (list) => new Set(list.map((entry) => entry.function.name)).size === list.length,
      'expected each function once',
    ),
  ),
  clientSize: v.optional(
    v.pipe(
      v.unknown(),
      v.transform((sizes) => [sizes].flat()),
      v.array(integer(1, 2 ** 24)),
      v.minLength(1, 'expected at least one size'),
      v.transform((sizes) => [...new Set(sizes)].sort((a, b) => a - b)),
    ),
  ),
  serverSize: v.optional(integer(1, 2 ** 30), 1024),
  memory: v.optional(memorySchema),
  host: v.optional(v.pipe(v.string(), v.nonEmpty('expected an address')), '127.0.0.1'),
  port: v.optional(integer(0, 65_535), 8470),
  token: v.optional(v.pipe(tokenSchema, v.minLength(16, 'expected at least 16 characters'))),
  clients: v.optional(path),
  authorize: v.optional(v.function()),
  ledger: v.optional(path),
  chargeBins: v.optional(v.boolean()),
  minFormatVersion: v.optional(integer(1, FORMAT_VERSION), 1),
  holdSeconds: v.optional(seconds),
  tls: v.optional(v.strictObject({ cert: pem, key: pem }, 'expected a cert and a key')),
  origins: v.optional(
    v.array(
      v.pipe(v.string(), v.check(isOrigin, 'expected an origin such as https://example.org')),
    ),
    [],
  ),
  trustProxy: v.optional(v.array(v.string())),
  limits: v.optional(
    v.strictObject({
      queueLength: v.optional(integer(0, 2 ** 16), 16),
      queueBytes: v.optional(bytes, () => defaultBudget(1e9)),
      queriesPerMinute: v.optional(integer(1, 2 ** 30), 600),
      transferSeconds: v.optional(seconds, 300),
      resultSeconds: v.optional(secondsOrNone, 120),
      resultBytes: v.optional(bytes, () => defaultBudget(256e6)),
      openPlans: v.optional(integer(1, 2 ** 16), 3),
      shutdownSeconds: v.optional(secondsOrNone, 30),
    }),
    {},
  ),
  heartbeatSeconds: v.optional(seconds, 20),
  onResult: v.optional(v.function()),
  signal: v.optional(v.instance(AbortSignal)),
  log: v.optional(v.function(), () => warningsToConsole),
});

/** The options that are not about listening. */
export const ROUTES_OPTIONS: readonly string[] = Object.keys(
  v.omit(schema, ['host', 'port', 'tls']).entries,
);

/** @throws {@link PepsiError} `INVALID_OPTION`. */
export function resolveSettings(options: unknown): Settings {
  const settings = validate(schema, options, 'the options of serve') as unknown as Settings;
  const { token, clients, authorize, ledger } = settings;
  if (clients !== undefined && token !== undefined) {
    const message = 'Give a token or clients, and not both: a shared token would have no budget.';
    throw new PepsiError('INVALID_OPTION', message);
  }
  if (authorize && (clients ?? token) !== undefined) {
    throw new PepsiError('INVALID_OPTION', 'authorize takes the place of a token and of clients.');
  }
  if (clients === undefined && !authorize && ledger !== undefined) {
    throw new PepsiError('INVALID_OPTION', 'A ledger is of no use without clients or authorize.');
  }
  const keeper = settings.allow.find((each) => each.function.serverResult !== undefined);
  if (keeper && !settings.onResult) {
    const message = `${keeper.function.name} has a result for the server, so serve needs onResult.`;
    throw new PepsiError('INVALID_OPTION', message);
  }
  return { ...settings, warn: warnOnce(settings.log) };
}
