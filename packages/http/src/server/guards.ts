import { createHash, timingSafeEqual } from 'node:crypto';
import cors from '@fastify/cors';
import rateLimit from '@fastify/rate-limit';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import { FIELDS, ROUTES } from '../wire.js';
import { Refusal } from './refusal.js';
import type { Settings } from './settings.js';

type Guard = (request: FastifyRequest) => void | Promise<void>;

/** Checks who is asking, before any route runs and before any body is read. */
export async function addGuards(app: FastifyInstance, settings: Settings): Promise<void> {
  const { origins, token, limits } = settings;
  if (origins.length > 0) {
    await app.register(cors, {
      origin: origins.includes('*') ? '*' : [...origins],
      methods: ['GET', 'POST'],
      allowedHeaders: ['authorization', 'content-type', 'prefer', FIELDS.plan],
      exposedHeaders: [...Object.values(FIELDS), 'retry-after'],
      maxAge: 600,
    });
  }
  await app.register(rateLimit, { global: false });
  const queryRate = rateGuard(app, limits.queriesPerMinute, 'queries');
  const otherRate = rateGuard(app, 10 * limits.queriesPerMinute, 'requests');
  const checkToken = token === undefined ? undefined : tokenGuard(token);

  app.addHook('onRequest', async (request) => {
    const route = request.routeOptions.url;
    if (route === '/health') return;
    // First, so that it also limits guesses at the token.
    await (route === `/${ROUTES.query}` ? queryRate : otherRate)(request);
    checkOrigin(request, origins);
    await checkToken?.(request);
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

/**
 * CORS only hides a response, and not even that from a page whose name was rebound to this address.
 * Every POST from a page names its origin, so this check keeps such pages from querying at all.
 */
function checkOrigin({ headers: { origin } }: FastifyRequest, origins: readonly string[]): void {
  if (origin === undefined || origins.includes(origin) || origins.includes('*')) return;
  throw new Refusal('FORBIDDEN', 'The server does not allow web pages of this origin.');
}

function tokenGuard(token: string): Guard {
  // Digests have one length, so the comparison shows nothing of the token, not even its length.
  const digest = (text: string): Buffer => createHash('sha256').update(text).digest();
  const expected = digest(token);
  return ({ headers }) => {
    const [, given = ''] = /^Bearer +(\S+)$/i.exec(headers.authorization ?? '') ?? [];
    if (timingSafeEqual(digest(given), expected)) return;
    const message = given ? 'The bearer token is wrong.' : 'The server demands a bearer token.';
    throw new Refusal('FORBIDDEN', message, 401, { 'www-authenticate': 'Bearer' });
  };
}
