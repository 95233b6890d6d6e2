import type { CircuitFunction, Executor, JsonObject, MemoryBudget } from 'pepsi-psi/core';
import type { FormatVersion, PlanChoices, ServerSet } from 'pepsi-psi/core';
import type { OprfKey } from 'pepsi-psi/oprf';
import type { Budgets } from '../clients/budget.js';
import type { LogEntry } from './log.js';

/** A set that may change while it is served. */
export interface SetSource {
  /** Anything that changes when the set does. It is asked for often, and never shown. */
  revision(): Promise<string>;
  /** Reads the set. If this fails after the start, the server keeps the set that it has. */
  open(): Promise<{
    /** The set as it is now. */
    readonly set: ServerSet;
    /** What `revision` gives for it. */
    readonly revision: string;
    /** Its key, if it is behind an oblivious PRF. Default: the option `oprfKey`. */
    readonly oprfKey?: OprfKey;
  }>;
}

/** A function with the public options that the server fixes for it. */
export interface AllowedFunction {
  /** What clients may compute. */
  readonly function: CircuitFunction;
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
  /**
   * How long a query under a ticket goes on when nobody asks after it, and how long its result is
   * kept. With 0 the server takes no tickets, and a query lasts as its connection does. Default 120.
   */
  readonly resultSeconds: number;
  /** The bytes of the responses kept. The newest is always kept. Default: up to 256 MB. */
  readonly resultBytes: number;
  /** The plans of each function that keep their workers, the most recently used. Default 3. */
  readonly openPlans: number;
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

/** Which query a result for the server belongs to. */
export interface ResultSource {
  /** The function's name. */
  readonly function: string;
  /** Names the response, as the client's result may. */
  readonly responseId: string;
  /** The client's name, if clients have names. */
  readonly client?: string | undefined;
}

/** Who sent a request, and what it may spend. */
export interface Identity {
  /** Spending is kept under this, and the log shows it. Up to 256 characters, such as a user's id. */
  readonly name: string;
  /** Default: no limits. */
  readonly budgets?: Budgets | undefined;
}

/** The least that Node's request, Express's and Fastify's all have. */
export interface HttpRequest {
  /** The header fields, by their names in lower case. */
  readonly headers: Readonly<Record<string, string | string[] | undefined>>;
  /** The path and the query. */
  readonly url?: string | undefined;
}

/** Options of {@link createRoutes}: those of {@link serve} that are not about listening. */
export interface RoutesOptions<Request = HttpRequest> extends Omit<
  ServeOptions,
  'host' | 'port' | 'tls' | 'authorize'
> {
  /** As for {@link serve}. It gets the application's own request, with what its login has added. */
  readonly authorize?: Authorize<Request> | undefined;
}

/**
 * Names a request's sender, or returns nothing to refuse it. It may also throw a `PepsiError` with
 * the code `FORBIDDEN`, whose message the client is told.
 */
export type Authorize<Request = HttpRequest> = (
  request: Request,
) => Identity | null | undefined | Promise<Identity | null | undefined>;

/**
 * Options of {@link serve}. Where `matcher` or `pins` force interpolation, clients of formats 1 and 2
 * still get constant-weight matching, under no pin but the seed.
 */
export interface ServeOptions extends Pick<
  PlanChoices,
  | 'backend'
  | 'failureBits'
  | 'circuitPrivacy'
  | 'insecureSkipCodewordCheck'
  | 'matcher'
  | 'goal'
  | 'linkSpeed'
  | 'pins'
> {
  /** The server's items. */
  readonly set: ServerSet | SetSource;
  /** The key of a set that is behind an oblivious PRF. */
  readonly oprfKey?: OprfKey;
  /** All that clients may ask. A function that is not here cannot be reached. */
  readonly allow: readonly (AllowedFunction | AllowedFunction['function'])[];
  /**
   * The most ids in a query; or several such sizes, each with a plan, so that small queries stay
   * cheap. Default: 1, 16, 128, 1024 and 10,000, or those of them that a function can be planned for.
   */
  readonly clientSize?: number | readonly number[];
  /**
   * The bound on the set's size that clients see. Updates within it keep the plans; a larger set
   * raises it to a power of two. Default 1024.
   */
  readonly serverSize?: number;
  /** Where the work is done. Default: on the calling thread, which slows every other route. */
  readonly executor?: Executor;
  /** `cacheBytes` is shared out among the functions; `tableBytes` is for each, over all its plans. */
  readonly memory?: Partial<MemoryBudget>;
  /** Must be `true` to serve a backend that is not secure, such as the mock. */
  readonly allowInsecureBackend?: boolean;
  /** The address to listen on. Default `'127.0.0.1'`. */
  readonly host?: string;
  /** The port, or 0 for any that is free. Default 8470. */
  readonly port?: number;
  /** A bearer token of at least 16 characters, demanded on every route but `/health`. */
  readonly token?: string | undefined;
  /**
   * In place of `token`, the path of a file of named clients, each with its token's hash and its
   * budgets. {@link addClient} writes it. Changes take effect at the next request.
   */
  readonly clients?: string | undefined;
  /** In place of either, the application's own login. It runs for every route but `/health`. */
  readonly authorize?: Authorize | undefined;
  /**
   * Where spending is kept: a file, for one server at a time, or a `redis://` URL that servers share.
   * Default: the path of `clients`, and `.ledger`.
   */
  readonly ledger?: string | undefined;
  /**
   * On a plain set, charges a query as many ids as a client that cheats could test with it: its
   * plan's `bins`, or under interpolation the groups of all the client's bins. Default: its plan's client size.
   */
  readonly chargeBins?: boolean | undefined;
  /** The oldest format that is served. Default 1. The compatibility page says which clients need it. */
  readonly minFormatVersion?: FormatVersion | undefined;
  /**
   * Makes each query's turn last this long, so that its time shows nothing of the set. One that
   * overruns is answered at the next multiple. It needs an `executor`: work on the calling thread
   * shows in the delay of every other request.
   */
  readonly holdSeconds?: number | undefined;
  /** Serves HTTPS. */
  readonly tls?: Tls;
  /** The origins of the web pages that may query, or `'*'` for all. Default: none. */
  readonly origins?: readonly string[];
  /** The addresses or ranges of reverse proxies whose `X-Forwarded-For` the rate limit believes. */
  readonly trustProxy?: readonly string[];
  /** Changes to the default limits. */
  readonly limits?: Partial<Limits>;
  /** The time between `102 Processing` responses, for clients without a ticket that ask. Default 20. */
  readonly heartbeatSeconds?: number;
  /**
   * Takes the server's own result of each query, and is awaited before the answer leaves. It is required
   * if an allowed function has such a result, as `shares` does.
   */
  readonly onResult?: ((result: unknown, about: ResultSource) => void | Promise<void>) | undefined;
  /** Stops the start. A server that has started is stopped by its `close`. */
  readonly signal?: AbortSignal | undefined;
  /** Receives the log. Default: warnings go to `console.warn`, and the rest nowhere. */
  readonly log?: (entry: LogEntry) => void;
}
