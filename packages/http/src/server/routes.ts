import type { FastifyInstance, FastifyReply } from 'fastify';
import { FORMAT_VERSION } from '#core';
import { acceptedVersion, FIELDS, MESSAGE_TYPE, ROUTES } from '../wire.js';
import { callerOf } from './caller.js';
import { answerFirstRound } from './first-round.js';
import { healthOf } from './health.js';
import type { Offering } from './offering.js';
import { acceptQuery, collectResult, forgetResult } from './polling.js';
import { answerQuery } from './query.js';
import { Refusal } from './refusal.js';
import type { State } from './state.js';

interface ForFunction {
  Params: { name: string };
  Querystring: Record<string, unknown>;
}

/** Adds every route. */
export function addRoutes(app: FastifyInstance, state: State): void {
  const { live, metrics, settings } = state;
  const { resultSeconds } = settings.limits;

  // No body is read for a route. A query's is, but only after its headers have earned it a place.
  app.removeAllContentTypeParsers();
  app.addContentTypeParser('*', (_request, _stream, done) => done(null));

  app.get(`/${ROUTES.functions}`, async ({ headers }, reply) => {
    const { menu } = await live.current();
    const functions = [];
    for (const { name } of settings.allow.map((allowed) => allowed.function)) {
      const [newest] = await menu.readable(name, FORMAT_VERSION);
      const plans = (await menu.readable(name, acceptedVersion(headers.accept))).map(summaryOf);
      functions.push({ name, options: newest.server.plan.options, plans });
    }
    varyByAccept(reply);
    return { format: settings.backend.format, functions };
  });

  app.get<ForFunction>(`/${ROUTES.plan}`, async ({ params, query, headers }, reply) => {
    const { menu } = await live.current();
    const offerings = await menu.readable(params.name, acceptedVersion(headers.accept));
    varyByAccept(reply);
    if (offerings.length === 0) {
      const message =
        "The server's plans are in a newer format than this client reads. Upgrade it.";
      throw new Refusal('UNSUPPORTED_VERSION', message);
    }
    const { server, fingerprint } = smallestFor(query, offerings);
    reply.header(FIELDS.plan, fingerprint);
    reply.header(FIELDS.clientSizes, offerings.map(clientSizeOf).join(', '));
    if (resultSeconds > 0) reply.header(FIELDS.resultSeconds, resultSeconds);
    return reply.type(MESSAGE_TYPE).send(server.publishedPlan);
  });

  app.post<ForFunction>(`/${ROUTES.oprf}`, async ({ params }, reply) => {
    await answerFirstRound(state, params.name, reply);
    return reply;
  });

  app.post<ForFunction>(`/${ROUTES.query}`, async ({ params, headers }, reply) => {
    const hasTicket = resultSeconds > 0 && FIELDS.ticket in headers;
    await (hasTicket ? acceptQuery : answerQuery)(state, params.name, reply);
    return reply;
  });

  app.get<ForFunction>(`/${ROUTES.result}`, async ({ params }, reply) => {
    await collectResult(state, params.name, reply);
    return reply;
  });

  app.delete<ForFunction>(`/${ROUTES.result}`, ({ params }, reply) => {
    forgetResult(state, params.name, reply);
  });

  app.get(`/${ROUTES.budgets}`, async (request) => {
    const caller = callerOf(request);
    return { name: caller.name ?? null, budgets: await caller.balances() };
  });

  app.get('/health', () => healthOf(state));

  app.get('/metrics', async (_, reply) => {
    if (live.isReady) await live.current();
    return reply.type(metrics.registry.contentType).send(await metrics.registry.metrics());
  });

  app.setNotFoundHandler(() => {
    const message = `There is no such route. This server's begin at /${ROUTES.functions}.`;
    throw new Refusal('INVALID_OPTION', message, 404);
  });
}

const clientSizeOf = ({ server }: Offering): number => server.plan.clientSize;

function summaryOf({ server: { plan }, fingerprint }: Offering): object {
  return {
    clientSize: plan.clientSize,
    serverSize: plan.serverSize,
    formatVersion: plan.formatVersion,
    fingerprint,
    requestBytes: plan.bytes.request,
    keyBytes: plan.bytes.keys,
    responseBytes: plan.bytes.response,
  };
}

/** Keeps a cache from giving one client's plan to a client of another release. */
function varyByAccept(reply: FastifyReply): void {
  reply.header('vary', [reply.getHeader('vary') ?? [], 'Accept'].flat().join(', '));
}

function smallestFor(query: Record<string, unknown>, offerings: readonly Offering[]): Offering {
  const { clientSize = '0', ...others } = query;
  const isCount = typeof clientSize === 'string' && /^\d+$/.test(clientSize);
  if (!isCount || Object.keys(others).length > 0) {
    const message =
      'A client may choose only clientSize, a whole number. The server fixes the rest.';
    throw new Refusal('INVALID_OPTION', message);
  }
  const found = offerings.find((offering) => clientSizeOf(offering) >= Number(clientSize));
  if (found) return found;
  const limit = Math.max(...offerings.map(clientSizeOf));
  throw new Refusal('LIMIT_EXCEEDED', `The server takes at most ${limit} ids in a query.`);
}
