import { EventEmitter } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Limits } from './options.js';
import type { Place } from './queue.js';
import { GivenUp, Refusal } from './refusal.js';

/** What the client is sent for a query. */
export interface Answer {
  readonly response: Uint8Array;
  readonly headers: Readonly<Record<string, string>>;
}

/** A query that was accepted under a ticket. It goes on whatever becomes of its connection. */
export interface Ticketed {
  /** The last bytes of its request, which tell a retry from another query. */
  readonly checksum: Buffer;
  /** Absent until the query has ended. */
  outcome?: Answer | Refusal;
  /** Emits `outcome` when there is one, and `dropped` when its bytes must be let go. */
  readonly events: EventEmitter;
}

interface Entry extends Ticketed {
  readonly key: string;
  readonly owner: string;
  readonly place: Place;
  readonly expiry: NodeJS.Timeout;
  isCollected: boolean;
  /** The requests for it that are open. */
  attending: number;
  /** When the last of them ended, or else the query did. */
  idleSince: number;
}

/** Bounds the entries that hold no response. */
const MAX_ENTRIES = 2 ** 16;

/** A client that waits asks twice a second or more. A closing server gives it this long. */
const ABSENCE_MILLISECONDS = 3000;

/**
 * The queries that have tickets. One is given up when nobody has asked after it for `resultSeconds`,
 * and its outcome is kept for as long again, within `resultBytes`.
 */
export class Tickets {
  /** The bytes of the responses kept. */
  bytes = 0;
  /** The queries that are still arriving. */
  readonly uploads = new Map<string, { giveWay(): Promise<void> }>();
  private readonly entries = new Map<string, Entry>();

  constructor(private readonly limits: Limits) {}

  /** The query under a key. Asking keeps one that has not ended from being given up. */
  find(key: string): Ticketed | undefined {
    const entry = this.entries.get(key);
    if (entry && !entry.outcome) entry.expiry.refresh();
    return entry;
  }

  /** @param pending - The query's outcome. It never rejects. */
  add(
    key: string,
    about: Pick<Entry, 'owner' | 'place' | 'checksum'>,
    pending: Promise<Answer | Refusal>,
  ): Ticketed {
    const expiry = setTimeout(() => this.forget(key), 1000 * this.limits.resultSeconds).unref();
    const events = new EventEmitter().setMaxListeners(0);
    const interest = { isCollected: false, attending: 0, idleSince: 0 };
    const entry: Entry = { ...about, ...interest, key, expiry, events };
    this.entries.set(key, entry);
    if (this.entries.size > MAX_ENTRIES) {
      const oldest = [...this.entries.values()].find(({ outcome }) => outcome);
      if (oldest) this.forget(oldest.key);
    }
    void pending.then((outcome) => this.settle(entry, outcome));
    return entry;
  }

  /** Notes a request for a query's outcome, which is open until `closed` resolves. */
  attend(key: string, closed: Promise<unknown>): void {
    const entry = this.entries.get(key);
    if (!entry) return;
    entry.attending++;
    void closed.then(() => {
      entry.attending--;
      entry.idleSince = performance.now();
    });
  }

  /** Notes that an outcome has been sent whole. It is kept, since it may not have arrived. */
  collected(key: string): void {
    const entry = this.entries.get(key);
    if (entry?.outcome) entry.isCollected = true;
  }

  /** Gives a query up if it has not ended, and lets go of it. */
  forget(key: string): void {
    const entry = this.entries.get(key);
    if (!entry) return;
    this.entries.delete(key);
    clearTimeout(entry.expiry);
    this.bytes -= bytesOf(entry);
    if (!entry.outcome) {
      entry.place.abort((entry.outcome = new GivenUp()));
      entry.events.emit('outcome');
    }
  }

  /** Resolves when every outcome has been collected, or its client has stopped asking for it. */
  async allCollected(): Promise<void> {
    const isAwaited = ({ isCollected, attending, idleSince }: Entry): boolean =>
      !isCollected && (attending > 0 || performance.now() - idleSince < ABSENCE_MILLISECONDS);
    while ([...this.entries.values()].some(isAwaited)) await sleep(20);
  }

  /** Forgets everything. */
  clear(): void {
    for (const key of this.entries.keys()) this.forget(key);
  }

  private settle(entry: Entry, outcome: Answer | Refusal): void {
    entry.place.leave();
    if (entry.outcome) return;
    entry.outcome = outcome;
    entry.idleSince = performance.now();
    entry.expiry.refresh();
    this.bytes += bytesOf(entry);
    while (this.bytes > this.limits.resultBytes && this.bytes > bytesOf(entry)) {
      this.drop(firstToDrop([...this.entries.values()], entry));
    }
    entry.events.emit('outcome');
  }

  /** The entry stays, so that a retry is told what happened and is not charged again. */
  private drop(entry: Entry): void {
    this.bytes -= bytesOf(entry);
    const message = 'The server had no room to keep the result until it was fetched. Ask again.';
    entry.outcome = new Refusal('UNAVAILABLE', message, 410);
    entry.events.emit('dropped');
  }
}

const bytesOf = ({ outcome }: Entry): number =>
  outcome && 'response' in outcome ? outcome.response.length : 0;

/** The oldest response of the owner that has the most bytes kept, one that was sent if there is one. */
function firstToDrop(entries: readonly Entry[], spared: Entry): Entry {
  const kept = entries.filter((entry) => bytesOf(entry) > 0);
  const totals = new Map<string, number>();
  for (const entry of kept) {
    totals.set(entry.owner, (totals.get(entry.owner) ?? 0) + bytesOf(entry));
  }
  const totalOf = ({ owner }: Entry): number => totals.get(owner)!;
  return kept
    .filter((entry) => entry !== spared)
    .sort((a, b) => totalOf(b) - totalOf(a) || +b.isCollected - +a.isCollected)[0];
}
