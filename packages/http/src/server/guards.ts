import rateLimit from '@fastify/rate-limit';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import { ROUTES } from '../wire.js';
import { accessGuard } from './access.js';
import { addOrigins, checkOrigin } from './origins.js';
import { Refusal } from './refusal.js';
import type { State } from './state.js';

type Guard = (request: FastifyRequest) => void | Promise<void>;

/** Checks who is asking, before any route runs and before any body is read. */
export async function addGuards(app: FastifyInstance, state: State): Promise<void> {
  const { settings } = state;
  const { limits } = settings;
  await addOrigins(app, settings);
  await app.register(rateLimit, { global: false });
  const rates = new Map<string | undefined, Guard>([
    [`/${ROUTES.query}`, rateGuard(app, limits.queriesPerMinute, 'queries')],
    [`/${ROUTES.oprf}`, rateGuard(app, limits.queriesPerMinute, 'requests to evaluate')],
  ]);
  const otherRate = rateGuard(app, 10 * limits.queriesPerMinute, 'requests');
  const checkAccess = accessGuard(state);

  app.addHook('onRequest', async (request) => {
    const route = request.routeOptions.url;
    if (route === '/health') return;
    // First, so that it also limits guesses at the token.
    await (rates.get(route) ?? otherRate)(request);
    checkOrigin(request, settings);
    await checkAccess(request);
  });
}

function rateGuard(app: FastifyInstance, max: number, what: string): Guard {
  const count = app.createRateLimit({ max, timeWindow: 60_000 });
  return async (request) => {
    const usage = await count(request);
    if (usage.isAllowed || !usage.isExceeded) return;
    const wait = usage.ttlInSeconds;
    const message = `The server takes ${max} ${what} a minute from one address. Try again in ${wait} s.`;
    throw new Refusal('LIMIT_EXCEEDED', message, 429, { 'retry-after': wait });
  };
}
