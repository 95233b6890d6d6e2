import { createServer, PepsiError, type Server, type ServerSet } from 'pepsi-psi/core';
import type { Job } from '#core';
import { fingerprintIn } from '#core';
import type { AllowedFunction } from './options.js';
import { Refusal } from './refusal.js';
import type { Runners } from './runners.js';
import type { Settings } from './settings.js';

/** One plan that the server made, and the means to answer under it. */
export interface Offering {
  readonly server: Server;
  /** The plan's fingerprint, in hexadecimal. */
  readonly fingerprint: string;
  /** The exact length of a request. */
  readonly requestBytes: number;
  /** Starts the workers and hashes the set, unless that is done. */
  warmUp(): Promise<unknown>;
}

/** The second fills one table of 16,384 slots. */
const DEFAULT_CLIENT_SIZES = [1024, 10_000];

/** All that can be asked of one revision of the set. Nothing in a request can add to it. */
export class Menu {
  private constructor(
    /** For each function, its plans from the smallest client size to the largest. */
    readonly functions: ReadonlyMap<string, readonly Offering[]>,
    /** The bound on the set's size in every plan. */
    readonly serverSize: number,
  ) {}

  /** Plans every allowed function. With the same settings and formats, the plans are the same. */
  static async plan(set: ServerSet, settings: Settings, runners: Runners): Promise<Menu> {
    const functions = new Map<string, Offering[]>();
    let { serverSize } = settings;
    for (const allowed of settings.allow) {
      const offerings: Offering[] = [];
      const failures: unknown[] = [];
      for (const clientSize of settings.clientSize ?? DEFAULT_CLIENT_SIZES) {
        try {
          offerings.push(await offer(set, allowed, clientSize, settings, runners));
        } catch (error) {
          // A size that the operator asked for is never dropped.
          if (settings.clientSize || !(error instanceof PepsiError)) throw error;
          failures.push(error);
        }
      }
      if (offerings.length === 0) throw failures[0];
      functions.set(allowed.function.name, offerings);
      serverSize = offerings[0].server.plan.serverSize;
    }
    return new Menu(functions, serverSize);
  }

  /** @throws {@link Refusal} `FORBIDDEN` unless the function is allowed. */
  of(name: string): readonly Offering[] {
    const offerings = this.functions.get(name);
    if (offerings) return offerings;
    const names = [...this.functions.keys()].join(', ');
    throw new Refusal('FORBIDDEN', `The server does not allow that function. It allows: ${names}.`);
  }

  /** @throws {@link Refusal} `MISMATCHED_MESSAGE` unless this is a plan for this very function. */
  find(name: string, fingerprint: string): Offering {
    const found = this.of(name).find((offering) => offering.fingerprint === fingerprint);
    if (found) return found;
    throw new Refusal(
      'MISMATCHED_MESSAGE',
      `The request follows none of the server's present plans for ${name}. Fetch the plan again.`,
    );
  }
}

async function offer(
  set: ServerSet,
  allowed: AllowedFunction,
  clientSize: number,
  settings: Settings,
  runners: Runners,
): Promise<Offering> {
  const { backend, failureBits, circuitPrivacy, goal, pins, allowInsecureBackend } = settings;
  const { memory, allow, serverSize } = settings;
  let job: Job;
  const server = await createServer({
    backend,
    failureBits,
    circuitPrivacy,
    goal,
    pins,
    allowInsecureBackend,
    ...allowed,
    set,
    clientSize,
    serverSize: set.size <= serverSize ? serverSize : undefined,
    memory: { ...memory, cacheBytes: Math.floor((memory?.cacheBytes ?? 0) / allow.length) },
    executor: {
      name: 'shared',
      async open(given) {
        job = given;
        return {
          run: async (task, options) => (await runners.for(job)).run(task, options),
          close: async () => {},
        };
      },
    },
  });
  const { keys, request } = server.plan.bytes;
  const fingerprint = fingerprintIn('plan', server.publishedPlan);
  return { server, fingerprint, requestBytes: keys + request, warmUp: () => runners.for(job) };
}
