/** The life of the routes, whoever listens for them: their parts, their preparation and their end. */
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { FastifyInstance } from 'fastify';
import { PepsiError } from 'pepsi-psi/core';
import { backendSchema, inline, validate } from '#core';
import { isRedisUrl, type Books } from '../clients/books.js';
import { ledgerPathOf } from '../clients/clients-file.js';
import { Ledger } from '../clients/ledger.js';
import { RedisLedger } from '../clients/redis-ledger.js';
import { unlessAborted } from './abort.js';
import { Accounts } from './accounts.js';
import { createApp, equipApp } from './app.js';
import { PARTING_MILLISECONDS } from './connection.js';
import { LiveSet } from './live-set.js';
import { createMetrics } from './metrics.js';
import { Queue } from './queue.js';
import { Roster } from './roster.js';
import { Runners } from './runners.js';
import type { Settings } from './settings.js';
import { Tickets } from './tickets.js';

/** Routes that are ready for queries. */
export interface Service {
  readonly app: FastifyInstance;
  /** Refuses new queries, gives those held `shutdownSeconds` to finish, and frees everything. */
  readonly close: () => Promise<void>;
}

/**
 * Builds the routes and prepares the set. If that fails or is aborted, nothing is left open.
 *
 * @param expose - Lets requests in. It runs before the set is read.
 */
export async function startService(
  given: Settings,
  expose: (app: FastifyInstance) => PromiseLike<unknown>,
): Promise<Service> {
  // The seed is public, so it must not come from the set: guesses at the set could be checked by it.
  const seed = given.pins?.seed ?? randomBytes(32).toString('hex');
  const settings = { ...given, pins: { ...given.pins, seed } };
  const { limits, clients, authorize, holdSeconds, signal, log } = settings;
  const backend = validate(backendSchema, settings.backend, 'the backend');
  const app = createApp(settings);
  if (holdSeconds !== undefined && (settings.executor ?? inline) === inline) {
    settings.warn(
      'Without an executor, holdSeconds hides little: other requests wait for each evaluation.',
    );
  }
  const runners = new Runners(settings);
  const live = new LiveSet(settings, runners);
  const [queue, firstRounds, tickets] = [new Queue(limits), new Queue(limits), new Tickets(limits)];
  const noteIdBudgets = (): void => live.noteIdBudgets();
  const roster = clients ? await Roster.open(clients, log, noteIdBudgets) : undefined;
  const books = await openBooks(settings);
  if (authorize && books) noteIdBudgets();

  async function close(): Promise<void> {
    log({ level: 'info', event: 'closing', queries: queue.length });
    // The queries that would follow these are refused, so no ids should be spent on them.
    void firstRounds.close();
    firstRounds.halt({ isFree: true });
    await drain(queue, tickets, limits.shutdownSeconds);
    await release();
  }

  const release = (): Promise<void> =>
    app
      .close()
      .finally(() => tickets.clear())
      .finally(() => books?.close())
      .finally(() => Promise.all([live.close(), runners.close()]));

  try {
    const metrics = createMetrics(live, queue, tickets, holdSeconds !== undefined);
    const accounts = books && new Accounts(books);
    const parts = { settings, live, runners, queue, firstRounds, tickets, metrics };
    const state = { ...parts, roster, accounts, kernel: undefined as string | undefined };
    await equipApp(app, state);
    await expose(app);
    state.kernel = (await backend.status('server')).kernel;
    await unlessAborted(live.prepare(), signal);
  } catch (error) {
    if (!signal?.aborted) queue.halt();
    await (signal?.aborted ? close() : release());
    throw signal?.aborted ? new PepsiError('ABORTED', 'The start was aborted.') : error;
  }
  let closing: Promise<void> | undefined;
  return { app, close: () => (closing ??= close()) };
}

async function openBooks({ clients, ledger, warn }: Settings): Promise<Books | undefined> {
  const place = ledger ?? (clients && ledgerPathOf(clients));
  if (place === undefined) return undefined;
  if (!isRedisUrl(place)) return Ledger.open(place);
  const books = await RedisLedger.open(place);
  for (const warning of await books.warnings()) warn(warning);
  return books;
}

/** Waits until the queries held have ended and their outcomes are out, or gives up on them. */
async function drain(queue: Queue, tickets: Tickets, seconds: number): Promise<void> {
  const timer = setTimeout(() => queue.halt(), 1000 * seconds);
  const halted = once(queue.halted, 'abort');
  await queue.close();
  await Promise.race([tickets.allCollected(), halted.then(() => sleep(PARTING_MILLISECONDS))]);
  clearTimeout(timer);
}
