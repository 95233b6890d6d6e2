import { randomUUID } from 'node:crypto';
import { Worker as Consumer } from 'bullmq';
import * as v from 'valibot';
import { noticeSchema, orderSchema, parse } from '../messages.js';
import type { WorkerSettings } from '../settings.js';
import { Link } from '../redis/link.js';
import { enrol, renew, strike, type Member } from '../redis/roster.js';
import { beatMilliseconds, pause, until } from '../time.js';
import type { Services } from './services.js';

/** Orders wait for their own server's threads, and must not keep another server's in the queue. */
const ORDERS_AT_ONCE = 1024;

/** A worker's place on the roster, with its queue. It lasts as long as one link does. */
export class Membership {
  readonly id = randomUUID();
  private readonly consumer: Consumer;

  private constructor(
    private readonly link: Link,
    private readonly settings: WorkerSettings,
    private readonly services: Services,
  ) {
    const wait = Math.ceil(1000 * settings.waitSeconds);
    // Evaluation is on other threads, so this one is free to renew BullMQ's locks.
    this.consumer = new Consumer(
      this.id,
      ({ data }) => services.serve(v.parse(orderSchema, data), link),
      {
        connection: { ...settings.redis.options(), disconnectTimeout: 0 },
        prefix: link.names.queues,
        concurrency: ORDERS_AT_ONCE,
        lockDuration: wait,
        stalledInterval: wait,
        runRetryDelay: beatMilliseconds(settings.waitSeconds),
        skipVersionCheck: true,
      },
    );
    // Its server would wait for ever on an order without a report, unless the member goes.
    this.consumer.on('failed', (_, error) => link.break(error));
    // BullMQ reconnects by itself, and runs a job again if it lost track of it.
    this.consumer.on('error', () => {});
  }

  /**
   * @param former - The id of this worker's last membership, to be cleared away.
   * @throws {@link PepsiError} `UNAVAILABLE` if Redis does not answer within the wait.
   */
  static async join(
    settings: WorkerSettings,
    services: Services,
    signal: AbortSignal,
    former?: string,
  ): Promise<Membership> {
    const link = await Link.open(settings, signal);
    const membership = new Membership(link, settings, services);
    try {
      await link.subscribe(link.names.notices, (text) => {
        const notice = parse(noticeSchema, text);
        if (notice) services.hear(notice);
      });
      await enrol(link, membership.member(), settings.waitSeconds);
      if (former) await strike(link, former);
      return membership;
    } catch (error) {
      await membership.leave();
      throw error;
    }
  }

  /** Shows signs of life until the signal fires. It throws when the link breaks. */
  async stay(signal: AbortSignal): Promise<void> {
    const { link } = this;
    const { waitSeconds } = this.settings;
    while (!signal.aborted) {
      await Promise.all([renew(link, this.member(), waitSeconds), link.ping()]);
      await until(link.broken, pause(beatMilliseconds(waitSeconds), signal));
    }
  }

  /** Leaves at once. Servers give unfinished orders to others. */
  async leave(): Promise<void> {
    await this.consumer.close(true);
    await strike(this.link, this.id).catch(() => {});
    this.link.break('the worker left');
  }

  private member(): Member {
    return { ...this.services.presence(), id: this.id };
  }
}
