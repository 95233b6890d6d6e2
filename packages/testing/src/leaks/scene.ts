import { isDeepStrictEqual } from 'node:util';
import fc from 'fast-check';
import {
  createClient,
  createServer,
  PepsiError,
  shapeOf,
  type Plan,
  type Query,
  type Server,
  type Slots,
} from 'pepsi-psi/core';
import type { Row } from '../cases.js';
import { buildSet } from '../sets.js';
import type { Trial } from '../trials.js';
import type { Views } from './distinguish.js';
import type { LeakSettings } from './options.js';
import type { Stage } from './stages.js';

/** The seed is fixed and the sets are tiny, so a looser bound only lets them fit fewer bins. */
const FAILURE_BITS = 20;

/** One request, which servers with different sets answer under one plan. */
export class Scene<Options, Input, Result> {
  private constructor(
    private readonly settings: LeakSettings<Options, Input, Result>,
    private readonly trial: Trial,
    readonly stage: Stage,
    private readonly published: Uint8Array,
    private readonly query: Query<Result>,
    readonly plan: Plan<Options>,
    /** What the server would warn of, other than the missing codeword check. */
    readonly warnings: readonly string[],
  ) {}

  static async open<Options, Input, Result>(
    settings: LeakSettings<Options, Input, Result>,
    trial: Trial,
    stage: Stage,
  ): Promise<Scene<Options, Input, Result>> {
    const { function: fn, serverSize, clientSize } = settings;
    const warnings: string[] = [];
    const server = await createServer({
      backend: stage.backend,
      function: fn,
      allowInsecureBackend: true,
      serverSize,
      clientSize,
      failureBits: FAILURE_BITS,
      // It changes no slot of an honest request, and takes most of the time at these sizes.
      insecureSkipCodewordCheck: stage.pins.hammingWeight !== undefined,
      onWarning: (warning) => void (/codeword check/.test(warning) || warnings.push(warning)),
      set: buildSet(settings, trial),
      options: trial.options as Partial<Options>,
      pins: { seed: trial.hashSeed, ...stage.pins },
    });

    const { publishedPlan: plan } = server;
    const client = await createClient({
      backend: stage.cheat?.(server.plan) ?? stage.backend,
      function: fn,
      plan,
      allowInsecureBackend: true,
      minFailureBits: FAILURE_BITS,
    });
    const query = await client.query(trial.ids, { input: trial.input as Input });
    return new Scene(settings, trial, stage, plan, query, server.plan, warnings);
  }

  /** The modulus of each output of a view. */
  moduliOf(view: readonly Slots[]): number[] {
    const { plaintextModulus, sideModuli, matcher } = this.plan;
    if (matcher === 'interpolation') return view.map(() => plaintextModulus);
    const { outputs } = shapeOf(this.settings.function, this.plan);
    return outputs.map((circuit) => [plaintextModulus, ...sideModuli][circuit]);
  }

  /** A server for these rows, unless the library or the function refuses them. */
  async serve(rows: readonly Row[]): Promise<Server | undefined> {
    const { settings, trial, stage, published: plan } = this;
    try {
      const set = buildSet(settings, { kind: trial.kind, server: rows }, this.plan.labels?.limit);
      const fn = settings.function;
      return await createServer({
        backend: stage.backend,
        function: fn,
        set,
        plan,
        allowInsecureBackend: true,
        onWarning: ignore,
      });
    } catch (error) {
      if (error instanceof PepsiError && ['INVALID_INPUT', 'LIMIT_EXCEEDED'].includes(error.code)) {
        return undefined;
      }
      throw error;
    }
  }

  /** The client's result from one response. One that cheats has none. */
  async resultFrom(server: Server): Promise<Result | undefined> {
    return this.decode(await this.respond(server));
  }

  /**
   * The client's views of many responses.
   *
   * @throws If one cannot be decoded, or if results differ and the check was not told that they may.
   */
  async viewsOf(server: Server): Promise<Views> {
    const views: Slots[][] = [];
    const first = await this.resultFrom(server);
    while (views.length < this.settings.responses) {
      const response = await this.respond(server);
      const result = await this.decode(response);
      if (!this.settings.reveals && !isDeepStrictEqual(result, first)) {
        throw this.unsteady(`gave ${fc.stringify(first)} and then ${fc.stringify(result)}`);
      }
      views.push(await this.query.decrypt(response));
    }
    return views;
  }

  private respond(server: Server): Promise<Uint8Array> {
    return server.respond(this.query.request, { onResult: ignore });
  }

  private async decode(response: Uint8Array): Promise<Result | undefined> {
    if (this.stage.cheat) return undefined;
    return this.query.decode(response).catch((cause: unknown) => {
      throw this.unsteady(`could not decode a response (${String(cause)})`, cause);
    });
  }

  private unsteady(fault: string, cause?: unknown): Error {
    return new Error(
      `For one request and one set, at t = ${this.plan.plaintextModulus}, ${this.plan.function} ${fault}. ` +
        'Is there a multiplier that may be zero, or a need of a larger t? If the result is meant to be random, pass reveals.',
      { cause },
    );
  }
}

function ignore(): void {}
