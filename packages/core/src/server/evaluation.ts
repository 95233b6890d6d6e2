import { Meter, PepsiError } from 'pepsi-psi/backend';
import { Machine, noOperations, type OperationCounts, type Value } from '../circuit/machine.js';
import { ScaledCircuit } from '../circuit/scaled-circuit.js';
import { Totals } from '../circuit/totals.js';
import { covers, type BatchRange } from '../hashing/batch-range.js';
import { memoizer } from '../memoizer.js';
import { RequestReader, sized } from '../plan/bodies.js';
import type { Matching } from '../plan/matcher.js';
import { evaluatorSchema } from '../schemas.js';
import { validate } from '../validate.js';
import type { Outcome, Task } from './executor.js';
import type { Site } from './site.js';

/**
 * Sums over some batches, on their way to the worker that finishes. They are **not masked**, and
 * must never reach the client.
 */
export interface PartialResult {
  readonly ranges: readonly BatchRange[];
  readonly tables: readonly (readonly [table: number, sums: readonly Uint8Array[]])[];
  readonly operations: OperationCounts;
}

/**
 * One thread's work on one request: a sum over batches that any number of threads can share, and a
 * finishing step that one of them does. What those compute is the matcher's affair.
 */
export class Evaluation {
  private readonly matching: Matching;
  private readonly totals: Totals;
  private ranges: BatchRange[] = [];

  private constructor(
    private readonly site: Site,
    private readonly request: RequestReader,
    private readonly main: ScaledCircuit,
    private readonly operations: OperationCounts,
    secret: Uint8Array,
  ) {
    this.totals = new Totals(main.machine, site.protocol.matcher.totals);
    this.matching = site.begin({ request, circuit: main, totals: this.totals, secret });
  }

  /**
   * Loads the client's keys. The caller must dispose of the result.
   *
   * @throws {@link PepsiError} `MALFORMED_MESSAGE` if any part of the request is, before any batch.
   */
  static async begin(site: Site, { body, secret }: Task): Promise<Evaluation> {
    const request = new RequestReader(site.protocol, body);
    const operations = noOperations();
    const main = await openCircuit(site, request, 0, operations);
    try {
      await vet(site, request, main.machine);
    } catch (error) {
      main.machine.dispose();
      throw error;
    }
    return new Evaluation(site, request, main, operations, secret);
  }

  /** Adds a range of batches to the totals, awaiting `afterBatch` after each. */
  async fold(range: BatchRange, afterBatch: () => void | Promise<void>): Promise<void> {
    const batches = this.matching.fold(range);
    while (!batches.next().done) await afterBatch();
    this.ranges.push(range);
  }

  /** Hands over everything folded so far, and starts again from nothing. */
  takePartial(): PartialResult {
    const { ranges, operations } = this;
    const partial = { ranges, tables: this.totals.take(), operations: { ...operations } };
    this.ranges = [];
    Object.assign(operations, noOperations());
    return partial;
  }

  /** Adds another worker's sums for the same task. */
  absorb({ ranges, tables, operations }: PartialResult): void {
    for (const [table, sums] of tables) this.totals.absorb(table, sums);
    this.ranges.push(...ranges);
    for (const name of Object.keys(this.operations) as (keyof OperationCounts)[]) {
      this.operations[name] += operations[name];
    }
  }

  /**
   * Runs the finishing step, and makes its outputs fit for the client's eyes.
   *
   * @throws {@link PepsiError} `UNAVAILABLE` unless every batch was counted exactly once.
   */
  async finish(): Promise<Outcome> {
    const { lanes, outputs: planned } = this.site.protocol;
    if (!covers(this.ranges, { start: 0, end: this.site.table.batchCount })) {
      throw new PepsiError('UNAVAILABLE', 'The workers did not cover each batch exactly once.');
    }
    const sides: ScaledCircuit[] = [];
    try {
      for (let lane = 1; lane < lanes.length; lane++) {
        sides.push(await openCircuit(this.site, this.request, lane, this.operations));
      }
      const results = this.matching.finish(sides);
      const byLane = [this.main, ...sides].map((circuit, lane) => {
        const own = results.filter((_, index) => planned[index] === lane);
        return circuit.machine.finalize(own).values();
      });
      const outputs = planned.map((lane) =>
        sized(byLane[lane].next().value!, lanes[lane].sizes, 'output'),
      );
      return { outputs, operations: { ...this.operations } };
    } finally {
      for (const side of sides) side.machine.dispose();
    }
  }

  /** Frees every ciphertext and key. */
  dispose(): void {
    this.main.machine.dispose();
  }
}

/** Reads every key and ciphertext that would else be first read after some batches have been paid for. */
async function vet(site: Site, request: RequestReader, main: Machine): Promise<void> {
  const { plan, lanes, matcher } = site.protocol;
  const read = (machine: Machine, bytes: Uint8Array): void =>
    machine.discard(machine.keep(machine.load(bytes)));

  for (let table = 0; table < plan.tables; table++) {
    const first = table === 0 ? matcher.inputsAtOnce : 0;
    for (let at = first; at < matcher.inputsPerTable; at++) read(main, request.ids(table, at));
  }
  for (const [lane, { inputs }] of lanes.entries()) {
    const side = lane > 0 ? await openCircuit(site, request, lane, noOperations()) : undefined;
    try {
      for (let at = 0; at < inputs; at++) read(side?.machine ?? main, request.input(lane, at));
    } finally {
      side?.machine.dispose();
    }
  }
}

async function openCircuit(
  { protocol, cache }: Site,
  request: RequestReader,
  lane: number,
  operations: OperationCounts,
): Promise<ScaledCircuit> {
  const { evaluation: configuration, metered, routes } = protocol.lanes[lane];
  const { space } = configuration.needs;
  const evaluator = await protocol.backend.createEvaluator(
    configuration,
    request.publicKeys(lane),
    lane === 0 ? cache : undefined,
  );
  validate(evaluatorSchema(protocol.backend), evaluator, `the backend ${protocol.backend.name}`);
  const machine = new Machine(evaluator, space, new Meter(metered), { counts: operations, routes });
  const once = memoizer();
  const loadInput = (index: number): Value =>
    once(String(index), () => machine.keep(machine.load(request.input(lane, index))));
  return new ScaledCircuit(machine, protocol.lanes[lane], loadInput);
}
