import type { IncomingMessage, ServerResponse } from 'node:http';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { checkKeys } from 'pepsi-psi/core';
import { hostRequests } from './access.js';
import type { HttpRequest, RoutesOptions } from './options.js';
import { startService } from './service.js';
import { resolveSettings, ROUTES_OPTIONS } from './settings.js';

/** The routes of a server, for an application to mount in its own. */
export interface Routes {
  /**
   * Takes Node's request and response, with the URL relative to where the routes are mounted, as
   * Express gives it: `app.use('/psi', routes.handler)`. Other paths go to `next`, if there is one.
   */
  readonly handler: (request: HttpRequest, response: object, next?: () => void) => void;
  /**
   * For Fastify: `app.register(routes.plugin, { prefix: '/psi' })`. The application's hooks run
   * first, and `authorize` gets its request. The routes close when it does.
   */
  readonly plugin: (app: object) => Promise<void>;
  /** Refuses new queries, gives those held `shutdownSeconds` to finish, and frees everything. */
  close(): Promise<void>;
}

const OWN_PATH = /^\/(v1\/|(health|metrics)(\?|$))/;

/**
 * Plans the allowed functions and hashes the set, as {@link serve} does, but does not listen. It
 * handles no signal, and touches no other route or body parser.
 *
 * @example
 * ```ts
 * import { fastify } from 'fastify';
 * import { simd } from 'pepsi-psi/backend-simd';
 * import { createServerSet } from 'pepsi-psi/core';
 * import { createRoutes } from 'pepsi-psi/http';
 * import { intersection } from 'pepsi-psi/intersection';
 *
 * const set = createServerSet([2, 3, 5, 7], { ids: 'uint32' });
 * const routes = await createRoutes({ backend: simd, set, allow: [intersection], clientSize: 16 });
 * const app = fastify();
 * await app.register(routes.plugin, { prefix: '/psi' });
 * console.log((await app.inject('/psi/health')).json()); // { status: 'ok' }
 * await app.close();
 * ```
 * @throws {@link PepsiError} As {@link serve} does.
 */
export async function createRoutes<Request = HttpRequest>(
  options: RoutesOptions<Request>,
): Promise<Routes> {
  checkKeys(options, ROUTES_OPTIONS, 'createRoutes');
  // An app of their own keeps the routes' hooks, parsers and plugins apart from the host's.
  const { app, close } = await startService(resolveSettings(options), (own) => own.ready());

  function forward(prefix: string, request: FastifyRequest, reply: FastifyReply): void {
    const { raw } = request;
    const { url } = raw;
    hostRequests.set(raw, request);
    // What the host's hooks have set, such as a renewed cookie.
    for (const [name, value] of Object.entries(reply.hijack().getHeaders())) {
      if (value !== undefined) reply.raw.setHeader(name, value);
    }
    // By segments, since a prefix may have parameters.
    const depth = prefix.split('/').filter(Boolean).length;
    raw.url = url!.replace(new RegExp(`^(/+[^/]+){${depth}}`), '');
    app.routing(raw, reply.raw);
    raw.url = url;
  }

  return {
    handler(request, response, next) {
      if (next && !OWN_PATH.test(request.url ?? '')) next();
      else app.routing(request as IncomingMessage, response as ServerResponse);
    },
    async plugin(scope) {
      // Fastify gives a plugin a scope of its own, so none of this reaches other routes.
      const host = scope as FastifyInstance;
      host.removeAllContentTypeParsers();
      host.addContentTypeParser('*', (_request, _stream, done) => done(null));
      for (const path of ['/v1/*', '/health', '/metrics']) {
        host.all(path, (request, reply) => forward(host.prefix, request, reply));
      }
      host.addHook('onClose', () => close());
    },
    close,
  };
}
