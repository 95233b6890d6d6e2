import type { ServerSet } from 'pepsi-psi/core';
import { freshSeed, inline, type Runner } from '#core';
import { unlessAborted } from './abort.js';
import { hasRoomFor, runnerBytes } from './memory.js';
import type { Offering } from './offering.js';
import type { Settings } from './settings.js';

/** The runner of one plan on one set. */
interface Entry {
  readonly offering: Offering;
  readonly set: ServerSet;
  /** Resolves when it is open, and done with anything that it was told between queries. */
  runner: Promise<Runner>;
  isOpen: boolean;
  /** The uses under way. None of them rejects. */
  readonly uses: Set<Promise<unknown>>;
  /** When it last had a query. */
  askedAt: number;
}

/** A plan that has had a query within this time is expected to have another. */
const RECENT_MILLISECONDS = 60_000;

/**
 * The open runners. A plan costs no threads and no memory until it is used. Of each function, the
 * `openPlans` used most recently keep their workers, as long as all fit in memory.
 *
 * The plans of a function share its memory budget. The one in use has the cache, and the hashed sets
 * of those used most recently are kept as far as they fit.
 */
export class Runners {
  /** From the least recently used to the most. */
  private entries: Entry[] = [];
  private served?: readonly ServerSet[];
  private isClosed = false;

  constructor(private readonly settings: Settings) {}

  /** Does a query's work on a plan's runner. The signal ends the wait for that to open. */
  run<T>(
    offering: Offering,
    set: ServerSet,
    signal: AbortSignal,
    work: (runner: Runner) => Promise<T>,
  ): Promise<T> {
    return this.use(offering, set, async (entry) => {
      entry.askedAt = performance.now();
      return work(await unlessAborted(entry.runner, signal));
    });
  }

  /** Starts a plan's workers and hashes the set, unless that is done. */
  async warmUp(offering: Offering, set: ServerSet): Promise<void> {
    await this.use(offering, set, (entry) => entry.runner);
  }

  /** The plans in demand, the latest first: each function's last, as many as fit a second time. */
  inDemand(): Offering[] {
    const [chosen, since] = [new Map<string, Offering>(), performance.now() - RECENT_MILLISECONDS];
    const latestFirst = this.entries.toReversed().sort((a, b) => b.askedAt - a.askedAt || 0);
    // The one that answers meanwhile may not have reached its full size yet.
    let bytes = latestFirst.length > 0 ? runnerBytes(latestFirst[0].offering, this.settings) : 0;
    for (const { offering, askedAt } of latestFirst) {
      if (chosen.has(nameOf(offering)) || (chosen.size > 0 && askedAt < since)) continue;
      bytes += runnerBytes(offering, this.settings);
      if (!hasRoomFor(bytes, this.settings)) break;
      chosen.set(nameOf(offering), offering);
    }
    return [...chosen.values()];
  }

  /** Closes the runners of all other sets, each once it is idle. */
  serveOnly(...sets: ServerSet[]): Promise<void> {
    this.served = sets;
    return this.sweep();
  }

  /** Closes all. One that is still hashing is not waited for, and closes when it is done. */
  async close(): Promise<void> {
    this.isClosed = true;
    void this.end(this.entries.filter(({ isOpen }) => !isOpen));
    await this.end(this.entries);
  }

  private async use<T>(
    offering: Offering,
    set: ServerSet,
    work: (entry: Entry) => Promise<T>,
  ): Promise<T> {
    const isWanted = (entry: Entry): boolean => entry.offering === offering && entry.set === set;
    const latest = this.entries.at(-1);
    if (!latest || !isWanted(latest)) await this.makeRoom(offering, set);
    if (this.isClosed) throw new DOMException('The server has closed.', 'AbortError');
    const entry = this.entries.find(isWanted) ?? this.open(offering, set);
    this.entries = [...this.entries.filter((other) => other !== entry), entry];
    const result = work(entry);
    const use: Promise<unknown> = result.catch(() => {}).then(() => entry.uses.delete(use));
    entry.uses.add(use);
    await use;
    void this.sweep();
    return result;
  }

  private open(offering: Offering, set: ServerSet): Entry {
    // If two revisions were laid out under one key, a cheat could tell which bins an update changed.
    const protocol = { ...offering.job.protocol, tableKey: freshSeed() };
    const runner = (this.settings.executor ?? inline).open({ ...offering.job, protocol, set });
    const entry: Entry = {
      offering,
      set,
      runner,
      isOpen: false,
      uses: new Set(),
      askedAt: -Infinity,
    };
    runner.then(
      () => (entry.isOpen = true),
      () => this.end([entry]),
    );
    return entry;
  }

  private async makeRoom(offering: Offering, set: ServerSet): Promise<void> {
    const isOther = (entry: Entry): boolean => entry.offering !== offering || entry.set !== set;
    const isSibling = (entry: Entry): boolean =>
      isOther(entry) && entry.set === set && nameOf(entry.offering) === nameOf(offering);
    const siblings = (): Entry[] => this.idle().filter(isSibling).reverse();
    await this.end(siblings().slice(this.settings.limits.openPlans - 1));

    // Only the end of a thread is sure to free its memory.
    for (let others; (others = this.entries.filter(isOther)).length > 0;) {
      const growing = others.filter(({ uses, isOpen }) => uses.size > 0 || !isOpen);
      const plans = [offering, ...growing.map((entry) => entry.offering)];
      const bytes = plans.reduce((sum, plan) => sum + runnerBytes(plan, this.settings), 0);
      if (hasRoomFor(bytes, this.settings)) break;
      const oldest = this.idle().find(isOther);
      await (oldest ? this.end([oldest]) : Promise.race(others.flatMap(({ uses }) => [...uses])));
    }

    const tableBytesOf = ({ server }: Offering): number => server.plan.estimate.tableBytes;
    let tableBytes = tableBytesOf(offering);
    const resting = siblings().filter(({ isOpen }) => isOpen);
    for (const entry of resting) {
      tableBytes += tableBytesOf(entry.offering);
      const keep = tableBytes <= offering.job.memory.tableBytes ? 'table' : 'nothing';
      // A runner that fails to rest has only kept its memory.
      entry.runner = entry.runner.then(async (runner) => {
        await runner.rest(keep).catch(() => {});
        return runner;
      });
    }
    await Promise.all(resting.map(({ runner }) => runner));
  }

  private sweep(): Promise<void> {
    return this.end(this.idle().filter(({ set }) => this.served?.includes(set) === false));
  }

  private idle(): Entry[] {
    return this.entries.filter(({ uses }) => uses.size === 0);
  }

  private async end(entries: readonly Entry[]): Promise<void> {
    const ending = this.entries.filter((entry) => entries.includes(entry));
    this.entries = this.entries.filter((entry) => !entries.includes(entry));
    await Promise.allSettled(ending.map(async ({ runner }) => (await runner).close()));
  }
}

const nameOf = ({ server }: Offering): string => server.plan.function;
