import { availableParallelism, hostname } from 'node:os';
import type { HeBackend } from 'pepsi-psi/backend';
import type { CircuitFunction, MemoryBudget, ServerSet } from 'pepsi-psi/core';
import * as v from 'valibot';
import { integer, isBackend, isCircuitFunction, validate, type AnyFunction } from '#core';
import { parseAddress } from './redis/address.js';

/** What servers and workers both need to find each other. */
export interface ConnectionOptions {
  /** `redis://[[user]:password@]host[:port][/database]`, or `rediss://` for TLS. */
  readonly redis: string;
  /** Starts every key and channel, so that clusters can share a Redis. Default `'pepsi'`. */
  readonly prefix?: string;
  /**
   * How long to wait for Redis. A server waits as long for workers, and a worker that is silent for
   * its own `waitSeconds` is taken for dead. Default 10.
   */
  readonly waitSeconds?: number;
  /** Told, a line at a time, of workers that come, go or are refused, and of retries. */
  readonly log?: (line: string) => void;
}

/** Options of {@link cluster}. */
export interface ClusterOptions extends ConnectionOptions {
  /** How many workers must be there when the server opens. Queries need only one. Default 1. */
  readonly workers?: number;
  /** How many times a range of batches is tried before its query fails. Default 3. */
  readonly attempts?: number;
  /** How long a query outlives a crashed server, in Redis and in the workers. Default 60. */
  readonly expirySeconds?: number;
}

/** Options of {@link startWorker}. */
export interface WorkerOptions extends ConnectionOptions {
  /** The servers' set, or the path of a stored copy, whose updates are then picked up. */
  readonly set: ServerSet | string;
  /** The backends that servers may name. No other is ever loaded. Each needs a `source`. */
  readonly backends: readonly HeBackend[];
  /** The functions that servers may name. No other is ever loaded. Each needs a `source`. */
  readonly functions: readonly CircuitFunction<unknown, unknown, unknown>[];
  /** Threads for each server. Shares of the work are in proportion. Default: one for each core. */
  readonly threads?: number;
  /** The memory for each server, over all threads. Default: that server's own budget. */
  readonly memory?: Partial<MemoryBudget>;
  /** Names the worker in messages. Default: the host's name and the process id. */
  readonly name?: string;
}

const range = 'expected from 0.1 to 86400 seconds';
const seconds = v.pipe(v.number(range), v.minValue(0.1, range), v.maxValue(86400, range));
const bytes = v.optional(integer(0, Number.MAX_SAFE_INTEGER));
const word = (pattern: RegExp, message: string): v.GenericSchema<string> =>
  v.pipe(v.string(message), v.regex(pattern, message));

// Each has its own message, since valibot's would quote the value, and so perhaps a password.
const connection = {
  redis: v.pipe(v.string('expected a URL'), v.transform(parseAddress)),
  prefix: v.optional(word(/^[\w.-]{1,64}$/, 'expected letters, digits, ".", "_" or "-"'), 'pepsi'),
  waitSeconds: v.optional(seconds, 10),
  log: v.optional(
    v.custom<(line: string) => void>((value) => typeof value === 'function', 'expected a function'),
    () => () => {},
  ),
};

const clusterSchema = v.strictObject(
  {
    ...connection,
    workers: v.optional(integer(1, 4096), 1),
    attempts: v.optional(integer(1, 100), 3),
    expirySeconds: v.optional(seconds, 60),
  },
  'expected an object with a redis URL',
);

function loadable<T extends HeBackend | AnyFunction>(
  is: (value: unknown) => boolean,
  what: string,
): v.GenericSchema<T[]> {
  const hasSource = (value: unknown): boolean => is(value) && (value as T).source !== undefined;
  return v.pipe(
    v.array(v.custom<T>(hasSource, `expected a ${what} with a source`), 'expected a list'),
    v.minLength(1, `expected at least one ${what}`),
    v.check(
      (all) => new Set(all.map(({ name }) => name)).size === all.length,
      `expected no two ${what}s with one name`,
    ),
  );
}

const workerSchema = v.strictObject(
  {
    ...connection,
    set: v.custom<ServerSet | string>(
      (set) => typeof set === 'string' || (set as ServerSet)?.keys instanceof Uint32Array,
      'expected a set, or the path of a stored one',
    ),
    backends: loadable<HeBackend>(isBackend, 'backend'),
    functions: loadable<AnyFunction>(isCircuitFunction, 'function'),
    threads: v.optional(integer(1, 1024), availableParallelism),
    memory: v.optional(v.strictObject({ cacheBytes: bytes, tableBytes: bytes }), {}),
    name: v.optional(
      word(/^[^\p{C}]{1,300}$/u, 'expected a short line of text'),
      () => `${hostname()}:${process.pid}`,
    ),
  },
  'expected an object with redis, set, backends and functions',
);

/** {@link ClusterOptions}, checked and with their defaults. */
export type ClusterSettings = v.InferOutput<typeof clusterSchema>;
/** {@link WorkerOptions} without the set, checked and with their defaults. */
export type WorkerSettings = Omit<v.InferOutput<typeof workerSchema>, 'set'>;
/** The settings that both sides have. */
export type ConnectionSettings = Pick<ClusterSettings, keyof ConnectionOptions>;

/** @throws {@link PepsiError} `INVALID_OPTION`. */
export const clusterSettings = (options: ClusterOptions): ClusterSettings =>
  validate(clusterSchema, options, 'the options of cluster');

/** @throws {@link PepsiError} `INVALID_OPTION`. */
export const workerSettings = (options: WorkerOptions): v.InferOutput<typeof workerSchema> =>
  validate(workerSchema, options, "a worker's options");
