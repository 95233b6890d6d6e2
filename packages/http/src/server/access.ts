/** Finds out who sent a request: by a shared token, by a file of clients, or by the application's hook. */
import { timingSafeEqual } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import type { FastifyRequest } from 'fastify';
import { PepsiError } from 'pepsi-psi/core';
import * as v from 'valibot';
import { validate } from '#core';
import { budgetEntries, limitsOf } from '../clients/budget.js';
import { hashToken } from '../clients/clients-file.js';
import { callerNameSchema } from '../clients/ledger-format.js';
import { ANYONE, setCaller } from './caller.js';
import type { Identity } from './options.js';
import { Refusal } from './refusal.js';
import type { Roster } from './roster.js';
import type { Settings } from './settings.js';
import type { State } from './state.js';

/** Names a request's sender, or throws a {@link Refusal}. */
type Identify = (request: IncomingMessage) => Promise<Identity>;

/** A host's own objects for its requests, which are what its hook expects. */
export const hostRequests = new WeakMap<IncomingMessage, unknown>();

const identitySchema = v.strictObject(
  {
    name: callerNameSchema,
    budgets: v.optional(v.strictObject(budgetEntries, 'expected an object of budgets')),
  },
  'expected an object with a name',
);

/** The check of who is asking, which notes a named caller for the routes. */
export function accessGuard(state: State): (request: FastifyRequest) => void | Promise<void> {
  const { settings, roster, accounts } = state;
  if (settings.token !== undefined) return tokenGuard(settings.token);
  const identify = roster ? byRoster(roster) : settings.authorize && byHook(settings.authorize);
  if (!identify) return () => {};
  return async (request) => {
    const { name, budgets = {} } = await identify(request.raw);
    if (!accounts && limitsOf(budgets).length > 0) {
      const message = 'authorize gave budgets, and there is no ledger to keep them. Name one.';
      throw new PepsiError('INVALID_OPTION', message);
    }
    setCaller(request, accounts?.of(name, budgets) ?? { ...ANYONE, name });
  };
}

function tokenGuard(token: string): (request: FastifyRequest) => void {
  // Digests have one length, so the comparison shows nothing of the token, not even its length.
  const digest = (text: string): Buffer => Buffer.from(hashToken(text));
  const expected = digest(token);
  return ({ raw }) => {
    if (!timingSafeEqual(digest(bearerOf(raw)), expected)) throw unauthorized(raw);
  };
}

function byRoster(roster: Roster): Identify {
  return async (request) => {
    const token = bearerOf(request);
    const identity = token && (await roster.identify(token));
    if (!identity) throw unauthorized(request);
    return identity;
  };
}

function byHook(authorize: NonNullable<Settings['authorize']>): Identify {
  return async (request) => {
    let identity;
    try {
      identity = await authorize((hostRequests.get(request) ?? request) as IncomingMessage);
    } catch (error) {
      const isRefusal = error instanceof PepsiError && error.code === 'FORBIDDEN';
      throw isRefusal ? new Refusal('FORBIDDEN', error.message) : error;
    }
    if (!identity) throw new Refusal('FORBIDDEN', 'The server does not know you. Log in.', 401);
    return validate(identitySchema, identity, 'the result of authorize');
  };
}

function bearerOf({ headers }: IncomingMessage): string {
  return /^Bearer +(\S+)$/i.exec(headers.authorization ?? '')?.[1] ?? '';
}

function unauthorized(request: IncomingMessage): Refusal {
  const message = bearerOf(request)
    ? 'The bearer token is wrong.'
    : 'The server demands a bearer token.';
  return new Refusal('FORBIDDEN', message, 401, { 'www-authenticate': 'Bearer' });
}
