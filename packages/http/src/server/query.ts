import type { IncomingMessage, ServerResponse } from 'node:http';
import type { FastifyReply } from 'fastify';
import { fingerprintIn } from '#core';
import { FIELDS, MESSAGE_TYPE } from '../wire.js';
import { checkHeaders, readBody } from './body.js';
import type { Place } from './queue.js';
import { Refusal } from './refusal.js';
import type { State } from './state.js';

/** The time that a client gets to read why its query was given up. */
const PARTING_MILLISECONDS = 1000;

/** Takes one query from its headers to its response. */
export async function answerQuery(state: State, name: string, reply: FastifyReply): Promise<void> {
  const { settings, live, queue, metrics } = state;
  const [incoming, outgoing] = [reply.request.raw, reply.raw];
  const length = checkHeaders(incoming, await live.current(), name);
  const place = queue.admit(length);
  const closed = watchConnection(incoming, outgoing, place);
  const { transferSeconds } = settings.limits;
  const startTransfer = (): NodeJS.Timeout =>
    setTimeout(() => place.abort(tooSlow(transferSeconds)), 1000 * transferSeconds);

  let deadline = startTransfer();
  let heartbeat: NodeJS.Timeout | undefined;
  try {
    if (incoming.headers.expect) outgoing.writeContinue();
    const request = await readBody(incoming, length, place.signal);
    clearTimeout(deadline);
    heartbeat = startHeartbeat(incoming, outgoing, settings.heartbeatSeconds);
    const fingerprint = fingerprintIn('request', request);
    (await live.current()).find(name, fingerprint);

    const arrived = performance.now();
    await place.inTurn(async () => {
      // The set may have changed while the query waited.
      const offering = (await live.current()).find(name, fingerprint);
      await offering.warmUp();
      const started = performance.now();
      const response = await offering.server.respond(request, { signal: place.signal });
      const [waited, took] = [started - arrived, performance.now() - started];
      metrics.timeQuery(name, waited / 1000, took / 1000);
      reply.header(FIELDS.timing, `queue;dur=${waited.toFixed(1)}, respond;dur=${took.toFixed(1)}`);
      deadline = startTransfer();
      reply.type(MESSAGE_TYPE).send(response);
    });
  } catch (error) {
    throw place.signal.aborted ? place.signal.reason : error;
  } finally {
    clearInterval(heartbeat);
    // Only now have the workers let go, so only from now may the place go to another.
    void closed.then(() => {
      clearTimeout(deadline);
      place.leave();
    });
    afterAbort(place, () => {
      const parting = setTimeout(() => incoming.socket.destroy(), PARTING_MILLISECONDS);
      void closed.then(() => clearTimeout(parting));
    });
  }
}

/** Resolves when the response is out or the client is gone. The latter gives the query up. */
function watchConnection(
  { socket }: IncomingMessage,
  outgoing: ServerResponse,
  place: Place,
): Promise<void> {
  return new Promise((resolve) => {
    const onClose = (): void => {
      socket.off('close', onClose);
      if (!outgoing.writableFinished) place.abort(hungUp());
      resolve();
    };
    if (socket.destroyed) return onClose();
    // A pipelined response is not told of its socket's end, so the socket is watched as well.
    socket.once('close', onClose);
    outgoing.once('close', onClose);
  });
}

/**
 * Sends `102 Processing` now and then, which restarts a client's wait for the headers. It must be
 * asked for, since some clients take any status but 100 for the final one.
 */
function startHeartbeat(
  { headers, httpVersion }: IncomingMessage,
  outgoing: ServerResponse,
  seconds: number,
): NodeJS.Timeout | undefined {
  if (httpVersion !== '1.1' || !/\bprocessing\b/i.test(String(headers.prefer))) return undefined;
  return setInterval(() => outgoing.headersSent || outgoing.writeProcessing(), 1000 * seconds);
}

function afterAbort({ signal }: Place, action: () => void): void {
  if (signal.aborted) action();
  else signal.addEventListener('abort', action);
}

function tooSlow(seconds: number): Refusal {
  return new Refusal('LIMIT_EXCEEDED', `A request must arrive within ${seconds} s.`, 408);
}

function hungUp(): Refusal {
  return new Refusal('UNAVAILABLE', 'The client hung up.');
}
