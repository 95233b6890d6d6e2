import { bytesToHex, randomBytes } from '@noble/hashes/utils.js';
import { FIELDS } from '../wire.js';
import { CallFailure } from './failure.js';
import { pause } from './resend.js';
import type { Call, Reply, Transport } from './transport.js';

/** How to come back for a query's result. */
export interface Polling {
  /** The result's route. */
  readonly path: string;
  /** How long the server keeps a result. */
  readonly resultSeconds: number;
  /** How long to go on trying after a connection is lost. */
  readonly retrySeconds: number;
}

/** The upload waits briefly, so that the client soon knows that it has been accepted. */
const UPLOAD_WAIT_SECONDS = 2;
const POLL_WAIT_SECONDS = 10;
/** A poll that is this late has lost its connection without a word. */
const SILENCE_SECONDS = 15;
/** The patience with a server that may never have been reached. */
const UNACCEPTED_SECONDS = 3;
const UPLOADS = 3;

const now = (): number => performance.now() / 1000;

/**
 * Sends a query under a fresh ticket, and polls until there is an outcome. A lost connection costs no
 * second evaluation: the query is sent again only if the server says that it has not got it.
 */
export async function sendAndPoll(
  transport: Transport,
  query: Call,
  polling: Polling,
): Promise<Reply> {
  const { signal, maxBytes } = query;
  const { path, resultSeconds, retrySeconds } = polling;
  const headers = { [FIELDS.ticket]: bytesToHex(randomBytes(32)) };
  const sent = now();
  let [uploads, mustUpload, isAccepted, isHeld] = [0, true, false, true];
  let wait = POLL_WAIT_SECONDS;
  let firstFailure: CallFailure | undefined;
  let failingSince: number | undefined;

  function next(): Call {
    const seconds = mustUpload ? Math.min(wait, UPLOAD_WAIT_SECONDS) : wait;
    const waiting = { ...headers, [FIELDS.wait]: String(seconds) };
    if (mustUpload) {
      uploads++;
      return { ...query, headers: { ...query.headers, ...waiting } };
    }
    const headerSeconds = seconds + SILENCE_SECONDS;
    return { path, headers: waiting, maxBytes, signal, headerSeconds };
  }

  /** Decides how to go on after a failure, or throws. */
  function recover(failure: CallFailure, seconds: number): void {
    if (!isPassing(failure, mustUpload)) {
      isHeld = !mustUpload;
      throw failure;
    }
    firstFailure ??= failure;
    // Whatever cut this request off after so long may do so again.
    if (failure.source !== 'server' && seconds > 0.5) {
      wait = Math.min(wait, Math.floor(seconds / 2));
    }
    mustUpload = failure.status === 404 && !isAccepted;
    failingSince = mustUpload ? undefined : (failingSince ?? now());
    if (retrySeconds > 0 && mayGoOn(failure)) return;
    throw isAccepted && failure.status === 404 ? forgotten() : firstFailure;
  }

  function mayGoOn({ status }: CallFailure): boolean {
    // After `resultSeconds`, a query that the server has not got may be one that it has forgotten.
    if (failingSince === undefined) return uploads < UPLOADS && now() - sent < resultSeconds;
    const patience = isAccepted ? retrySeconds : Math.min(retrySeconds, UNACCEPTED_SECONDS);
    return now() - failingSince < (status === 429 ? resultSeconds : patience);
  }

  try {
    for (;;) {
      const began = now();
      try {
        const reply = await transport.call(next());
        if (reply.status !== 202) return reply;
        [mustUpload, isAccepted] = [false, true];
        firstFailure = failingSince = undefined;
      } catch (error) {
        if (!(error instanceof CallFailure)) throw error;
        recover(error, now() - began);
      }
      // Two requests a second at most, however quickly they end.
      await pause(began + 0.5 - now(), signal);
    }
  } finally {
    // Before decrypting, so that the time of this request shows nothing of the result.
    if (isHeld) await forget(transport, path, headers);
  }
}

/**
 * Whether a query may still be answered after this failure. A poll's 404 may come from another server
 * behind the same address, and its 429 is a rate limit, the server's or a proxy's.
 */
function isPassing({ source, status }: CallFailure, wasUpload: boolean): boolean {
  if (source === 'server') return !wasUpload && [404, 429].includes(status);
  if (source === 'unreachable') return !wasUpload;
  return source === 'network' || [502, 503, 504].includes(status) || (status === 429 && !wasUpload);
}

/** Lets the server stop the query or free its result. If this fails, the server does so in time. */
async function forget(transport: Transport, path: string, headers: Call['headers']): Promise<void> {
  const call = { method: 'DELETE', path, headers, maxBytes: 0, headerSeconds: 2 } as const;
  await transport.call(call).catch(() => {});
}

function forgotten(): CallFailure {
  const message =
    'The server accepted the query and no longer has it. It has restarted, or its proxy passes ' +
    'the requests of one Pepsi-Ticket to different servers. Ask again.';
  return new CallFailure('UNAVAILABLE', message, 'server', 404);
}
