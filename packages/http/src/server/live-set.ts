import { oprfKeyOf, PepsiError, type ServerSet } from 'pepsi-psi/core';
import { checkOprfKey, type OprfKey } from 'pepsi-psi/oprf';
import { RevisionWatch } from '#core';
import { coalesce } from './coalesce.js';
import { idBudgetWarning } from './cost.js';
import { describeFault } from './log.js';
import { Menu } from './menu.js';
import type { Offering } from './offering.js';
import { Planner } from './planner.js';
import type { Runners } from './runners.js';
import type { Settings } from './settings.js';

/** One revision of the set, and its plans. */
export interface Edition {
  readonly set: ServerSet;
  readonly menu: Menu;
  /** Absent unless the set is behind an oblivious PRF. */
  readonly oprfKey?: OprfKey;
}

/** Up to this bound on the set's size, an update is quick, and requests wait for it. */
const SMALL_SET = 2 ** 16;
const LOOK_MILLISECONDS = 500;

/** The newest revision of the set that could be read and planned for. */
export class LiveSet {
  /** How many updates have been taken up. */
  updates = 0;
  /** Whether a new revision is being read or made ready. */
  isUpdating = false;
  /** Looks at the source, and takes up what is new. It never rejects. */
  readonly look: () => Promise<void> = coalesce(() => this.check());
  private readonly planner: Planner;
  private edition?: Edition;
  private firstReading?: Promise<string>;
  /** Absent until the first revision is ready. */
  private watch?: RevisionWatch;
  private timer?: NodeJS.Timeout;
  private hasIdBudgets = false;
  private isClosed = false;

  constructor(
    private readonly settings: Settings,
    private readonly runners: Runners,
  ) {
    this.planner = new Planner(settings);
  }

  /** Whether the first revision is ready for queries. */
  get isReady(): boolean {
    return this.watch !== undefined;
  }

  /** Whether, at the last look, the source held something other than what is served. */
  get stale(): boolean {
    return this.watch?.stale ?? false;
  }

  /** Reads the first revision, and gets each function ready. The plans of old formats come last. */
  async prepare(): Promise<void> {
    const revision = await this.readFirst();
    const { set, menu } = this.edition!;
    for (const smallest of await this.plan(menu)) await this.warmUp(smallest, set);
    if (this.isClosed) return;
    this.watch = new RevisionWatch(revision);
    this.timer = setInterval(() => void this.look(), LOOK_MILLISECONDS).unref();
    await this.planOldFormats(menu);
  }

  /** What is served. For a small set, that is after a look that began later than this call. */
  async current(): Promise<Edition> {
    await this.readFirst();
    if (this.edition!.menu.serverSize <= SMALL_SET) await this.look();
    return this.edition!;
  }

  /** Notes that clients have budgets of ids, so that the operator is told what those are worth. */
  noteIdBudgets(): void {
    this.hasIdBudgets = true;
    if (this.isReady) this.warnOfIdBudgets(this.edition!.menu);
  }

  /** Stops following the source. */
  async close(): Promise<void> {
    this.isClosed = true;
    clearInterval(this.timer);
    await this.planner.close();
  }

  private readFirst(): Promise<string> {
    return (this.firstReading ??= (async () => {
      const { settings, planner } = this;
      settings.log({ level: 'info', event: 'preparing', step: 'set' });
      const { set, revision, oprfKey = settings.oprfKey } = await settings.set.open();
      checkOprfKey(set, oprfKey);
      this.edition = { set, oprfKey, menu: new Menu(set, settings.serverSize, settings, planner) };
      return revision;
    })());
  }

  private async check(): Promise<void> {
    const { set: source, log } = this.settings;
    if (this.isClosed) return;
    await this.watch?.look({
      revision: () => source.revision(),
      load: (failedBefore) => {
        this.isUpdating = !failedBefore;
        return this.reload();
      },
      onFailure: (error) => {
        if (!this.isClosed) log({ level: 'error', event: 'set-kept', ...describeFault(error) });
      },
    });
    this.isUpdating = false;
  }

  private async reload(): Promise<string> {
    const { settings, runners, planner } = this;
    const old = this.edition!;
    const { set, revision, oprfKey = settings.oprfKey } = await settings.set.open();
    if (old.oprfKey && oprfKeyOf(set) === undefined) throw unsealed();
    checkOprfKey(set, oprfKey);
    let { menu } = old;
    if (!(await menu.suits(set))) {
      // The bound never falls, so a set that hovers at a power of two keeps its plans.
      menu = new Menu(set, menu.serverSize, settings, planner);
      await this.plan(menu);
    }
    const edition = { set, menu, oprfKey };
    await runners.serveOnly(old.set, set);
    if (old.menu.serverSize > SMALL_SET) await this.warmUpSuccessors(edition);
    this.edition = edition;
    this.updates++;
    settings.log({ level: 'info', event: 'set-updated', serverSize: menu.serverSize });
    this.planOldFormats(menu).catch((error) => {
      if (!this.isClosed) settings.log({ level: 'error', event: 'fault', ...describeFault(error) });
    });
    await runners.serveOnly(set);
    return revision;
  }

  /** Makes the plans that must be there before a revision is served. */
  private async plan(menu: Menu): Promise<Offering[]> {
    const smallest = await menu.essentials();
    // Later, this would hold up queries.
    if (!this.planner.hasThreads) await menu.complete();
    this.warnOfIdBudgets(menu);
    return smallest;
  }

  private async planOldFormats(menu: Menu): Promise<void> {
    await menu.complete();
    this.warnOfIdBudgets(menu);
  }

  /** Readies the new set for the plans in demand, while the old one goes on answering. */
  private async warmUpSuccessors({ set, menu }: Edition): Promise<void> {
    for (const { server } of this.runners.inDemand()) {
      const { function: name, formatVersion, clientSize } = server.plan;
      const offerings = await menu.readable(name, formatVersion);
      const next = offerings.find((each) => each.server.plan.clientSize === clientSize);
      // A failure recurs in the next query, which reports it. The old set must go in any case.
      if (next) await this.warmUp(next, set).catch(() => {});
    }
  }

  private warmUp(offering: Offering, set: ServerSet): Promise<void> {
    const { function: name, clientSize } = offering.server.plan;
    const about = { function: name, clientSize };
    this.settings.log({ level: 'info', event: 'preparing', step: 'workers', ...about });
    return this.runners.warmUp(offering, set);
  }

  private warnOfIdBudgets(menu: Menu): void {
    const warning = this.hasIdBudgets && idBudgetWarning(menu.made, this.settings);
    if (warning) this.settings.warn(warning);
  }
}

function unsealed(): PepsiError {
  return new PepsiError(
    'MISMATCHED_MESSAGE',
    'The set in service is behind an oblivious PRF, and the new one is not. Prepare it again ' +
      'with --oprf, or restart the server to serve a plain set.',
  );
}
