import { describeFault } from './log.js';
import { Menu } from './menu.js';
import type { Settings } from './options.js';
import type { Runners } from './runners.js';

/** A bad revision is tried again, as it may be a copy in progress, but for a tenth of the time. */
const REST_FACTOR = 9;

/** The newest revision of the set that could be read and planned for. */
export class LiveSet {
  /** How many updates have been taken up. */
  updates = 0;
  private failure?: { readonly revision?: string; readonly retryAt: number };
  private lastCheck: Promise<void> = Promise.resolve();

  private constructor(
    private menu: Menu,
    private revision: string,
    private readonly settings: Settings,
    private readonly runners: Runners,
  ) {}

  /** Reads and plans the first revision, and gets each function's workers ready. */
  static async open(settings: Settings, runners: Runners): Promise<LiveSet> {
    const { set, revision } = await settings.set.open();
    const menu = await Menu.plan(set, settings, runners);
    for (const [smallest] of menu.functions.values()) await smallest.warmUp();
    return new LiveSet(menu, revision, settings, runners);
  }

  /** Whether, at the last look, the source held something other than what is served. */
  get stale(): boolean {
    return this.failure !== undefined;
  }

  /** The menu, after a look at the source that began later than this call. It never rejects. */
  async current(): Promise<Menu> {
    await (this.lastCheck = this.lastCheck.then(() => this.check()));
    return this.menu;
  }

  private async check(): Promise<void> {
    const { set: source, log } = this.settings;
    const start = performance.now();
    let seen: string | undefined;
    try {
      seen = await source.revision();
      if (seen === this.failure?.revision && start < this.failure.retryAt) return;
      if (seen !== this.revision) await this.reload();
      this.failure = undefined;
    } catch (error) {
      const isNews = !this.failure || this.failure.revision !== seen;
      const now = performance.now();
      this.failure = { revision: seen, retryAt: now + REST_FACTOR * (now - start) };
      if (isNews) log({ level: 'error', event: 'set-kept', ...describeFault(error) });
    }
  }

  private async reload(): Promise<void> {
    const { set, revision } = await this.settings.set.open();
    // The bound never falls, so a set that hovers at a power of two keeps its plans.
    const settings = { ...this.settings, serverSize: this.menu.serverSize };
    this.menu = await Menu.plan(set, settings, this.runners);
    this.revision = revision;
    this.updates++;
    settings.log({ level: 'info', event: 'set-updated', serverSize: this.menu.serverSize });
  }
}
