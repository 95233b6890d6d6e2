import {
  createServer,
  PepsiError,
  type FormatVersion,
  type Server,
  type ServerSet,
} from 'pepsi-psi/core';
import { checkOprfKey, type OprfKey } from 'pepsi-psi/oprf';
import type { Job } from '#core';
import { fingerprintIn, FORMAT_VERSION } from '#core';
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
  /** What the operator should know if it is offered. */
  readonly warnings: readonly string[];
  /** Starts the workers and hashes the set, unless that is done. */
  warmUp(): Promise<unknown>;
}

/** The last fills one table of 16,384 slots. Version 1 gains next to nothing from a smaller size. */
const DEFAULT_CLIENT_SIZES: Readonly<Record<FormatVersion, readonly number[]>> = {
  3: [1, 16, 128, 1024, 10_000],
  2: [1, 16, 128, 1024, 10_000],
  1: [1024, 10_000],
};

/** All that can be asked of one revision of the set. Nothing in a request can add to it. */
export class Menu {
  private constructor(
    /** For each function, its plans: the newest format first, and then by rising client size. */
    readonly functions: ReadonlyMap<string, readonly Offering[]>,
    /** The bound on the set's size in every plan. */
    readonly serverSize: number,
    /** Absent unless the set is behind an oblivious PRF. */
    readonly oprfKey?: OprfKey,
  ) {}

  /** Plans every allowed function. With the same settings and formats, the plans are the same. */
  static async plan(set: ServerSet, settings: Settings, runners: Runners): Promise<Menu> {
    checkOprfKey(set, settings.oprfKey);
    const functions = new Map<string, Offering[]>();
    let { serverSize } = settings;
    for (const allowed of settings.allow) {
      const offerings: Offering[] = [];
      const failures: unknown[] = [];
      for (const formatVersion of [3, 2, 1] as const) {
        for (const clientSize of settings.clientSize ?? DEFAULT_CLIENT_SIZES[formatVersion]) {
          try {
            const offering = await offer(
              set,
              { ...allowed, clientSize, formatVersion },
              settings,
              runners,
            );
            if (isWayAround(offering, offerings)) {
              settings.warn(
                `Clients of release 0.${formatVersion} cannot ask ${allowed.function.name} about ${clientSize} ids: ` +
                  'their format has no room for the codeword check under these choices.',
              );
              continue;
            }
            offerings.push(offering);
            offering.warnings.forEach((warning) => settings.warn(warning));
          } catch (error) {
            // A size that the operator asked for is never dropped, but for clients of an old release.
            const required = settings.clientSize && formatVersion === FORMAT_VERSION;
            if (required || !(error instanceof PepsiError)) throw error;
            failures.push(error);
          }
        }
      }
      if (offerings.length === 0) throw failures[0];
      functions.set(allowed.function.name, offerings);
      serverSize = offerings[0].server.plan.serverSize;
    }
    return new Menu(functions, serverSize, settings.oprfKey);
  }

  /** @throws {@link Refusal} `FORBIDDEN` unless the function is allowed. */
  of(name: string): readonly Offering[] {
    const offerings = this.functions.get(name);
    if (offerings) return offerings;
    const names = [...this.functions.keys()].join(', ');
    throw new Refusal('FORBIDDEN', `The server does not allow that function. It allows: ${names}.`);
  }

  /** A function's plans in the newest format that a client reads. There may be none. */
  readable(name: string, formatVersion: number): readonly Offering[] {
    const versionOf = ({ server }: Offering): number => server.plan.formatVersion;
    const known = this.of(name).filter((offering) => versionOf(offering) <= formatVersion);
    return known.filter((offering) => versionOf(offering) === versionOf(known[0]));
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

/** Whether asking for an older format would spare a client the check that the newest one has. */
function isWayAround({ server: { plan } }: Offering, earlier: readonly Offering[]): boolean {
  const isOlder = plan.formatVersion < FORMAT_VERSION;
  return isOlder && !plan.codewordCheck && earlier.some(({ server }) => server.plan.codewordCheck);
}

async function offer(
  set: ServerSet,
  choices: AllowedFunction & { clientSize: number; formatVersion: FormatVersion },
  settings: Settings,
  runners: Runners,
): Promise<Offering> {
  const { backend, failureBits, circuitPrivacy, goal, pins, allowInsecureBackend } = settings;
  const { memory, allow, serverSize, insecureSkipCodewordCheck } = settings;
  const warnings: string[] = [];
  let job: Job;
  const server = await createServer({
    backend,
    failureBits,
    circuitPrivacy,
    goal,
    pins,
    allowInsecureBackend,
    insecureSkipCodewordCheck,
    onWarning: (warning) => warnings.push(warning),
    ...choices,
    set,
    serverSize: set.size <= serverSize ? serverSize : undefined,
    memory: { ...memory, cacheBytes: Math.floor((memory?.cacheBytes ?? 0) / allow.length) },
    executor: {
      name: 'shared',
      async open(given) {
        job = given;
        return {
          run: async (task, options) => (await runners.for(job)).run(task, options),
          rest: async () => {},
          close: async () => {},
        };
      },
    },
  });
  const { keys, request } = server.plan.bytes;
  const fingerprint = fingerprintIn('plan', server.publishedPlan);
  return {
    server,
    fingerprint,
    requestBytes: keys + request,
    warnings,
    warmUp: () => runners.for(job),
  };
}
