import type { Limits } from './options.js';
import { Refusal } from './refusal.js';

/** A query's hold on the server, from before its body is read until its response is out. */
export interface Place {
  /** Fires when the query is to be given up. Its reason is a {@link Refusal}. */
  readonly signal: AbortSignal;
  /** Gives the query up, whether it is arriving, waiting or running. */
  abort(reason: Refusal): void;
  /** Runs the work when that of all earlier callers has ended. */
  inTurn<T>(work: () => Promise<T>): Promise<T>;
  /** Frees the place and its bytes. */
  leave(): void;
}

/**
 * Admits a bounded number of queries and bytes, and runs one query at a time: each uses every core.
 * A place is not a turn, so a slow upload holds up nobody.
 */
export class Queue {
  /** The bytes of the requests held. */
  bytes = 0;
  /** Whether `close` has been called. */
  closing = false;
  private readonly places = new Set<Place>();
  /** What starts each query that is ready, in order. The first is running. */
  private readonly line: (() => void)[] = [];
  private onEmpty?: () => void;

  constructor(private readonly limits: Limits) {}

  /** The queries held: arriving, waiting, running or leaving. */
  get length(): number {
    return this.places.size;
  }

  /** @throws {@link Refusal} if there is no room. */
  admit(bytes: number): Place {
    const { queueLength, queueBytes } = this.limits;
    if (this.closing) throw shuttingDown();
    if (this.length > queueLength) throw full(`${queueLength} waiting queries`);
    if (this.length > 0 && this.bytes + bytes > queueBytes) throw full(`${queueBytes} bytes`);
    const controller = new AbortController();
    const place: Place = {
      signal: controller.signal,
      abort: (reason) => controller.abort(reason),
      inTurn: (work) => this.inTurn(controller.signal, work),
      leave: () => {
        if (this.places.delete(place)) this.bytes -= bytes;
        if (this.length === 0) this.onEmpty?.();
      },
    };
    this.places.add(place);
    this.bytes += bytes;
    return place;
  }

  /** Admits no more, and waits for the queries held. After `shutdownSeconds` it aborts them. */
  async close(): Promise<void> {
    this.closing = true;
    if (this.length === 0) return;
    const abortAll = (): void => this.places.forEach((place) => place.abort(shuttingDown()));
    const timer = setTimeout(abortAll, 1000 * this.limits.shutdownSeconds);
    await new Promise<void>((resolve) => (this.onEmpty = resolve));
    clearTimeout(timer);
  }

  private async inTurn<T>(signal: AbortSignal, work: () => Promise<T>): Promise<T> {
    signal.throwIfAborted();
    let wake!: () => void;
    const woken = new Promise<void>((resolve) => (wake = resolve));
    signal.addEventListener('abort', () => wake());
    if (this.line.push(wake) === 1) wake();
    try {
      await woken;
      signal.throwIfAborted();
      return await work();
    } finally {
      this.line.splice(this.line.indexOf(wake), 1);
      // Waking the one that already runs does nothing.
      this.line[0]?.();
    }
  }
}

function full(limit: string): Refusal {
  const message = `The server is busy: its queue holds at most ${limit}. Try again later.`;
  return new Refusal('LIMIT_EXCEEDED', message, 503, { 'retry-after': 5 });
}

/** The refusal of a server that is closing. */
export function shuttingDown(): Refusal {
  return new Refusal('UNAVAILABLE', 'The server is shutting down.');
}
