import { setImmediate } from 'node:timers/promises';
import { PepsiError, type FormatVersion, type ServerSet } from 'pepsi-psi/core';
import { FORMAT_VERSION, forOldFormats, memoryLimit, partsOf } from '#core';
import { bytesAlone, checkFits } from './memory.js';
import type { Offering } from './offering.js';
import type { AllowedFunction } from './options.js';
import type { Choices, Planner } from './planner.js';
import { Refusal } from './refusal.js';
import type { Settings } from './settings.js';

/** The last fills one table of 16,384 slots. Version 1 gains next to nothing from a smaller size. */
const DEFAULT_CLIENT_SIZES: Readonly<Record<FormatVersion, readonly number[]>> = {
  3: [1, 16, 128, 1024, 10_000],
  2: [1, 16, 128, 1024, 10_000],
  1: [1024, 10_000],
};

/** The newest first. */
const FORMATS = [3, 2, 1] as const;

/**
 * All that can be asked of any set of one shape. Nothing in a request can add to it. A function's
 * plans in one format are made together, when they are first needed.
 */
export class Menu {
  /** The bound on the set's size in every plan. */
  readonly serverSize: number;
  /** The plans that have been made so far. */
  readonly made: Offering[] = [];
  private readonly shape: string;
  private readonly formats: readonly FormatVersion[];
  private readonly shelves = new Map<string, Promise<readonly Offering[]>>();
  private readonly failures = new Map<string, PepsiError>();

  /**
   * @param set - Is let go once every plan has been made.
   * @param bound - The least `serverSize`.
   */
  constructor(
    private set: ServerSet | undefined,
    bound: number,
    private readonly settings: Settings,
    private readonly planner: Planner,
  ) {
    const { size } = set!;
    this.serverSize = size > bound ? 2 ** Math.ceil(Math.log2(size)) : bound;
    this.shape = shapeOf(set!);
    this.formats = FORMATS.filter((format) => format >= settings.minFormatVersion);
  }

  /** The smallest plan of each function, in the newest format that it has. */
  async essentials(): Promise<Offering[]> {
    const smallest: Offering[] = [];
    for (const { function: fn } of this.settings.allow) {
      const [first] = await this.readable(fn.name, FORMAT_VERSION);
      if (!first) throw this.failures.get(fn.name)!;
      smallest.push(first);
    }
    return smallest;
  }

  /** Makes every plan that is still missing. */
  async complete(): Promise<void> {
    for (const { function: fn } of this.settings.allow) await this.of(fn.name);
    this.set = undefined;
  }

  /** Whether these plans will do for another set: it has this shape, and every function takes it. */
  async suits(set: ServerSet): Promise<boolean> {
    if (set.size > this.serverSize || shapeOf(set) !== this.shape) return false;
    for (const { function: fn } of this.settings.allow) {
      if (!fn.check) continue;
      const plans = (await this.of(fn.name)).map(({ server }) => server.plan);
      for (const plan of new Map(plans.map((each) => [each.clientSize, each])).values()) {
        try {
          for await (const part of partsOf(set)) fn.check(part, plan);
        } catch {
          // Planning anew drops this size, or says why the set will not do.
          return false;
        }
        await setImmediate();
      }
    }
    return true;
  }

  /**
   * A function's plans: the newest format first, and then by rising client size.
   *
   * @throws {@link Refusal} `FORBIDDEN` unless the function is allowed, as the other methods do.
   */
  async of(name: string): Promise<readonly Offering[]> {
    const offerings: Offering[] = [];
    for (const format of this.formats) offerings.push(...(await this.shelf(name, format)));
    return offerings;
  }

  /** A function's plans in the newest format that a client reads. There may be none. */
  async readable(name: string, formatVersion: number): Promise<readonly Offering[]> {
    this.allowed(name);
    for (const format of this.formats.filter((known) => known <= formatVersion)) {
      const offerings = await this.shelf(name, format);
      if (offerings.length > 0) return offerings;
    }
    return [];
  }

  /** @throws {@link Refusal} `MISMATCHED_MESSAGE` unless this is a plan for this very function. */
  async find(name: string, fingerprint: string): Promise<Offering> {
    for (const format of this.formats) {
      const offerings = await this.shelf(name, format);
      const found = offerings.find((offering) => offering.fingerprint === fingerprint);
      if (found) return found;
    }
    throw new Refusal(
      'MISMATCHED_MESSAGE',
      `The request follows none of the server's present plans for ${name}. Fetch the plan again.`,
    );
  }

