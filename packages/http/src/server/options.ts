import type { CircuitFunction, Executor, JsonObject, MemoryBudget } from 'pepsi-psi/core';
import type { QueryOptions, ServerSet } from 'pepsi-psi/core';
import * as v from 'valibot';
import { integer, functionSchema, validate } from '#core';
import { tokenSchema } from '../token.js';
import type { LogEntry } from './log.js';

/** A set that may change while it is served. */
export interface SetSource {
  /** Anything that changes when the set does. It is asked for at each request, and never shown. */
  revision(): Promise<string>;
  /** Reads the set. If this fails after the start, the server keeps the set that it has. */
  open(): Promise<{
    /** The set as it is now. */
    readonly set: ServerSet;
    /** What `revision` gives for it. */
    readonly revision: string;
  }>;
}

/** A function with the public options that the server fixes for it. */
export interface AllowedFunction {
  /** What clients may compute. */
  readonly function: CircuitFunction<unknown, never, unknown>;
  /** Its options, such as a threshold. */
  readonly options?: JsonObject;
}

/** What a server refuses to go beyond. The size of a request is not here: its plan fixes that. */
export interface Limits {
  /** Queries that may be held besides the one that runs. Default 16. */
  readonly queueLength: number;
  /** The bytes of all the requests held. One that is alone is always taken. Default 10^9. */
  readonly queueBytes: number;
  /** Queries a minute from one address, which gets ten times as many other requests. Default 600. */
  readonly queriesPerMinute: number;
  /** The time to send a request, and again to take a response. Default 300. */
  readonly transferSeconds: number;
  /** How long `close` lets the queries held go on. Default 30. */
  readonly shutdownSeconds: number;
}

/** A certificate chain and its private key, in PEM form. */
export interface Tls {
  /** The chain. */
  readonly cert: string | Uint8Array;
  /** The key. */
  readonly key: string | Uint8Array;
}

/** Options of {@link serve}. */
export interface ServeOptions extends Pick<
  QueryOptions,
  'backend' | 'failureBits' | 'circuitPrivacy' | 'goal' | 'pins'
> {
  /** The server's items. */
  readonly set: ServerSet | SetSource;
  /** All that clients may ask. A function that is not here cannot be reached. */
  readonly allow: readonly (AllowedFunction | AllowedFunction['function'])[];
  /**
   * The most ids in a query; or several such sizes, each with a plan, so that small queries stay
   * cheap. Default: 1024 and 10,000, or the one of them that a function can be planned for.
   */
  readonly clientSize?: number | readonly number[];
  /**
   * The bound on the set's size that clients see. Updates within it keep the plans; a larger set
   * raises it to a power of two. Default 1024.
   */
  readonly serverSize?: number;
  /** Where the work is done. Default: on the calling thread, which slows every other route. */
  readonly executor?: Executor;
  /** `cacheBytes` is shared out among the functions; `tableBytes` is for each. */
  readonly memory?: Partial<MemoryBudget>;
  /** Must be `true` to serve a backend that is not secure, such as the mock. */
  readonly allowInsecureBackend?: boolean;
  /** The address to listen on. Default `'127.0.0.1'`. */
  readonly host?: string;
  /** The port, or 0 for any that is free. Default 8470. */
  readonly port?: number;
  /** A bearer token of at least 16 characters, demanded on every route but `/health`. */
  readonly token?: string;
  /** Serves HTTPS. */
  readonly tls?: Tls;
  /** The origins of the web pages that may query, or `'*'` for all. Default: none. */
  readonly origins?: readonly string[];
  /** The addresses or ranges of reverse proxies whose `X-Forwarded-For` the rate limit believes. */
  readonly trustProxy?: readonly string[];
  /** Changes to the default limits. */
  readonly limits?: Partial<Limits>;
  /** The time between `102 Processing` responses, for clients that ask for them. Default 20. */
  readonly heartbeatSeconds?: number;
  /** Receives the log. Default: there is none. */
  readonly log?: (entry: LogEntry) => void;
}

type Defaulted = 'serverSize' | 'host' | 'port' | 'origins' | 'heartbeatSeconds' | 'log';

/** {@link ServeOptions}, checked and with the defaults filled in. */
export interface Settings
  extends Omit<ServeOptions, Defaulted>, Required<Pick<ServeOptions, Defaulted>> {
  readonly set: SetSource;
  readonly allow: readonly AllowedFunction[];
  readonly clientSize?: readonly number[];
  readonly limits: Limits;
}

const seconds = v.pipe(v.number(), v.minValue(0.001), v.maxValue(86_400));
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
  ...{ backend: forCore, failureBits: forCore, circuitPrivacy: forCore, goal: forCore },
  ...{ executor: forCore, allowInsecureBackend: forCore },
  pins: v.optional(v.looseObject({})),
  set: v.pipe(
    v.custom((set) => typeof set === 'object' && set !== null, 'expected a set or a source of one'),
    v.transform((set) =>
      isSource(set) ? set : { revision: async () => '', open: async () => ({ set, revision: '' }) },
    ),
  ),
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
  memory: v.optional(
    v.strictObject({ cacheBytes: v.optional(bytes), tableBytes: v.optional(bytes) }),
  ),
  host: v.optional(v.pipe(v.string(), v.nonEmpty('expected an address')), '127.0.0.1'),
  port: v.optional(integer(0, 65_535), 8470),
  token: v.optional(v.pipe(tokenSchema, v.minLength(16, 'expected at least 16 characters'))),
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
      queueBytes: v.optional(bytes, 1e9),
      queriesPerMinute: v.optional(integer(1, 2 ** 30), 600),
      transferSeconds: v.optional(seconds, 300),
      shutdownSeconds: v.optional(v.pipe(v.number(), v.minValue(0), v.maxValue(86_400)), 30),
    }),
    {},
  ),
  heartbeatSeconds: v.optional(seconds, 20),
  log: v.optional(v.function(), () => () => {}),
});

/** @throws {@link PepsiError} `INVALID_OPTION`. */
export function resolveSettings(options: ServeOptions): Settings {
  return validate(schema, options, 'the options of serve') as unknown as Settings;
}
