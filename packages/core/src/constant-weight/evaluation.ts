import { PepsiError } from 'pepsi-psi/backend';
import type { Value } from '../circuit/machine.js';
import { unpack, type Packing } from '../circuit/packing.js';
import type { ScaledCircuit } from '../circuit/scaled-circuit.js';
import type { Encrypted } from '../function/circuit.js';
import type { CircuitFunction, ServerContext } from '../function/definition.js';
import { runBatch, runFinish } from '../function/steps.js';
import type { BatchRange } from '../hashing/batch-range.js';
import type { Matching, Workspace } from '../plan/matcher.js';
import type { Plan } from '../plan/plan.js';
import { masksFrom, SeededStream } from '../random.js';
import type { Batches } from './batches.js';
import { combineFaults, padOf, type CodewordCheck } from './codeword-check.js';
import type { Equality } from './equality.js';
import { matchBatch } from './matching.js';

/** What the server computes under one plan. */
export interface CodewordCircuit {
  readonly plan: Plan;
  readonly fn: CircuitFunction;
  readonly packing: Packing;
  readonly equality: Equality;
  readonly check?: CodewordCheck;
  /** The circuit of each output: 0 for the main one, and the sides from 1. */
  readonly outputs: readonly number[];
}

/** The client's bits in one table. They stay between ranges, for the next may need them. */
interface TableBits {
  readonly table: number;
  readonly codewords: readonly Value[];
  /** What the function asked for as `clientBits`, by key. */
  readonly inputs: Map<string, readonly Encrypted[]>;
}

/** The paper's Algorithm 2, as a sum over batches and a finishing step. Each table has its totals. */
export class CodewordMatching implements Matching {
  private readonly main: ScaledCircuit;
  private readonly context: ServerContext<unknown>;
  private current?: TableBits;

  constructor(
    private readonly circuit: CodewordCircuit,
    private readonly batches: Batches,
    private readonly workspace: Workspace,
  ) {
    this.main = workspace.circuit;
    this.context = { ...circuit.plan, circuit: this.main, random: masksFrom(workspace.secret) };
  }

  *fold(range: BatchRange): Generator<void> {
    const { fn, equality, check } = this.circuit;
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
      this.workspace.totals.add(
        batch.table,
        terms.map((term) => main.unwrap(term)),
      );
      main.machine.sweep();
      yield;
    }
  }

  finish(sides: readonly ScaledCircuit[]): Value[] {
    const { plan, fn, outputs } = this.circuit;
    this.leave();
    const totals = Array.from({ length: plan.tables }, (_, table) =>
      this.workspace.totals.release(table).map((total) => this.main.wrap(total)),
    );
    const results = runFinish(fn, { ...this.context, totals, sides, disclose: () => {} });
    if (results.length !== outputs.length) {
      throw new PepsiError('CIRCUIT_EXCEEDED', 'The number of outputs is not the planned one.');
    }
    const circuits = [this.main, ...sides];
    return results.map((result, at) => circuits[outputs[at]].unwrap(result));
  }

  /** Adds the codeword check's pads to a table's totals. Whoever has its first batch does this. */
  private buryUnsoundSlots({ table, codewords, inputs }: TableBits, check: CodewordCheck): void {
    const { machine } = this.main;
    const { slots, plaintextModulus } = machine.space;
    const random = new SeededStream(this.workspace.secret, `codeword check of table ${table}`);
    const scalar = (): number =>
      random.uniform(1, 2 * check.scalarBound + 1)[0] - check.scalarBound;
    const bits = { codewords, inputs: this.valuesOf(inputs) };

    for (const combination of combineFaults(machine, bits, check, scalar)) {
      const pad = (): Value => padOf(machine, combination, random.uniform(slots, plaintextModulus));
      this.workspace.totals.add(table, this.workspace.totals.planned.map(pad));
      machine.discard(combination);
    }
  }

  private bitsOf(table: number): TableBits {
    if (this.current?.table === table) return this.current;
    this.leave();
    const { machine } = this.main;
    const { packing } = this.circuit;
    const packed = packing.periods.map((_, index) =>
      machine.load(this.workspace.request.ids(table, index)),
    );
    const codewords = unpack(machine, packed, packing).map((bit) => machine.keep(bit));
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