  private allowed(name: string): AllowedFunction {
    const { allow } = this.settings;
    const found = allow.find((allowed) => allowed.function.name === name);
    if (found) return found;
    const names = allow.map((allowed) => allowed.function.name).join(', ');
    throw new Refusal('FORBIDDEN', `The server does not allow that function. It allows: ${names}.`);
  }

  private shelf(name: string, format: FormatVersion): Promise<readonly Offering[]> {
    const key = `${format} ${name}`;
    const shelf = this.shelves.get(key) ?? this.plan(this.allowed(name), format);
    this.shelves.set(key, shelf);
    // A thread may have died, so a failure is not kept.
    shelf.catch(() => this.shelves.delete(key));
    return shelf;
  }

  private async plan(allowed: AllowedFunction, formatVersion: FormatVersion): Promise<Offering[]> {
    const { settings, serverSize } = this;
    const { name } = allowed.function;
    const newer = await this.newerThan(name, formatVersion);
    const sizes = settings.clientSize ?? DEFAULT_CLIENT_SIZES[formatVersion];
    const isNewest = formatVersion === FORMAT_VERSION;
    // Without a newer plan, an older format would only hide that the operator's choice cannot be met.
    const { matcher, pins } = newer.length > 0 ? forOldFormats(settings) : settings;
    const choices = { ...allowed, matcher, pins, serverSize, formatVersion };
    const about = { function: name, formatVersion };
    settings.log({ level: 'info', event: 'preparing', step: 'plans', ...about });
    const outcomes = await Promise.allSettled(
      sizes.map((clientSize) => this.makeToFit({ ...choices, clientSize })),
    );
    const offerings: Offering[] = [];
    for (const outcome of outcomes) {
      if (outcome.status === 'fulfilled') {
        if (this.admits(outcome.value, newer)) offerings.push(outcome.value);
        continue;
      }
      const error: unknown = outcome.reason;
      // A size that the operator asked for is never dropped, but for clients of an old release.
      if ((settings.clientSize && isNewest) || !(error instanceof PepsiError)) throw error;
      if (!this.failures.has(name)) this.failures.set(name, error);
    }
    this.made.push(...offerings);
    return offerings;
  }

  /** The planner's choice; or constant-weight matching, if that is left open and memory calls for it. */
  private async makeToFit(choices: Choices): Promise<Offering> {
    const { planner, settings } = this;
    const best = await planner.make(this.set!, choices);
    const bytes = bytesAlone(best, settings);
    const isOpen = !choices.matcher && best.server.plan.matcher === 'interpolation';
    if (!isOpen || bytes <= memoryLimit()) return best;
    // If pins rule it out, the operator is told what the first plan needs.
    const other = await planner
      .make(this.set!, { ...choices, matcher: 'constant-weight' })
      .catch(() => best);
    return bytesAlone(other, settings) < bytes ? other : best;
  }

  private async newerThan(name: string, format: FormatVersion): Promise<Offering[]> {
    const newer = this.formats.filter((known) => known > format);
    return (await Promise.all(newer.map((known) => this.shelf(name, known)))).flat();
  }

  /** Whether a plan may be offered beside those in newer formats. The operator hears if not. */
  private admits(offering: Offering, newer: readonly Offering[]): boolean {
    const { warn } = this.settings;
    const { function: name, formatVersion, clientSize, codewordCheck } = offering.server.plan;
    const leftOut = `Clients of release 0.${formatVersion} cannot ask ${name} about ${clientSize} ids`;
    // Asking for an older format must not spare a client the check that a newer one has.
    if (!codewordCheck && newer.some(({ server }) => server.plan.codewordCheck)) {
      warn(`${leftOut}: their format has no room for the codeword check under these choices.`);
      return false;
    }
    try {
      checkFits(offering, this.settings);
    } catch (error) {
      if (newer.length === 0) throw error;
      warn(`${leftOut}. ${(error as Error).message}`);
      return false;
    }
    offering.warnings.forEach((warning) => warn(warning));
    return true;
  }
}

/** All of a set that a plan depends on, but for its size. */
function shapeOf({ ids, labels, values = [], annotations = {} }: ServerSet): string {
  const columns = Array.from(values, ({ name, decimals }) => [name, decimals]);
  const notes = Object.entries(annotations).sort(([a], [b]) => (a < b ? -1 : 1));
  return JSON.stringify([ids, labels?.limit, labels?.lists, columns, notes]);
}
