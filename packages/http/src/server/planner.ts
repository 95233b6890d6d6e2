import { setImmediate } from 'node:timers/promises';
import { Piscina } from 'piscina';
import { PepsiError, type FormatVersion, type PlanChoices, type ServerSet } from 'pepsi-psi/core';
import { hasKeys, inline, readsOf } from '#core';
import { shareSet, threadsOf } from '#threads';
import { Offering } from './offering.js';
import type { AllowedFunction } from './options.js';
import type { Finding, Question } from './planner-thread.js';
import type { Settings } from './settings.js';

/** What sets one of a server's plans apart from the others. */
export interface Choices extends AllowedFunction, Pick<PlanChoices, 'matcher' | 'pins'> {
  readonly clientSize: number;
  readonly serverSize: number;
  readonly formatVersion: FormatVersion;
}

/** There are about so many plans to make at a time. */
const MOST_THREADS = 5;

/**
 * Makes plans. A search can take seconds, so a server whose executor has workers leaves it to
 * threads, which end when they are idle. The main thread only checks what they find.
 */
export class Planner {
  /** Whether the main thread stays free meanwhile. */
  readonly hasThreads: boolean;
  private pool?: Piscina<Question, Finding>;
  private readonly closing = new AbortController();

  constructor(private readonly settings: Settings) {
    const { executor, backend, allow } = settings;
    const parts = [backend, ...allow.map((allowed) => allowed.function)];
    this.hasThreads =
      (executor?.name ?? inline.name) !== inline.name && parts.every((part) => part?.source);
  }

  /** @throws {@link PepsiError} As `createServer` does. */
  async make(set: ServerSet, { function: fn, ...choices }: Choices): Promise<Offering> {
    const { backend, failureBits, circuitPrivacy, goal, linkSpeed, memory, allow } = this.settings;
    const { allowInsecureBackend, insecureSkipCodewordCheck } = this.settings;
    const cacheBytes = Math.floor((memory?.cacheBytes ?? 0) / allow.length);
    const fixed = { allowInsecureBackend, set, memory: { ...memory, cacheBytes } };
    const wishes = { failureBits, circuitPrivacy, goal, linkSpeed, insecureSkipCodewordCheck };
    await setImmediate();
    this.closing.signal.throwIfAborted();
    if (!this.hasThreads || !hasKeys(set)) {
      return Offering.make({ ...fixed, ...wishes, ...choices, backend, function: fn });
    }
    const sources = { backend: backend.source!, function: fn.source! };
    const shared = shareSet(set, readsOf(fn, set));
    const found = await this.search({ ...fixed, ...wishes, ...choices, ...sources, set: shared });
    if ('code' in found) throw new PepsiError(found.code, found.message);
    const offering = await Offering.make({ ...fixed, backend, function: fn, plan: found.plan });
    return Object.assign(offering, { warnings: found.warnings });
  }

  /** Ends the searches under way, which then reject. */
  async close(): Promise<void> {
    this.closing.abort();
    await this.pool?.destroy();
  }

  private search(question: Question): Promise<Finding> {
    this.pool ??= new Piscina<Question, Finding>({
      filename: new URL('./planner-thread.js', import.meta.url).href,
      minThreads: 0,
      maxThreads: Math.min(MOST_THREADS, threadsOf(this.settings.executor!) ?? 1),
      idleTimeout: 3000,
      recordTiming: false,
    }).on('error', () => {});
    return this.pool.run(question);
  }
}
