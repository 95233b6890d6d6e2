import { existsSync } from 'node:fs';
import { stat } from 'node:fs/promises';
import { Command } from 'commander';
import { PepsiError, type FormatVersion } from 'pepsi-psi/core';
import type { AllowedFunction, HttpServer, Limits, LogEntry, SetSource, Tls } from 'pepsi-psi/http';
import { openSet, readRevision } from 'pepsi-psi/store';
import { threads } from 'pepsi-psi/threads';
import { FUNCTION_NAMES, loadFunction, traitsOf } from '../catalog/functions.js';
import { isModulePath } from '../catalog/user-module.js';
import { functionOptions } from '../flags/function.js';
import { addOprfKeyOption, type OprfKeyFlags } from '../flags/oprf.js';
import { byteSize, count, listOf, once, positiveCount, positiveNumber } from '../flags/parsers.js';
import { planningOptions } from '../flags/planning.js';
import {
  addClusterOptions,
  clusterOptions,
  withRedisPassword,
  type ClusterFlags,
} from '../flags/redis.js';
import * as resources from '../flags/resources.js';
import { warnOnStderr } from '../output/warn.js';
import { readWhole } from '../parties/files.js';
import { isLoopback } from '../parties/loopback.js';
import { keyFor } from '../parties/oprf-server.js';
import { createSeed, readSeed, seedPath } from '../parties/seed.js';
import {
  addServerResultsOption,
  resultKeeper,
  type ServerResultFlags,
} from '../parties/server-results.js';
import {
  addPlanningServerOptions,
  loadServerBackend,
  type PlanningServerFlags,
} from '../parties/server-side.js';
import { addTokenOption, readToken, type TokenFlags } from '../parties/token.js';
import { untilStopped } from '../signals.js';

interface ServeFlags
  extends
    PlanningServerFlags,
    resources.ResourceFlags,
    ClusterFlags,
    TokenFlags,
    OprfKeyFlags,
    ServerResultFlags,
    Partial<Limits> {
  readonly allow: readonly string[];
  readonly clientSize?: readonly number[];
  readonly host: string;
  readonly port?: number;
  readonly clients?: string;
  readonly ledger?: string;
  readonly chargeBins?: boolean;
  readonly minFormatVersion?: FormatVersion;
  readonly holdSeconds?: number;
  readonly tlsCert?: string;
  readonly tlsKey?: string;
  readonly origin?: readonly string[];
  readonly trustProxy?: readonly string[];
  readonly json?: boolean;
}

async function start(path: string, flags: ServeFlags, signal: AbortSignal): Promise<HttpServer> {
  const backend = await loadServerBackend(flags);
  const allow = await allowedFunctions(flags);
  const keep = await resultKeeper(
    allow.map((allowed) => allowed.function),
    flags,
  );
  const [token, tls] = [await readToken(flags), await readTls(flags)];
  const {
    clients,
    ledger,
    chargeBins,
    minFormatVersion,
    holdSeconds,
    resultSeconds,
    resultBytes,
    openPlans,
  } = flags;
  if (token && clients !== undefined) {
    const message =
      '--clients gives each client its own token. Drop --token-file, and unset PEPSI_TOKEN.';
    throw new PepsiError('INVALID_OPTION', message);
  }
  const isOpen = !token && clients === undefined;
  if (!isLoopback(flags.host) && isOpen) warnOnStderr('there is no token, so anyone may query.');
  if (!isLoopback(flags.host) && !tls) warnOnStderr('without TLS, the network is trusted.');
  const { pins, ...planning } = planningOptions(flags);
  const { host, port, clientSize, serverSize, trustProxy, allowInsecureBackend } = flags;
  const { queueLength, queueBytes, queriesPerMinute, transferSeconds, shutdownSeconds } = flags;

  // Imported here, so that the other commands do not wait for the HTTP library to load.
  const { serve } = await import('pepsi-psi/http');
  const server = await serve({
    backend,
    allowInsecureBackend,
    allow,
    clientSize,
    serverSize,
    ...planning,
    host,
    port,
    token,
    clients,
    ledger: ledger && withRedisPassword(ledger),
    chargeBins,
    minFormatVersion,
    holdSeconds,
    tls,
    trustProxy,
    origins: flags.origin,
    executor: threads({ count: flags.threads }),
    memory: resources.memoryOf(flags),
    ...(await clusterOptions(flags, (message) =>
      log({ level: 'info', event: 'cluster', message }),
    )),
    pins: { ...pins, seed: pins?.seed ?? (await lastingSeed(path)) },
    set: sourceOf(path, flags),
    limits: {
      queueLength,
      queueBytes,
      queriesPerMinute,
      transferSeconds,
      shutdownSeconds,
      resultSeconds,
      resultBytes,
      openPlans,
    },
    onResult: keep && ((result, { responseId }) => keep(result, responseId)),
    signal,
    log,
  });
  const names = allow.map((allowed) => allowed.function.name);
  const facts = { url: server.url, port: server.port, backend: backend.name, functions: names };
  console.log(flags.json ? JSON.stringify(facts) : `Serving ${names.join(', ')} at ${server.url}`);
  return server;
}

