import type { FastifyReply } from 'fastify';
import { MESSAGE_TYPE } from '../wire.js';
import { cutOffAfter, PARTING_MILLISECONDS, startHeartbeat, whenClosed } from './connection.js';
import { evaluate } from './evaluate.js';
import { GivenUp } from './refusal.js';
import type { State } from './state.js';
import { Upload } from './upload.js';

/** Takes a query without a ticket from its headers to its response, all on one connection. */
export async function answerQuery(state: State, name: string, reply: FastifyReply): Promise<void> {
  const { settings } = state;
  const closed = whenClosed(reply);
  const query = await new Upload(state, name, reply).read(closed);
  const { place } = query;
  void closed.then((isOut) => isOut || place.abort(new GivenUp()));
  const heartbeat = startHeartbeat(reply, settings.heartbeatSeconds);
  try {
    const { response, headers } = await evaluate(state, query);
    cutOffAfter(1000 * settings.limits.transferSeconds, reply, closed);
    reply.headers(headers).type(MESSAGE_TYPE).send(response);
  } finally {
    clearInterval(heartbeat);
    // Only now have the workers let go, so only from now may the place go to another.
    void closed.then(() => place.leave());
    const part = (): void => cutOffAfter(PARTING_MILLISECONDS, reply, closed);
    if (place.signal.aborted) part();
    else place.signal.addEventListener('abort', part);
  }
}
