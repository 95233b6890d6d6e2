import { FIELDS } from '../wire.js';
import type { Reservation } from './caller.js';
import { holdUntilPeriodEnds } from './hold.js';
import type { Place } from './queue.js';
import type { State } from './state.js';
import type { Answer } from './tickets.js';

/** A query that has arrived whole. */
export interface Query {
  /** Its function's. */
  readonly name: string;
  readonly fingerprint: string;
  readonly request: Uint8Array;
  readonly place: Place;
  /** Who asked, if clients have names. */
  readonly client: string | undefined;
  readonly reservation: Reservation;
}

/** A response, and when the work on it began and ended. */
interface Work {
  readonly response: Uint8Array;
  readonly started: number;
  readonly ended: number;
}

/**
 * Waits for a query's turn, evaluates it, charges for it and holds it. Every query's outcome passes
 * through here once, however it is delivered and however often.
 */
export async function evaluate(state: State, query: Query): Promise<Answer> {
  const { name, place, reservation } = query;
  const arrived = performance.now();
  try {
    const { response, started, ended } = await place.inTurn(() => takeTurn(state, query));
    place.signal.throwIfAborted();
    const [waited, took] = [started - arrived, ended - started];
    state.metrics.timeQuery(name, waited / 1000, took / 1000);
    const headers = {
      [FIELDS.timing]: `queue;dur=${waited.toFixed(1)}, respond;dur=${took.toFixed(1)}`,
      ...(state.kernel && { [FIELDS.kernel]: state.kernel }),
    };
    return { response, headers };
  } catch (error) {
    throw place.signal.aborted ? place.signal.reason : error;
  } finally {
    reservation.release();
  }
}

async function takeTurn(state: State, query: Query): Promise<Work> {
  const { settings, accounts, queue } = state;
  const { name, reservation } = query;
  if (settings.holdSeconds === undefined || !accounts?.books.isShared) {
    return held(state, name, () => respondAndCharge(state, query, () => reservation.commit()));
  }
  // Another server knows nothing of the reservation, so its balance would show an early charge.
  let isOwed = false;
  try {
    const owe = async (): Promise<void> => void (isOwed = true);
    return await held(state, name, () => respondAndCharge(state, query, owe));
  } finally {
    if (isOwed && !queue.halted.aborted) await reservation.commit();
  }
}

async function respondAndCharge(
  { live, runners, queue, settings }: State,
  { name, fingerprint, request, place: { signal }, client }: Query,
  charge: () => Promise<void>,
): Promise<Work> {
  // The set may have changed while the query waited.
  const { set, menu } = await live.current();
  const offering = await menu.find(name, fingerprint);
  let work: Work;
  try {
    work = await runners.run(offering, set, signal, async (runner) => {
      const started = performance.now();
      const response = await offering.respond(runner, request, {
        signal,
        onResult: (result, responseId) =>
          settings.onResult?.(result, { function: name, responseId, client }),
      });
      return { response, started, ended: performance.now() };
    });
  } catch (error) {
    // Were giving up free, the balance would show whether the evaluation had ended by then.
    if (signal.aborted && !queue.halted.aborted) await charge();
    throw error;
  }
  await charge();
  return work;
}

/**
 * Under `holdSeconds`, stretches a turn to a whole number of periods, whether its work succeeds, fails
 * or is given up. Holding the response alone would not do: the next query's start would show the time.
 */
async function held(state: State, name: string, run: () => Promise<Work>): Promise<Work> {
  const { holdSeconds, log } = state.settings;
  if (holdSeconds === undefined) return run();
  const started = performance.now();
  const work = run();
  await work.catch(() => {});
  const periods = await holdUntilPeriodEnds(started, holdSeconds, state.queue.halted);
  if (periods > 1) log({ level: 'error', event: 'overrun', function: name, periods });
  return { ...(await work), started, ended: started + 1000 * holdSeconds * periods };
}