/** A stored set. Its revision follows the file too, so that damage past the checksum is noticed. */
function sourceOf(path: string, flags: ServeFlags): SetSource {
  async function revision(): Promise<string> {
    const file = await stat(path, { bigint: true }).catch(() => undefined);
    return [await readRevision(path), file?.ino, file?.size, file?.mtimeNs].join();
  }
  return {
    revision,
    async open() {
      const before = await revision();
      const { set } = await openSet(path, { memoryBytes: flags.setMemory });
      return { set, revision: before, oprfKey: await keyFor(path, set, flags) };
    },
  };
}

/** Gives each function the options that are meant for it, and refuses one that is meant for none. */
async function allowedFunctions(flags: ServeFlags): Promise<AllowedFunction[]> {
  const allowed: AllowedFunction[] = [];
  for (const name of new Set(flags.allow)) {
    const fn = await loadFunction(name);
    const own = Object.fromEntries(traitsOf(fn).options?.map((key) => [key, flags[key]]) ?? []);
    allowed.push({
      function: fn,
      options: isModulePath(name) ? flags.option : functionOptions(own),
    });
  }
  const used = allowed.flatMap(({ options = {} }) => Object.keys(options));
  const unused = Object.keys(functionOptions(flags)).find((key) => !used.includes(key));
  if (unused === undefined) return allowed;
  throw new PepsiError('INVALID_OPTION', `No function in --allow takes the option ${unused}.`);
}

async function readTls({ tlsCert, tlsKey }: ServeFlags): Promise<Tls | undefined> {
  if (tlsCert === undefined && tlsKey === undefined) return undefined;
  if (tlsCert === undefined || tlsKey === undefined) {
    throw new PepsiError('INVALID_OPTION', '--tls-cert and --tls-key go together.');
  }
  return { cert: await readWhole(tlsCert), key: await readWhole(tlsKey) };
}

/** The stored seed. A set on a read-only volume is served without one. */
async function lastingSeed(path: string): Promise<string | undefined> {
  // No seed is left beside a file that is not a set.
  await readRevision(path);
  await createSeed(path).catch(({ message }: Error) =>
    warnOnStderr(`${message} The plans will change at a restart, unless you give --pin seed=.`),
  );
  return existsSync(seedPath(path)) ? readSeed(path) : undefined;
}

function log(entry: LogEntry | { level: 'info'; event: 'cluster'; message: string }): void {
  console.error(JSON.stringify({ time: new Date().toISOString(), ...entry }));
}

const names = (text: string, earlier: readonly string[] = []): string[] => [
  ...earlier,
  ...listOf(String)(text),
];

/** `pepsi serve`: answers queries on a stored set over HTTP. */
export function serveCommand(): Command {
  const functions = `${FUNCTION_NAMES.join(', ')}, or paths of modules`;
  const command = new Command('serve')
    .description('answer queries on a prepared set over HTTP')
    .argument('<set>', 'a set from pepsi prepare; updates to it are picked up')
    .requiredOption('--allow <functions>', `what clients may learn: ${functions}`, names)
    .option('--json', 'print the address as one JSON object')
    .optionsGroup('Connection:')
    .option('--host <address>', 'address to listen on', '127.0.0.1')
    .option('--port <port>', 'port, or 0 for any that is free (default: 8470)', count)
    .option('--tls-cert <file>', 'certificate chain in PEM form, to serve HTTPS')
    .option('--tls-key <file>', 'its private key')
    .option('--origin <origins>', 'web pages that may query, such as https://example.org', names)
    .option('--trust-proxy <addresses>', 'proxies whose X-Forwarded-For is believed', names);
  addTokenOption(command)
    .option('--clients <file>', 'named clients with tokens and budgets, from pepsi clients', once)
    .option(
      '--ledger <file>',
      'where their spending is kept, or a redis:// URL to share it (default: that file and .ledger)',
      once,
    )
    .option('--charge-bins', 'on a plain set, charge as many ids as a cheat could test in a query')
    .option(
      '--min-format-version <version>',
      'turn away clients that read only an older format (default: 1)',
      positiveCount,
    )
    .option(
      '--hold-seconds <seconds>',
      'make every query take this long, or a multiple',
      positiveNumber,
    )
    .optionsGroup('Limits:')
    .option(
      '--client-size <counts>',
      'most ids in a query; several give a plan each (default: 1,16,128,1024,10000)',
      listOf(positiveCount),
    )
    .option('--queue-length <count>', 'queries that may wait (default: 16)', count)
    .option('--queue-bytes <size>', 'memory for the requests held (default: up to 1GB)', byteSize)
    .option('--queries-per-minute <count>', 'from one address (default: 600)', positiveCount)
    .option('--transfer-seconds <seconds>', 'to send a message (default: 300)', positiveNumber)
    .option('--result-seconds <seconds>', 'to keep a result for its client (default: 120)', count)
    .option('--result-bytes <size>', 'memory for the results kept (default: up to 256MB)', byteSize)
    .option(
      '--open-plans <count>',
      'of each function, to keep workers for (default: 3)',
      positiveCount,
    )
    .option('--shutdown-seconds <seconds>', 'for queries to finish on exit (default: 30)', count);
  resources.addSetMemoryOption(addClusterOptions(addPlanningServerOptions(command)));
  addServerResultsOption(addOprfKeyOption(command));
  return resources
    .addCacheOption(resources.addResourceOptions(command), 1e9)
    .action((path: string, flags: ServeFlags) =>
      untilStopped((signal) => start(path, flags, signal)),
    );
}
