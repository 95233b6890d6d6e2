import { setMaxListeners } from 'node:events';
import { PepsiError, type ErrorCode } from 'pepsi-psi/core';
import type { BatchRange, Kept } from '#core';
import { isUnavailable, messageOf, unavailable } from '../errors.js';
import type { Blob, Brief, Notice, Order } from '../messages.js';
import type { ClusterSettings } from '../settings.js';
import { renewBlobs } from '../redis/blobs.js';
import { Link } from '../redis/link.js';
import { Names } from '../redis/names.js';
import type { Member } from '../redis/roster.js';
import { writeTableKey } from '../redis/table-key.js';
import { beatMilliseconds, pause, RETRY_MILLISECONDS, until } from '../time.js';
import { Dispatcher } from './dispatcher.js';
import { divide, type Share } from './shares.js';
import { Vetting } from './vetting.js';

/** The workers that are fit for work, and the way to reach them. */
export interface Muster {
  readonly dispatcher: Dispatcher;
  readonly members: readonly Member[];
}

/** After Redis comes back, how many beats the workers get to do so before their batches move. */
const GRACE_BEATS = 3;

const layoutOf = (members: readonly Member[]): string => members.map(({ id }) => id).join();

/** One server's workers over time: it finds them, has them prepare, and stays in touch with Redis. */
export class Crew {
  /** All the batches. */
  readonly everything: BatchRange;
  private readonly names: Names;
  private readonly vetting: Vetting;
  private readonly beat: number;
  private readonly closing = new AbortController();
  private dispatcher?: Dispatcher;
  private connecting?: Promise<Dispatcher>;
  private connectedAt = 0;
  private watching?: Promise<void>;
  private opened = false;
  /** The members that were last given their home ranges. */
  private settled: readonly Member[] = [];
  /** What the last beat saw. A change counts once a second beat has seen it too. */
  private seen = { layout: '', refusals: [] as readonly string[], logged: [] as readonly string[] };
  private begun = 0;
  private ended = 0;
  private resting?: Kept;
  /** The keys, of ended queries and at last the table key's, that Redis may still hold. */
  private readonly leftovers = new Set<string>();

  constructor(
    readonly settings: ClusterSettings,
    private readonly brief: Brief,
    private readonly tableKey: Uint8Array,
  ) {
    this.everything = { start: 0, end: brief.batchCount };
    this.names = new Names(settings.prefix);
    this.vetting = new Vetting(brief);
    this.beat = beatMilliseconds(settings.waitSeconds, settings.expirySeconds);
    setMaxListeners(0, this.closing.signal);
  }

  /** Waits for the workers, and then until each has hashed its share. */
  async open(): Promise<void> {
    const { workers, attempts } = this.settings;
    this.watching = this.watch();
    for (let attempt = 1; !this.opened; attempt++) {
      const muster = await this.muster(this.closing.signal, workers);
      try {
        await this.prepare(muster);
        this.opened = true;
      } catch (error) {
        if (!isUnavailable(error) || attempt === attempts) throw error;
      }
    }
  }

  /** @throws {@link PepsiError} `UNAVAILABLE` if Redis or the workers are not there in time. */
  async muster(signal: AbortSignal, needed = 1): Promise<Muster> {
    const wait = 1000 * this.settings.waitSeconds;
    let deadline: number | undefined;
    for (; ; await pause(RETRY_MILLISECONDS, signal)) {
      const dispatcher = await until(signal, this.connect());
      const living = await until(signal, dispatcher.members()).catch((error: unknown) => {
        const isLate = performance.now() >= (deadline ?? Infinity);
        if (signal.aborted || isLate || dispatcher.link.isUnfit) throw error;
      });
      const now = performance.now();
      deadline ??= now + wait;
      if (!living) continue;
      const { fit, refusals, loading } = this.vetting.vet(living);
      if (loading) deadline = now + wait;
      const returning =
        fit.length < this.settled.length && now < this.connectedAt + GRACE_BEATS * this.beat;
      const worthWaiting = this.opened ? returning && now < deadline : loading;
      if (fit.length >= needed && !worthWaiting) return { dispatcher, members: fit };
      if (fit.length < needed && now >= deadline) throw this.tooFew(fit.length, needed, refusals);
    }
  }

  /** Gives each member its home range, which is the same for as long as the members are. */
  settle(members: readonly Member[]): Share[] {
    this.settled = members;
    return divide(this.everything, members);
  }

  /**
   * Has a member carry out an order, and tells where its sums are.
   *
   * @throws {@link PepsiError} `UNAVAILABLE` if another attempt may succeed. Any other code is the
   * fault of the request or of the function, and would come back from every worker.
   */
  async order(
    dispatcher: Dispatcher,
    { member, range }: Share,
    { home, query }: Pick<Order, 'home' | 'query'>,
    signal: AbortSignal,
    onProgress?: (done: number) => void,
  ): Promise<Blob | undefined> {
    const order = { brief: this.brief, range, home, query };
    await until(signal, writeTableKey(dispatcher.link, this.brief, this.tableKey));
    const ending = await dispatcher.order(member, order, signal, onProgress);
    if (ending.kind === 'done') return ending.partial;
    if (ending.kind === 'lost') throw unavailable(`Worker ${member.name} was lost.`);
    if (ending.kind === 'refused') this.vetting.refuse(member, ending.message);
    else if (ending.code !== 'UNAVAILABLE') {
      throw new PepsiError(ending.code as ErrorCode, ending.message);
    }
    throw unavailable(`Worker ${member.name} failed: ${ending.message}`);
  }

