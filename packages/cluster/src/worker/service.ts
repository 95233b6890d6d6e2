import { PepsiError, type CircuitFunction } from 'pepsi-psi/core';
import type { Task } from '#core';
import type { Team } from '#threads';
import { digestOfFunction } from '../digests.js';
import { isUnavailable, unavailable } from '../errors.js';
import type { Blob, Brief, Notice, Order } from '../messages.js';
import { encodePartial } from '../partial.js';
import { readBlob, writeBlob } from '../redis/blobs.js';
import type { Link } from '../redis/link.js';
import type { SetVersion } from './sets.js';

/** The worker cannot follow a server's plan, whatever the query. */
export class Refusal extends Error {}

/** The query at hand. Its request is fetched for the first order and serves all the rest. */
interface Session {
  readonly number: number;
  readonly over: AbortController;
  task?: Task;
}

/** A worker's threads for one server, with their hashed shares. Orders are carried out in turn. */
export class Service {
  private lastInLine: Promise<unknown> = Promise.resolve();
  private opened = false;
  private session?: Session;
  private ended = 0;
  private resting: Notice['resting'];
  private heardAt = performance.now();

  constructor(
    private readonly brief: Brief,
    readonly version: SetVersion,
    private readonly fn: CircuitFunction,
    private readonly team: Team,
  ) {}

  /** Whether the server has been silent for so long that it must have crashed. */
  get abandoned(): boolean {
    return performance.now() - this.heardAt > 1000 * this.brief.expirySeconds;
  }

  /** Takes note of a server's sign of life. */
  hear({ ended, resting }: Pick<Notice, 'ended' | 'resting'>): void {
    this.heardAt = performance.now();
    if (resting && resting !== this.resting) void this.inTurn(() => this.team.rest(resting));
    this.resting = resting;
    this.ended = Math.max(this.ended, ended);
    if (!this.session || this.session.number > this.ended) return;
    this.session.over.abort(over());
    this.session = undefined;
    void this.inTurn(() => this.team.discard());
  }

  /** Carries out an order, and tells where in Redis its sums are. */
  serve(order: Order, link: Link, onProgress: (done: number) => void): Promise<Blob | undefined> {
    // A server has one query at a time, so an order for one says that those before it are over.
    this.hear({ ended: (order.query?.number ?? 1) - 1 });
    return this.inTurn(async () => {
      link.broken.throwIfAborted();
      if (order.query && order.query.number <= this.ended) throw over();
      await this.open();
      if (order.home) await this.team.hold(order.range);
      return order.query && this.fold(order, order.query, link, onProgress);
    });
  }

  close(): Promise<void> {
    this.hear({ ended: Infinity });
    return this.team.close();
  }

  private inTurn<T>(work: () => Promise<T>): Promise<T> {
    const result = this.lastInLine.then(work);
    this.lastInLine = result.catch(() => {});
    return result;
  }

  private async open(): Promise<void> {
    if (this.opened) return;
    const workload = await this.team.open().catch((error: unknown) => {
      throw error instanceof PepsiError && !isUnavailable(error)
        ? new Refusal(error.message)
        : error;
    });
    if (digestOfFunction(workload, this.fn) !== this.brief.functionDigest) {
      throw new Refusal(`it has another version of the function ${this.fn.name}.`);
    }
    if (workload.batchCount !== this.brief.batchCount) {
      throw new Refusal('it hashes the set differently.');
    }
    this.opened = true;
  }

  private async fold(
    { range }: Order,
    query: NonNullable<Order['query']>,
    link: Link,
    onProgress: (done: number) => void,
  ): Promise<Blob> {
    if (query.number <= this.ended) throw over();
    const session = (this.session ??= { number: query.number, over: new AbortController() });
    const key = link.names.query(this.brief.server, query.number);
    const stopper = new AbortController();
    const { signal } = stopper;
    const stop = (): void => stopper.abort(over());
    const causes = [session.over.signal, link.broken];
    for (const cause of causes) cause.addEventListener('abort', stop);
    try {
      link.broken.throwIfAborted();
      if (!session.task) {
        const blobs = [query.secret, query.body];
        const [secret, body] = await Promise.all(
          blobs.map((at) => readBlob(link, key, at, signal)),
        );
        session.task = { secret, body };
      }
      await this.team.fold(session.task, range, {
        signal,
        onProgress: ({ done }) => onProgress(done),
      });
      return await writeBlob(link, key, encodePartial(await this.team.take(session.task)), signal);
    } catch (error) {
      await this.team.discard();
      signal.throwIfAborted();
      throw error;
    } finally {
      for (const cause of causes) cause.removeEventListener('abort', stop);
    }
  }
}

function over(): PepsiError {
  return unavailable('The query was over for this worker.');
}
