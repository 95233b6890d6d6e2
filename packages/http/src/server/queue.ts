import type { Limits } from './options.js';
import { Refusal } from './refusal.js';

/** A query's hold on the server, from before its body is read until its outcome is out or kept. */
export interface Place {
  /** Fires when the query is to be given up. Its reason is a {@link Refusal}. */
  readonly signal: AbortSignal;
  /** Gives the query up, whether it is arriving, waiting or running. */
  abort(reason: Refusal): void;
  /** Runs the work when its owner's turn has come. */
  inTurn<T>(work: () => Promise<T>): Promise<T>;
  /** Frees the place and its bytes. */
  leave(): void;
}

/** Whom the queue is shared among: a named client, or else an address. */
export interface Owner {
  readonly key: string;
  /** An address may be a proxy's, and stand for everyone. So only a name is kept from a last place. */
  readonly isNamed: boolean;
}

interface Holding {
  readonly place: Place;
  readonly owner: string;
  readonly bytes: number;
  stage: 'before' | 'running' | 'leaving';
}

/**
 * Admits a bounded number of queries and bytes, and runs one query at a time: each uses every core.
 * A place is not a turn, so a slow upload holds up nobody.
 *
 * Owners take turns. When there is no room, an owner that holds at least two places more than a
 * newcomer's gives up its newest.
 */
export class Queue {
  /** Whether `close` has been called. */
  closing = false;
  private readonly holdings = new Set<Holding>();
  /** For each owner, what starts its queries that are ready. The very first is running. */
  private readonly lines = new Map<string, (() => void)[]>();
  private readonly halting = new AbortController();
  private onEmpty?: () => void;

  constructor(private readonly limits: Limits) {}

  /** The queries held: arriving, waiting, running or leaving. */
  get length(): number {
    return this.holdings.size;
  }

  /** The bytes of the requests held. */
  get bytes(): number {
    return bytesOf([...this.holdings]);
  }

  /** Fires when a closing server gives up on the queries held. */
  get halted(): AbortSignal {
    return this.halting.signal;
  }

  /** @throws {@link Refusal} if there is no room. */
  admit(bytes: number, owner: Owner): Place {
    if (this.closing) throw shuttingDown(true);
    for (const displaced of this.makeRoom(bytes, owner)) {
      displaced.place.abort(busy("this query's place went to a client that had fewer"));
      this.holdings.delete(displaced);
    }
    const controller = new AbortController();
    const place: Place = {
      signal: controller.signal,
      abort: (reason) => controller.abort(reason),
      inTurn: (work) => this.inTurn(holding, work),
      leave: () => {
        this.holdings.delete(holding);
        if (this.length === 0) this.onEmpty?.();
      },
    };
    const holding: Holding = { place, owner: owner.key, bytes, stage: 'before' };
    this.holdings.add(holding);
    return place;
  }

  /** Admits no more, and waits for the queries held. */
  async close(): Promise<void> {
    this.closing = true;
    if (this.length > 0) await new Promise<void>((resolve) => (this.onEmpty = resolve));
  }

  /** Aborts the queries held. With `isFree`, not even one that runs has been charged. */
  halt({ isFree = false } = {}): void {
    for (const { place, stage } of this.holdings) {
      place.abort(shuttingDown(isFree || stage === 'before'));
    }
    this.halting.abort();
  }

  /** Which queries must go for a new one to fit. */
  private makeRoom(bytes: number, owner: Owner): Holding[] {
    const { queueLength, queueBytes } = this.limits;
    const staying = [...this.holdings];
    const own = staying.filter((holding) => holding.owner === owner.key).length;
    if (owner.isNamed && own > 0 && own >= queueLength) {
      throw busy(`its queue holds at most ${own} of one client's queries`);
    }
    const leaving: Holding[] = [];
    for (;;) {
      const isFull = staying.length > queueLength;
      if (!isFull && (staying.length === 0 || bytesOf(staying) + bytes <= queueBytes)) break;
      const newest = newestOfRichest(staying, own + 2);
      if (!newest) {
        const limit = isFull ? `${queueLength} waiting queries` : `${queueBytes} bytes`;
        throw busy(`its queue holds at most ${limit}`);
      }
      leaving.push(...staying.splice(staying.indexOf(newest), 1));
    }
    return leaving;
  }

  private async inTurn<T>(holding: Holding, work: () => Promise<T>): Promise<T> {
    const { owner, place } = holding;
    place.signal.throwIfAborted();
    let wake!: () => void;
    const woken = new Promise<void>((resolve) => (wake = resolve));
    place.signal.addEventListener('abort', () => wake());
    const line = this.lines.get(owner) ?? [];
    line.push(wake);
    this.lines.set(owner, line);
    this.wakeFirst();
    try {
      await woken;
      place.signal.throwIfAborted();
      holding.stage = 'running';
      return await work();
    } finally {
      line.splice(line.indexOf(wake), 1);
      if (holding.stage === 'running') holding.stage = 'leaving';
      // An owner that has had its turn goes to the back.
      if (holding.stage === 'leaving' || line.length === 0) this.lines.delete(owner);
      if (line.length > 0) this.lines.set(owner, line);
      this.wakeFirst();
    }
  }

  /** Waking the one that already runs does nothing. */
  private wakeFirst(): void {
    const [line] = this.lines.values();
    line?.[0]();
  }
}

const bytesOf = (holdings: readonly Holding[]): number =>
  holdings.reduce((sum, { bytes }) => sum + bytes, 0);

/**
 * The newest query of the owner that has the most places, and at least so many. One that has been
 * paid for goes only if that owner has no other, and the one that runs never does.
 */
function newestOfRichest(holdings: readonly Holding[], atLeast: number): Holding | undefined {
  const counts = new Map<string, number>();
  for (const { owner } of holdings) counts.set(owner, (counts.get(owner) ?? 0) + 1);
  const countOf = ({ owner }: Holding): number => counts.get(owner)!;
  const isUnpaid = ({ stage }: Holding): number => Number(stage === 'before');
  return holdings
    .filter((holding) => holding.stage !== 'running' && countOf(holding) >= atLeast)
    .sort((a, b) => countOf(a) - countOf(b) || isUnpaid(a) - isUnpaid(b))
    .at(-1);
}

function busy(reason: string): Refusal {
  const message = `The server is busy: ${reason}. Try again later.`;
  return new Refusal('LIMIT_EXCEEDED', message, 503, { 'retry-after': 5 });
}

/**
 * The refusal of a server that is closing.
 *
 * @param resend - Whether nothing was charged, so that the client may try another server.
 */
export function shuttingDown(resend = false): Refusal {
  return new Refusal(
    'UNAVAILABLE',
    'The server is shutting down.',
    503,
    {},
    resend ? { resend } : {},
  );
}
