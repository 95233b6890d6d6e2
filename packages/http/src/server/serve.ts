import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import type { AddressInfo, Socket } from 'node:net';
import type { FastifyInstance } from 'fastify';
import { PepsiError } from 'pepsi-psi/core';
import type { ServeOptions } from './options.js';
import { startService } from './service.js';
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
 * Listens, plans the allowed functions and hashes the set. It resolves when all that is done, and
 * a query that comes earlier waits.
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
 * @throws {@link PepsiError} `INVALID_OPTION`; `UNAVAILABLE` if the address or the ledger cannot be
 * had; `INVALID_INPUT` for a damaged clients file or ledger; `LIMIT_EXCEEDED` if a plan needs more
 * memory than a container has; `ABORTED`; or as `createServer` and the set's source do.
 */
export async function serve(options: ServeOptions): Promise<HttpServer> {
  const settings = resolveSettings(options);
  const { app, close } = await startService(settings, (own) => listen(own, settings));
  const { port } = app.server.address() as AddressInfo;
  const host = settings.host.includes(':') ? `[${settings.host}]` : settings.host;
  return { url: `${settings.tls ? 'https' : 'http'}://${host}:${port}`, port, close };
}

async function listen(app: FastifyInstance, { host, port, tls, log }: Settings): Promise<void> {
  if (tls) cutHandshakesAtClose(app);
  try {
    await app.listen({ host, port });
  } catch (cause) {
    const message = `Cannot listen on port ${port} of ${host}: ${(cause as Error).message}.`;
    throw new PepsiError('UNAVAILABLE', message, { cause });
  }
  log({ level: 'info', event: 'listening', port: (app.server.address() as AddressInfo).port });
}

/**
 * Node closes only connections that have got as far as HTTP, and waits two minutes for one that
 * has not. For `localhost` Fastify has further servers that it does not show, hence the channel.
 */
function cutHandshakesAtClose(app: FastifyInstance): void {
  const sockets = new Set<Socket>();
  const track = (message: unknown): void => {
    const { socket } = message as { socket: Socket };
    const isOurs = ({ address, port }: AddressInfo): boolean =>
      port === socket.localPort && [socket.localAddress, '0.0.0.0', '::'].includes(address);
    if (app.server.listening && (app.addresses() as AddressInfo[]).some(isOurs)) {
      sockets.add(socket.once('close', () => sockets.delete(socket)));
    }
  };
  subscribe('net.server.socket', track);
  app.addHook('preClose', async () => {
    // By then nothing listens, so no connection can come after.
    setImmediate(() => {
      unsubscribe('net.server.socket', track);
      for (const socket of sockets) socket.destroy();
    });
  });
}
