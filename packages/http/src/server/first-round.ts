/** The round with the oblivious PRF, which comes before a query to a set that is behind one. */
import type { IncomingMessage } from 'node:http';
import type { FastifyReply } from 'fastify';
import type { PepsiError } from 'pepsi-psi/core';
import { countBlindedIds, evaluateIds } from 'pepsi-psi/oprf';
import { FIELDS, MESSAGE_TYPE, type PublicCode } from '../wire.js';
import { declaredLength, readBody } from './body.js';
import { callerOf } from './caller.js';
import { cutOffAfter, PARTING_MILLISECONDS, whenClosed } from './connection.js';
import { costOf } from './cost.js';
import type { Offering } from './offering.js';
import type { Place } from './queue.js';
import { GivenUp, Refusal } from './refusal.js';
import type { State } from './state.js';
import { ownerOf, tooSlow } from './upload.js';

/**
 * Evaluates a client's blinded ids, and charges them to its budget before the answer leaves. These
 * requests have a queue of their own, so that none waits for a query.
 */
export async function answerFirstRound(
  { live, firstRounds, settings }: State,
  name: string,
  reply: FastifyReply,
): Promise<void> {
  const { request } = reply;
  const closed = whenClosed(reply);
  const { menu, oprfKey } = await live.current();
  if (!oprfKey) {
    throw new Refusal('MISMATCHED_MESSAGE', "The server's set is not behind an oblivious PRF.");
  }
  const offering = await menu.find(name, claimedPlan(request.raw));
  const length = declaredLength(request.raw);
  const ids = countIds(offering, length);

  // No ids are spent on a query that would then be refused.
  await callerOf(request).check(costOf(offering, settings));
  const reservation = await callerOf(request).reserve({ ids });
  let place: Place | undefined;
  try {
    place = firstRounds.admit(length, ownerOf(request));
    const { signal } = place;
    void closed.then(() => place!.abort(new GivenUp()));
    const { transferSeconds } = settings.limits;
    const deadline = setTimeout(
      () => place!.abort(tooSlow(transferSeconds)),
      1000 * transferSeconds,
    );
    if (request.headers.expect) reply.raw.writeContinue();
    const body = await readBody(request.raw, length, signal).finally(() => clearTimeout(deadline));

    const response = await place.inTurn(() =>
      evaluateIds(offering.server, oprfKey, body, { signal }),
    );
    signal.throwIfAborted();
    await reservation.commit();
    cutOffAfter(1000 * transferSeconds, reply, closed);
    reply.type(MESSAGE_TYPE).send(response);
  } catch (error) {
    if (!place?.signal.aborted) throw error;
    cutOffAfter(PARTING_MILLISECONDS, reply, closed);
    throw place.signal.reason;
  } finally {
    reservation.release();
    void closed.then(() => place?.leave());
  }
}

function claimedPlan({ headers }: IncomingMessage): string {
  const claimed = headers[FIELDS.plan];
  if (claimed !== undefined) return String(claimed);
  throw new Refusal(
    'MALFORMED_MESSAGE',
    `Name the plan's fingerprint in the field ${FIELDS.plan}.`,
  );
}

/** What is wrong with a length says nothing of the set, so the client is told. */
function countIds({ server }: Offering, length: number): number {
  try {
    return countBlindedIds(server.plan, length);
  } catch (error) {
    const { code, message } = error as PepsiError;
    throw new Refusal(code as PublicCode, message);
  }
}
