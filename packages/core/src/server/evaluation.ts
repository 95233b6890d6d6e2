import { Meter, PepsiError } from 'pepsi-psi/backend';
import { combineFaults, padOf, type CodewordCheck } from '../circuit/codeword-check.js';
import { Machine, noOperations, type OperationCounts, type Value } from '../circuit/machine.js';
import { matchBatch, unpackBits } from '../circuit/matching.js';
import { ScaledCircuit } from '../circuit/scaled-circuit.js';
import type { Encrypted } from '../function/circuit.js';
import type { ServerContext } from '../function/definition.js';
import { runBatch, runFinish } from '../function/steps.js';
import { covers, type BatchRange } from '../hashing/batch-range.js';
import { RequestReader, sized } from '../plan/bodies.js';
import { masksFrom, SeededStream } from '../random.js';
import { evaluatorSchema } from '../schemas.js';
import { validate } from '../validate.js';
import { Batches } from './batches.js';
import type { Outcome, Task } from './executor.js';
import { memoizer } from '../memoizer.js';
import type { Site } from './site.js';
import { Totals } from './totals.js';

/**
 * Sums over some batches, on their way to the worker that finishes. They are **not masked**, and
 * must never reach the client.
 */
export interface PartialResult {
  readonly ranges: readonly BatchRange[];
  readonly tables: readonly (readonly [table: number, sums: readonly Uint8Array[]])[];
  readonly operations: OperationCounts;
}

/** The client's bits in one table. They stay between ranges, for the next may need them. */
interface TableBits {
  readonly table: number;
  readonly codewords: readonly Value[];
  /** What the function asked for as `clientBits`, by key. */
  readonly inputs: Map<string, readonly Encrypted[]>;
}

/**
 * One thread's work on one request: the paper's Algorithm 2, as a sum over batches that any number
 * of threads can share, and a finishing step that one of them does.
 */
export class Evaluation {
  private readonly batches: Batches;
  private readonly totals: Totals;
  private readonly context: ServerContext<unknown>;
  private ranges: BatchRange[] = [];
  private current?: TableBits;

