import { readFileSync } from 'node:fs';
import { Option, type Command } from 'commander';
import type { RedisOptions } from 'pepsi-psi/cluster';
import { PepsiError, type ServerOptions } from 'pepsi-psi/core';
import { decodeShortText, fileError } from '../parties/files.js';
import { positiveCount, positiveNumber } from './parsers.js';

/** How to reach a cluster. */
export interface RedisFlags {
  readonly redis?: string;
  readonly redisPrefix?: string;
  readonly redisWait?: number;
  /** These three hold their files' text. */
  readonly redisCa?: string;
  readonly redisCert?: string;
  readonly redisKey?: string;
}

/** How a server uses a cluster. */
export interface ClusterFlags extends RedisFlags {
  readonly workers?: number;
}

const HEADING = 'Cluster:';

function pemFile(path: string): string {
  try {
    return decodeShortText(readFileSync(path)).replace(/\r\n?/g, '\n');
  } catch (cause) {
    throw fileError('read', path, cause);
  }
}

/** Adds the {@link RedisFlags}. The URL has no parser here, since commander quotes what it refuses. */
export function addRedisOptions(command: Command, redis: (option: Option) => Option): Command {
  const description = 'redis://host:port; the password may be in $PEPSI_REDIS_PASSWORD';
  return command
    .optionsGroup(HEADING)
    .addOption(redis(new Option('--redis <url>', description)))
    .option('--redis-prefix <name>', 'starts every key (default: pepsi)')
    .option('--redis-wait <seconds>', 'for Redis and for workers (default: 10)', positiveNumber)
    .option('--redis-ca <file>', "for rediss://, the authority of Redis's certificate", pemFile)
    .option('--redis-cert <file>', "for rediss://, this side's certificate", pemFile)
    .option('--redis-key <file>', "that certificate's private key", pemFile);
}

/** Adds the {@link ClusterFlags}. With a cluster, it is the workers that have threads. */
export function addClusterOptions(command: Command): Command {
  return addRedisOptions(command, (option) => option.conflicts('threads')).option(
    '--workers <count>',
    'how many must be there at the start (default: 1)',
    positiveCount,
  );
}

/** The connection that the flags and the environment give. */
export function connectionOptions(flags: RedisFlags & { redis: string }): RedisOptions {
  const { redis, redisPrefix: prefix, redisWait: waitSeconds } = flags;
  const { redisCa: ca, redisCert: cert, redisKey: key } = flags;
  const tls = (ca ?? cert ?? key) === undefined ? undefined : { ca, cert, key };
  return { redis: withRedisPassword(redis), prefix, waitSeconds, tls };
}

/** A Redis URL with the environment's password, unless it has one. Other text is left as it is. */
export function withRedisPassword(text: string): string {
  const password = process.env.PEPSI_REDIS_PASSWORD;
  if (!password || !/^rediss?:/i.test(text) || !URL.canParse(text)) return text;
  const url = new URL(text);
  url.password ||= encodeURIComponent(password);
  return url.href;
}

/** The part of a server's options that the flags give: a cluster, or nothing without `--redis`. */
export async function clusterOptions(
  { redis, ...flags }: ClusterFlags,
  log: (line: string) => void,
): Promise<Pick<ServerOptions, 'executor'>> {
  const { workers, redisPrefix, redisWait, redisCa, redisCert, redisKey } = flags;
  if (redis === undefined) {
    if ((workers ?? redisPrefix ?? redisWait ?? redisCa ?? redisCert ?? redisKey) === undefined) {
      return {};
    }
    throw new PepsiError('INVALID_OPTION', '--workers and the --redis-… options need --redis.');
  }
  // Imported here, so that other commands do not wait for BullMQ to load.
  const { cluster } = await import('pepsi-psi/cluster');
  return { executor: cluster({ ...connectionOptions({ ...flags, redis }), workers, log }) };
}
