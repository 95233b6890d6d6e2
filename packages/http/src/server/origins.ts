/** Which web pages may query. */
import cors from '@fastify/cors';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import { FIELDS } from '../wire.js';
import { Refusal } from './refusal.js';
import type { Settings } from './settings.js';

/** Anyone can send an origin, so only a few are logged, and only if they look like one. */
const MOST_LOGGED = 20;
const LOGGABLE = /^https?:\/\/[\w.:[\]-]{1,200}$/;

/** Answers the listed origins' preflights, and tells the operator of other origins. */
export async function addOrigins(app: FastifyInstance, settings: Settings): Promise<void> {
  const { origins, authorize, log } = settings;
  const logged = new Set<string>();
  // Before the preflight is answered: a browser that is refused there sends nothing more.
  app.addHook('onRequest', async (request) => {
    const { origin = '' } = request.headers;
    if (isWelcome(request, settings) || !LOGGABLE.test(origin)) return;
    if (logged.has(origin) || logged.size >= MOST_LOGGED) return;
    logged.add(origin);
    const message = `A page of ${origin} was refused. If it is yours, add it to origins (--origin ${origin}).`;
    log({ level: 'error', event: 'warning', message });
  });
  if (origins.length === 0) return;
  const isOpen = origins.includes('*');
  const { plan, ticket, wait } = FIELDS;
  await app.register(cors, {
    origin: isOpen ? '*' : [...origins],
    credentials: authorize !== undefined && !isOpen,
    methods: ['GET', 'POST', 'DELETE'],
    allowedHeaders: ['authorization', 'content-type', 'prefer', plan, ticket, wait],
    exposedHeaders: [...Object.values(FIELDS), 'retry-after'],
    maxAge: 600,
  });
}

/**
 * CORS only hides a response, and not even that from a page whose name was rebound to this address.
 * Every POST from a page names its origin, so this check keeps such pages from querying at all.
 */
export function checkOrigin(request: FastifyRequest, settings: Settings): void {
  if (isWelcome(request, settings)) return;
  const message = 'The server does not allow web pages of this origin. --origin would add it.';
  throw new Refusal('FORBIDDEN', message);
}

function isWelcome({ headers }: FastifyRequest, { origins, authorize }: Settings): boolean {
  const { origin, host, 'sec-fetch-site': site } = headers;
  if (origin === undefined || origins.includes(origin) || origins.includes('*')) return true;
  // An application's own pages. A page under a rebound name passes too, but has nobody's login.
  if (authorize === undefined) return false;
  return site === undefined ? origin.replace(/^https?:\/\//, '') === host : site === 'same-origin';
}