  private constructor(
    private readonly site: Site,
    private readonly request: RequestReader,
    private readonly main: ScaledCircuit,
    private readonly operations: OperationCounts,
    private readonly secret: Uint8Array,
  ) {
    this.batches = new Batches(site);
    this.totals = new Totals(main.machine, site.protocol.totals);
    this.context = { ...site.protocol.plan, circuit: main, random: masksFrom(secret) };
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
    const { fn, equality, check } = this.site.protocol;
    const { main } = this;

    for (const { serverBits, isFirst, ...batch } of this.batches.in(range)) {
      const bits = this.bitsOf(batch.table);
      const match = matchBatch(main.machine, bits.codewords, serverBits, equality);
      const terms = runBatch(fn, {
        ...this.context,
        ...batch,
        match: main.wrap(match),
        clientBits: (key, make) => this.inputBits(bits, key, make),
      });
      if (check && isFirst) this.buryUnsoundSlots(bits, check);
      this.totals.add(
        batch.table,
        terms.map((term) => main.unwrap(term)),
      );
      main.machine.sweep();
      await afterBatch();
    }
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
   * Runs the function's finishing step, and makes its outputs fit for the client's eyes.
   *
   * @throws {@link PepsiError} `UNAVAILABLE` unless every batch was counted exactly once.
   */
  async finish(): Promise<Outcome> {
    const { plan, fn, lanes, outputs: planned } = this.site.protocol;
    if (!covers(this.ranges, { start: 0, end: this.site.table.batchCount })) {
      throw new PepsiError('UNAVAILABLE', 'The workers did not cover each batch exactly once.');
    }
    this.leave();
    const sides: ScaledCircuit[] = [];
    try {
      for (let lane = 1; lane < lanes.length; lane++) {
        sides.push(await openCircuit(this.site, this.request, lane, this.operations));
      }
      const totals = Array.from({ length: plan.tables }, (_, table) =>
        this.totals.release(table).map((total) => this.main.wrap(total)),
      );
      const results = runFinish(fn, { ...this.context, totals, sides, disclose: () => {} });
      if (results.length !== planned.length) {
        throw new PepsiError('CIRCUIT_EXCEEDED', 'The number of outputs is not the planned one.');
      }
      const byLane = [this.main, ...sides].map((circuit, lane) => {
        const own = results.filter((_, index) => planned[index] === lane);
        return circuit.machine.finalize(own.map((result) => circuit.unwrap(result))).values();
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

  /** Adds the codeword check's pads to a table's totals. Whoever has its first batch does this. */
  private buryUnsoundSlots({ table, codewords, inputs }: TableBits, check: CodewordCheck): void {
    const { machine } = this.main;
    const { slots, plaintextModulus } = machine.space;
    const random = new SeededStream(this.secret, `codeword check of table ${table}`);
    const scalar = (): number =>
      random.uniform(1, 2 * check.scalarBound + 1)[0] - check.scalarBound;
    const bits = { codewords, inputs: this.valuesOf(inputs) };

    for (const combination of combineFaults(machine, bits, check, scalar)) {
      const pad = (): Value => padOf(machine, combination, random.uniform(slots, plaintextModulus));
      this.totals.add(table, this.site.protocol.totals.map(pad));
      machine.discard(combination);
    }
  }

  private bitsOf(table: number): TableBits {
    if (this.current?.table === table) return this.current;
    this.leave();
    const { machine } = this.main;
    const { packing } = this.site.protocol;
    const packed = packing.periods.map((_, index) =>
      machine.load(this.request.codewords(table, index)),
    );
    const codewords = unpackBits(machine, packed, packing).map((bit) => machine.keep(bit));
    this.current = { table, codewords, inputs: new Map() };
    return this.current;
  }

  private inputBits(
    { inputs }: TableBits,
    key: string,
    make: () => readonly Encrypted[],
  ): readonly Encrypted[] {
    const { main } = this;
    if (!inputs.has(key)) {
      // Copies, since an input itself must outlive the table.
      const copies = make().map((bit) => main.multiplyScalar(bit, 1));
      for (const copy of copies) main.machine.keep(main.unwrapBare(copy));
      inputs.set(key, copies);
    }
    return inputs.get(key)!;
  }

  private valuesOf(inputs: TableBits['inputs']): Value[] {
    return [...inputs.values()].flat().map((bit) => this.main.unwrapBare(bit));
  }

  private leave(): void {
    const { current } = this;
    const bits = current ? [...current.codewords, ...this.valuesOf(current.inputs)] : [];
    for (const bit of bits) this.main.machine.release(bit);
    this.main.machine.sweep();
    this.current = undefined;
  }
}

/** Reads every key and ciphertext that would else be first read after some batches have been paid for. */
async function vet(site: Site, request: RequestReader, main: Machine): Promise<void> {
  const { plan, lanes, packing } = site.protocol;
  const read = (machine: Machine, bytes: Uint8Array): void =>
    machine.discard(machine.keep(machine.load(bytes)));

  for (let table = 0; plan.tables > 1 && table < plan.tables; table++) {
    for (const index of packing.periods.keys()) read(main, request.codewords(table, index));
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
  const { evaluation: configuration, routes } = protocol.lanes[lane];
  const { space, layers } = configuration.needs;
  const evaluator = await protocol.backend.createEvaluator(
    configuration,
    request.publicKeys(lane),
    lane === 0 ? cache : undefined,
  );
  validate(evaluatorSchema(protocol.backend), evaluator, `the backend ${protocol.backend.name}`);
  // The machine's own sums use up each layer's independent terms; a function gets only the weight.
  const meter = new Meter(layers.map((layer) => ({ ...layer, terms: 1 })));
  const machine = new Machine(evaluator, space, meter, { counts: operations, routes });
  const once = memoizer();
  const loadInput = (index: number): Value =>
    once(String(index), () => machine.keep(machine.load(request.input(lane, index))));
  return new ScaledCircuit(machine, protocol.lanes[lane], loadInput);
}
