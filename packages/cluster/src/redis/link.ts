import { setMaxListeners } from 'node:events';
import { Redis } from 'ioredis';
import { unavailable } from '../errors.js';
import type { ConnectionSettings } from '../settings.js';
import { pause, RETRY_MILLISECONDS, until } from '../time.js';
import { Names } from './names.js';

/** Redis's answers to wrong credentials, which waiting does not cure. */
const DENIED = /^(WRONGPASS|NOAUTH|NOPERM)/;

/**
 * Two connections to Redis, one for commands and one for channels, that break together and for good.
 *
 * ioredis would reconnect and resend in silence, and messages published meanwhile would be lost.
 * Here the holder of an unbroken link has missed nothing, and that of a broken one starts afresh.
 */
export class Link {
  readonly names: Names;
  /** For BullMQ to share. Everyone else goes through {@link Link.call}. */
  readonly redis: Redis;
  private readonly subscriber: Redis;
  private readonly breaker = new AbortController();
  private fault = '';

  private constructor(
    private readonly settings: ConnectionSettings,
    connectTimeout: number,
  ) {
    this.names = new Names(settings.prefix);
    setMaxListeners(0, this.breaker.signal);
    [this.redis, this.subscriber] = [0, 1].map(() =>
      new Redis({
        ...settings.redis.options(),
        lazyConnect: true,
        retryStrategy: () => null,
        connectTimeout,
        commandTimeout: 1000 * settings.waitSeconds,
        disconnectTimeout: 0,
        maintNotifications: 'disabled',
      })
        .on('error', (error) => this.break(error))
        .on('close', () => this.break('the connection was closed')),
    );
  }

  /** @throws {@link PepsiError} `UNAVAILABLE` if Redis has not answered within the wait. */
  static async open(settings: ConnectionSettings, signal: AbortSignal): Promise<Link> {
    const { redis, waitSeconds } = settings;
    const deadline = performance.now() + 1000 * waitSeconds;
    for (;;) {
      signal.throwIfAborted();
      const left = Math.max(deadline - performance.now(), RETRY_MILLISECONDS);
      const link = new Link(settings, left);
      const timer = setTimeout(() => link.break('it is silent'), left);
      const connect = (): Promise<unknown> =>
        Promise.all([link.redis.connect(), link.subscriber.connect()]);
      await until(signal, link.call(connect)).catch((error) => link.break(error));
      clearTimeout(timer);
      if (!link.broken.aborted) return link;
      if (DENIED.test(link.fault)) {
        throw unavailable(`Redis at ${redis.shown} refused the credentials: ${link.fault}.`);
      }
      if (performance.now() >= deadline) {
        throw unavailable(
          `Redis at ${redis.shown} did not answer within ${waitSeconds} s: ${link.fault}. ` +
            'Start it, or check its URL.',
        );
      }
      await pause(RETRY_MILLISECONDS, signal);
    }
  }

  /** Fires when the link breaks, with an `UNAVAILABLE` error as its reason. */
  get broken(): AbortSignal {
    return this.breaker.signal;
  }

  /** Sends commands. Any failure breaks the link, since what reached Redis is then unknown. */
  async call<T>(send: (redis: Redis) => Promise<T>): Promise<T> {
    try {
      this.broken.throwIfAborted();
      return await until(this.broken, send(this.redis));
    } catch (error) {
      this.break(error);
      throw this.broken.reason;
    }
  }

  /** Publishes a message as JSON. */
  async publish(channel: string, message: object): Promise<void> {
    await this.call((redis) => redis.publish(channel, JSON.stringify(message)));
  }

  /** Hears a channel from now on. */
  async subscribe(channel: string, hear?: (text: string) => void): Promise<void> {
    this.subscriber.on('message', (from, text) => from === channel && hear?.(text));
    await this.call(() => this.subscriber.subscribe(channel));
  }

  /** Proves that the channels still work: a connection that only listens can die unnoticed. */
  async ping(): Promise<void> {
    await this.call(() => this.subscriber.ping());
  }

  /** Ends both connections. Only the first cause is kept. */
  break(cause: unknown): void {
    if (this.broken.aborted) return;
    const { redis } = this.settings;
    this.fault = redis.explain(cause);
    this.breaker.abort(unavailable(`The link to Redis at ${redis.shown} broke: ${this.fault}.`));
    this.redis.disconnect();
    this.subscriber.disconnect();
  }
}
