// The server's side of a query. For every group of every bin it computes R · (D(key) − fingerprint),
// which is zero if the group holds the client's id, and otherwise uniform.
import type { Value } from '../circuit/machine.js';
import { unpack } from '../circuit/packing.js';
import type { BatchRange } from '../hashing/batch-range.js';
import type { Matching, Workspace } from '../plan/matcher.js';
import { SeededStream, shuffledIndices } from '../random.js';
import { drawMasks, drawShifts } from './secrets.js';
import type { Layout } from './shape.js';
import { permuteBins } from './shuffle.js';
import type { PolynomialTable } from './table.js';

/** Unpacked ciphertexts, which stay for as long as batch after batch needs the same. */
interface Unpacked {
  readonly name: string;
  readonly values: readonly Value[];
}

/** One thread's evaluation of the polynomials. There is a running total for each round of each table. */
export class PolynomialMatching implements Matching {
  private readonly unpacked: { babies?: Unpacked; giants?: Unpacked } = {};

  constructor(
    private readonly layout: Layout,
    private readonly table: PolynomialTable,
    private readonly workspace: Workspace,
  ) {}

  *fold(range: BatchRange): Generator<void> {
    const { layout } = this;
    const { circuit, totals, secret } = this.workspace;
    const { machine } = circuit;

    for (const batch of this.table.in(range)) {
      const { table, block, round } = batch;
      const babySteps = this.babySteps(table).slice(0, layout.operandsIn(block));
      const giantSteps = this.giantSteps(table, block);
      const shifts = drawShifts(layout, secret, table);
      const masks = drawMasks(layout, secret, table, round);

      for (let step = 0; step < layout.stepsIn(block); step++) {
        const rows = this.table.rowsOf(batch, step, shifts);
        const sums = machine.dotProducts([babySteps], rows, masks).flat();
        const terms = giantSteps
          ? sums.map((sum) => machine.multiply(sum, giantSteps[step], true))
          : sums;
        totals.add(table * layout.rounds + round, terms);
        machine.sweep();
      }
      yield;
    }
  }

  /** The outputs, by table, round and limb. */
  finish(): Value[] {
    const { shape, rounds, bins } = this.layout;
    const { circuit, totals, secret } = this.workspace;
    this.forget('babies');
    this.forget('giants');
    circuit.machine.sweep();

    const results = Array.from({ length: shape.tables }, (_, table) =>
      Array.from({ length: rounds }, (_, round) => totals.release(table * rounds + round)).flat(),
    );
    if (!shape.shuffled) return results.flat();
    const permutation = shuffledIndices(new SeededStream(secret, 'shuffle'), shape.tables * bins);
    return permuteBins(circuit.machine, shape, results, permutation).flat();
  }

  /** The baby steps and the fingerprint, in each segment's own order. */
  private babySteps(table: number): readonly Value[] {
    return this.load('babies', table, 0, this.layout.babies.periods);
  }

  private giantSteps(table: number, block: number): readonly Value[] | undefined {
    const { babies, giants } = this.layout;
    if (giants.periods.length === 0) return undefined;
    return this.load('giants', table, babies.periods.length + block, [giants.periods[block]]);
  }

  /** Unpacks a table's ciphertexts from the `first` on, one for each period. */
  private load(
    kind: 'babies' | 'giants',
    table: number,
    first: number,
    periods: readonly number[],
  ): readonly Value[] {
    const name = `${table} ${first}`;
    if (this.unpacked[kind]?.name === name) return this.unpacked[kind].values;
    const { circuit, request } = this.workspace;
    const { machine } = circuit;
    this.forget(kind);
    const packed = periods.map((_, at) => machine.load(request.ids(table, first + at)));
    const values = unpack(machine, packed, { periods, segments: this.layout.segments });
    this.unpacked[kind] = { name, values: values.map((value) => machine.keep(value)) };
    return values;
  }

  private forget(kind: 'babies' | 'giants'): void {
    const { machine } = this.workspace.circuit;
    for (const value of this.unpacked[kind]?.values ?? []) machine.discard(value);
    this.unpacked[kind] = undefined;
  }
}