  /** Numbers the next query, and names its hash. */
  beginQuery(): { number: number; key: string } {
    this.begun++;
    this.resting = undefined;
    return { number: this.begun, key: this.names.query(this.brief.server, this.begun) };
  }

  /** Frees the workers and deletes the query from Redis: now, or else as soon as Redis is back. */
  async endQuery(): Promise<void> {
    this.ended = this.begun;
    this.leftovers.add(this.names.query(this.brief.server, this.ended));
    if (this.dispatcher) await this.announce(this.dispatcher.link).catch(() => {});
  }

  /** Has the workers free memory until the next query. */
  async rest(keep: Kept): Promise<void> {
    this.resting = keep;
    if (this.dispatcher) await this.announce(this.dispatcher.link).catch(() => {});
  }

  async close(): Promise<void> {
    this.closing.abort(unavailable('The server has been closed.'));
    await this.watching;
    if (!this.dispatcher) return;
    this.leftovers.add(this.names.tableKey(this.brief.server));
    await this.announce(this.dispatcher.link).catch(() => {});
    this.dispatcher.link.break('the server was closed');
  }

  private async connect(): Promise<Dispatcher> {
    if (this.dispatcher && !this.dispatcher.link.broken.aborted) return this.dispatcher;
    const reconnect = async (): Promise<Dispatcher> => {
      const link = await Link.open(this.settings, this.closing.signal);
      this.dispatcher = await Dispatcher.open(link, this.brief.server, this.settings.waitSeconds);
      this.connectedAt = performance.now();
      return this.dispatcher;
    };
    return (this.connecting ??= reconnect().finally(() => (this.connecting = undefined)));
  }

  private async prepare({ dispatcher, members }: Muster): Promise<void> {
    const { signal } = this.closing;
    const shares = this.settle(members);
    this.settings.log(`Workers: ${members.map(({ name }) => name).join(', ')}.`);
    const orders = shares.map((share) => this.order(dispatcher, share, { home: true }, signal));
    // Every refusal is heard before the next attempt is made.
    await Promise.allSettled(orders);
    await Promise.all(orders);
  }

  /** Tells the workers which queries are over, and deletes those. */
  private async announce(link: Link): Promise<void> {
    const { server } = this.brief;
    const notice: Notice = {
      server,
      ended: this.ended,
      resting: this.resting,
      closed: this.closing.signal.aborted,
    };
    const keys = [...this.leftovers];
    await Promise.all([
      link.publish(this.names.notices, notice),
      keys.length > 0 && link.call((redis) => redis.unlink(keys)),
    ]);
    for (const key of keys) this.leftovers.delete(key);
  }

  private async watch(): Promise<void> {
    const { signal } = this.closing;
    let lastFault: string | undefined;
    for (; !signal.aborted; await pause(this.beat, signal)) {
      try {
        await this.lookAround(await this.connect());
        lastFault = undefined;
      } catch (error) {
        const fault = messageOf(error);
        if (this.opened && !signal.aborted && fault !== lastFault) this.settings.log(fault);
        lastFault = fault;
      }
    }
  }

  /** One beat. It shows that the server lives, finds dead workers, and has new ones prepare. */
  private async lookAround(dispatcher: Dispatcher): Promise<void> {
    const { link } = dispatcher;
    const { log, expirySeconds } = this.settings;
    const key = this.names.query(this.brief.server, this.begun);
    const [living] = await Promise.all([
      dispatcher.members(),
      link.ping(),
      this.announce(link),
      this.begun > this.ended && renewBlobs(link, key, expirySeconds),
    ]);
    await dispatcher.clearAway();
    if (!this.opened) return;
    const { fit, refusals } = this.vetting.vet(living);
    const logged = refusals.filter((refusal) => this.seen.refusals.includes(refusal));
    for (const refusal of logged) if (!this.seen.logged.includes(refusal)) log(refusal);
    const layout = layoutOf(fit);
    const changed = layout === this.seen.layout && layout !== layoutOf(this.settled);
    this.seen = { layout, refusals, logged };
    if (changed && fit.length > 0 && this.begun === this.ended) {
      // A failure here costs only time: the next query's orders prepare as well.
      this.prepare({ dispatcher, members: fit }).catch(() => {});
    }
  }

  private tooFew(found: number, needed: number, refusals: readonly string[]): PepsiError {
    const { redis, waitSeconds } = this.settings;
    const count = found === 0 ? 'No worker' : `Only ${found} of ${needed} workers`;
    const advice =
      refusals.length > 0 ? refusals : ['Start one with "pepsi worker SET --redis URL".'];
    return unavailable(
      `${count} for this set joined Redis at ${redis.shown} within ${waitSeconds} s. ${advice.join(' ')}${this.dispatcher?.link.caveat ?? ''}`,
    );
  }
}
