import { randomUUID } from 'node:crypto';
import { PepsiError } from 'pepsi-psi/core';
import { memoryLimit, readsOf } from '#core';
import { shareSet, Team } from '#threads';
import { messageOf, unavailable } from '../errors.js';
import type { Brief, Notice, Order, Presence, Report } from '../messages.js';
import type { WorkerSettings } from '../settings.js';
import type { Link } from '../redis/link.js';
import { readTableKey } from '../redis/table-key.js';
import { RELEASE } from '../release.js';
import { Refusal, Service } from './service.js';
import type { SetKeeper, SetVersion } from './sets.js';

/** All that a worker does for its servers. It outlives links, so a reconnection loses no hashing. */
export class Services {
  private readonly worker = randomUUID();
  private readonly byServer = new Map<string, Service>();

  constructor(
    private readonly settings: WorkerSettings,
    private readonly sets: SetKeeper,
  ) {}

  /** What the worker can do just now. */
  presence(): Presence {
    const { name, threads, backends, functions } = this.settings;
    return {
      worker: this.worker,
      name,
      release: RELEASE,
      threads,
      sets: [...new Set(this.versions().map(({ digest }) => digest))],
      loading: this.sets.loading,
      backends: backends.map(({ name }) => name),
      functions: functions.map(({ name }) => name),
    };
  }

  /** Carries out an order and reports on it. It rejects only if the report cannot be sent. */
  async serve(order: Order, link: Link): Promise<void> {
    const send = (report: Report): Promise<void> =>
      link.publish(link.names.reports(order.brief.server), report);
    let reported = -1;
    const onProgress = (done: number): void => {
      if (done > reported) send({ kind: 'progress', order: order.id, done }).catch(() => {});
      reported = done;
    };
    // Tells the server that the order has arrived.
    onProgress(0);
    let report: Report;
    try {
      const { brief } = order;
      const service =
        this.byServer.get(brief.server) ?? this.serviceFor(brief, await readTableKey(link, brief));
      const partial = await service.serve(order, link, onProgress);
      report = { kind: 'done', order: order.id, partial };
    } catch (error) {
      report = this.reportOf(error, order);
    }
    await send(report);
  }

  /** Takes note of a server's sign of life, or of its farewell. */
  hear(notice: Notice): void {
    if (notice.closed) void this.drop(notice.server);
    else this.byServer.get(notice.server)?.hear(notice);
  }

  /** Ends the threads of servers that have crashed. */
  dropAbandoned(): void {
    for (const [server, { abandoned }] of this.byServer) if (abandoned) void this.drop(server);
  }

  async close(): Promise<void> {
    await Promise.all([...this.byServer.keys()].map((server) => this.drop(server)));
  }

  /** The newest version, and older ones for as long as a server is open on them. */
  private versions(): SetVersion[] {
    return [this.sets.current, ...Array.from(this.byServer.values(), ({ version }) => version)];
  }

  /** Redis supplies names only. The modules that threads import are those of the operator's lists. */
  private serviceFor(brief: Brief, tableKey: Uint8Array): Service {
    const known = this.byServer.get(brief.server);
    if (known) return known;
    const { backends, functions, memory, threads } = this.settings;
    const backend = backends.find(({ name }) => name === brief.backend);
    const fn = functions.find(({ name }) => name === brief.function);
    if (!backend || !fn) throw new Refusal('it was not started with that backend and function.');
    const version = this.versions().find(({ digest }) => digest === brief.set);
    if (!version) throw unavailable('It has another version of the set.');
    const published = new Uint8Array(Buffer.from(brief.plan, 'base64'));
    // The server's budgets know nothing of this worker's container.
    const most = memoryLimit() / 4;
    const setup = {
      protocol: { published, backend: backend.source!, function: fn.source!, tableKey },
      set: shareSet(version.set, readsOf(fn, version.set)),
      memory: {
        cacheBytes: memory.cacheBytes ?? Math.min(brief.memory.cacheBytes, most),
        tableBytes: memory.tableBytes ?? Math.min(brief.memory.tableBytes, most),
      },
    };
    const service = new Service(brief, version, fn, new Team(setup, threads));
    this.byServer.set(brief.server, service);
    this.settings.log(`Working for a server of ${fn.name} on ${backend.name}.`);
    return service;
  }

  private async drop(server: string): Promise<void> {
    const service = this.byServer.get(server);
    this.byServer.delete(server);
    await service?.close();
  }

  private reportOf(error: unknown, { id: order, brief }: Order): Report {
    if (error instanceof Refusal) {
      void this.drop(brief.server);
      this.settings.log(`This worker cannot follow a server's plan: ${error.message}`);
      return { kind: 'refused', order, message: error.message };
    }
    if (error instanceof PepsiError) {
      return { kind: 'failed', order, code: error.code, message: error.message };
    }
    // Unlike a PepsiError, this may quote the set, so it stays on this machine.
    this.settings.log(
      `Unexpected error: ${(error as Error | undefined)?.stack ?? messageOf(error)}`,
    );
    const message = 'There was an unexpected error, which is in its log.';
    return { kind: 'failed', order, code: 'UNAVAILABLE', message };
  }
}
