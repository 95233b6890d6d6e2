/** Queries under a ticket: accepted first, and collected by as many short requests as it takes. */
import { once } from 'node:events';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { FIELDS, MAX_WAIT_SECONDS, MESSAGE_TYPE } from '../wire.js';
import { readTail } from './body.js';
import { callerOf } from './caller.js';
import { cutOffAfter, whenClosed } from './connection.js';
import { evaluate, type Query } from './evaluate.js';
import { Refusal, refusalFor } from './refusal.js';
import type { State } from './state.js';
import type { Ticketed } from './tickets.js';
import { ownerOf, Upload } from './upload.js';

const CHECKSUM_BYTES = 32;

/** Accepts a query, unless it has been accepted before, and then answers as a poll is answered. */
export async function acceptQuery(state: State, name: string, reply: FastifyReply): Promise<void> {
  const { request } = reply;
  const [key, seconds, closed] = [keyOf(request, name), waitOf(request), whenClosed(reply)];
  const { tickets } = state;
  // Before any other check: a retry is owed its result even if the plan or the balance has changed.
  let ticketed = tickets.find(key);
  if (ticketed) {
    if (request.headers.expect) reply.raw.writeContinue();
    if (!ticketed.checksum.equals(await readTail(request.raw, CHECKSUM_BYTES))) {
      throw new Refusal('INVALID_OPTION', 'The ticket belongs to another request. Make a new one.');
    }
  } else {
    const [earlier, upload] = [tickets.uploads.get(key), new Upload(state, name, reply)];
    tickets.uploads.set(key, upload);
    try {
      await earlier?.giveWay();
      ticketed = start(state, key, request, await upload.read(closed));
    } finally {
      if (tickets.uploads.get(key) === upload) tickets.uploads.delete(key);
    }
  }
  await deliver(state, { key, ticketed, seconds, closed }, reply);
}

/** Answers a poll: with the query's outcome, or with 202 if it has none within the wait. */
export async function collectResult(
  state: State,
  name: string,
  reply: FastifyReply,
): Promise<void> {
  const [key, seconds] = [keyOf(reply.request, name), waitOf(reply.request)];
  const ticketed = state.tickets.find(key);
  // The same for a ticket that never was, that has expired, or that is another client's.
  if (!ticketed) {
    throw new Refusal('UNAVAILABLE', 'The server holds no query under this ticket.', 404);
  }
  await deliver(state, { key, ticketed, seconds, closed: whenClosed(reply) }, reply);
}

/** Gives a query up, or frees its result. The reply is the same whatever there was. */
export function forgetResult({ tickets }: State, name: string, reply: FastifyReply): void {
  const key = keyOf(reply.request, name);
  void tickets.uploads.get(key)?.giveWay();
  tickets.forget(key);
  reply.code(204).send();
}

function start(state: State, key: string, request: FastifyRequest, query: Query): Ticketed {
  // A retry may have taken this query's place in the last instant.
  query.place.signal.throwIfAborted();
  const { log } = state.settings;
  const owner = ownerOf(request).key;
  const checksum = Buffer.from(query.request.subarray(-CHECKSUM_BYTES));
  const outcome = evaluate(state, query).catch((error) => refusalFor(error, log));
  return state.tickets.add(key, { owner, checksum, place: query.place }, outcome);
}

/** One request's wait for an outcome. */
interface Poll {
  readonly key: string;
  readonly ticketed: Ticketed;
  readonly seconds: number;
  readonly closed: Promise<boolean>;
}

async function deliver(state: State, poll: Poll, reply: FastifyReply): Promise<void> {
  const { key, ticketed, closed } = poll;
  const { resultSeconds, transferSeconds } = state.settings.limits;
  state.tickets.attend(key, closed);
  if (!ticketed.outcome) {
    const waiting = new AbortController();
    // The query would be given up during a wait as long as `resultSeconds`.
    const seconds = Math.min(poll.seconds, resultSeconds / 2);
    const timer = setTimeout(() => waiting.abort(), 1000 * seconds);
    void closed.then(() => waiting.abort());
    await once(ticketed.events, 'outcome', { signal: waiting.signal }).catch(() => {});
    clearTimeout(timer);
  }
  const { outcome, events } = ticketed;
  if (!outcome) return void reply.code(202).send();

  void closed.then((isOut) => isOut && state.tickets.collected(key));
  if (outcome instanceof Refusal) throw outcome;
  // A download that stalls would keep a dropped response in memory.
  const cutOff = (): void => void reply.request.raw.socket.destroy();
  events.once('dropped', cutOff);
  void closed.then(() => events.off('dropped', cutOff));
  cutOffAfter(1000 * transferSeconds, reply, closed);
  reply.headers(outcome.headers).type(MESSAGE_TYPE).send(outcome.response);
}

/** A ticket opens a result only for the client that sent it, and only on its function's route. */
function keyOf(request: FastifyRequest, name: string): string {
  const ticket = request.headers[FIELDS.ticket];
  if (typeof ticket === 'string' && /^[\da-f]{64}$/.test(ticket)) {
    return JSON.stringify([callerOf(request).name, name, ticket]);
  }
  const message = 'Send a Pepsi-Ticket of 64 random hexadecimal digits, in lower case.';
  throw new Refusal('INVALID_OPTION', message);
}

function waitOf({ headers }: FastifyRequest): number {
  const wait = headers[FIELDS.wait] ?? '0';
  if (typeof wait === 'string' && /^\d{1,9}$/.test(wait)) {
    return Math.min(Number(wait), MAX_WAIT_SECONDS);
  }
  throw new Refusal('INVALID_OPTION', 'Pepsi-Wait must be a whole number of seconds.');
}
