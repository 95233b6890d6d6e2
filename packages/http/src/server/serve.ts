import { randomBytes } from 'node:crypto';
import type { AddressInfo } from 'node:net';
import type { FastifyInstance } from 'fastify';
import { PepsiError } from 'pepsi-psi/core';
import { inline } from '#core';
import { createApp, equipApp } from './app.js';
import { LiveSet } from './live-set.js';
import { createMetrics } from './metrics.js';
import type { ServeOptions } from './options.js';
import { Queue } from './queue.js';
import { Runners } from './runners.js';
import { resolveSettings, type Settings } from './settings.js';

/** A server that is listening. */
export interface HttpServer {
  /** Where it listens, such as `http://127.0.0.1:8470`. */
  readonly url: string;
  /** The port, which is of use after asking for port 0. */
  readonly port: number;
  /** Refuses new queries, gives those held `shutdownSeconds` to finish, and frees everything. */
  close(): Promise<void>;
}

/**
 * Plans the allowed functions, hashes the set, and listens.
 *
 * The plans outlast updates. For them to outlast a restart too, or to be the same on several
 * servers, keep one random `pins.seed`.
 *
 * @example
 * ```ts
 * import { simd } from 'pepsi-psi/backend-simd';
 * import { cardinality, threshold } from 'pepsi-psi/circuits';
 * import { createServerSet } from 'pepsi-psi/core';
 * import { serve } from 'pepsi-psi/http';
 * import { threads } from 'pepsi-psi/threads';
 *
 * const server = await serve({
 *   backend: simd,
 *   set: createServerSet([2, 3, 5, 7], { ids: 'uint32' }),
 *   allow: [cardinality, { function: threshold, options: { atLeast: 3 } }],
 *   executor: threads(),
 *   port: 0,
 * });
 * console.log(await (await fetch(`${server.url}/health`)).json()); // { status: 'ok' }
 * await server.close();
 * ```
 * @throws {@link PepsiError} `INVALID_OPTION`; `UNAVAILABLE` if the address cannot be had; or as
 * `createServer` and the set's source do.
 */
export async function serve(options: ServeOptions): Promise<HttpServer> {
  const given = resolveSettings(options);
  // The seed is public, so it must not come from the set: guesses at the set could be checked by it.
  const seed = given.pins?.seed ?? randomBytes(32).toString('hex');
  const settings = { ...given, pins: { ...given.pins, seed } };
  const app = createApp(settings);
  const runners = new Runners(settings.executor ?? inline);
  const queue = new Queue(settings.limits);
  const release = (): Promise<void> => app.close().finally(() => runners.close());
  try {
    const live = await LiveSet.open(settings, runners);
    await equipApp(app, { settings, live, queue, metrics: createMetrics(live, queue) });
    await listen(app, settings);
  } catch (error) {
    await release();
    throw error;
  }

  async function close(): Promise<void> {
    settings.log({ level: 'info', event: 'closing', queries: queue.length });
    await queue.close();
    await release();
  }

  const { port } = app.server.address() as AddressInfo;
  const host = settings.host.includes(':') ? `[${settings.host}]` : settings.host;
  let closing: Promise<void> | undefined;
  return {
    url: `${settings.tls ? 'https' : 'http'}://${host}:${port}`,
    port,
    close: () => (closing ??= close()),
  };
}

async function listen(app: FastifyInstance, { host, port }: Settings): Promise<void> {
  try {
    await app.listen({ host, port });
  } catch (cause) {
    const message = `Cannot listen on port ${port} of ${host}: ${(cause as Error).message}.`;
    throw new PepsiError('UNAVAILABLE', message, { cause });
  }
}
