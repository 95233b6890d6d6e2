import type { BitMatrix } from 'pepsi-psi/backend';
import { describeMatrix, type Code, type Column } from '#backend';
import type { ServerSet } from '#sets';
import type { Packing } from '../circuit/packing.js';
import type { Plan } from '../plan/plan.js';
import type { BatchContext, CircuitFunction } from '../function/definition.js';
import type { BatchRange } from '../hashing/batch-range.js';
import { memoizer, type Memoizer } from '../memoizer.js';
import type { Codebook } from './codebook.js';
import type { ServerTable } from './server-table.js';

/** The server's side of one batch: its codewords, and what a function's step is told of it. */
export interface Batch extends Pick<BatchContext<unknown>, 'table' | 'set' | 'entries' | 'once'> {
  readonly serverBits: BitMatrix;
  /** Whether it is the first of its table. Every table has one. */
  readonly isFirst: boolean;
}

/** Reads a table's batches for one response. */
export class Batches {
  private table?: number;
  /** What a step remembers may depend on the rows of its set, so it must not outlive that set. */
  private memoizers = new WeakMap<ServerSet, Memoizer>();

  private readonly code: Code;

  constructor(
    private readonly circuit: { plan: Plan; fn: CircuitFunction; packing: Packing },
    private readonly hashed: ServerTable,
    private readonly codebook: Codebook,
  ) {
    const { plan, packing } = circuit;
    this.code = {
      length: plan.codeLength,
      weight: plan.hammingWeight,
      rankBits: plan.effectiveBits,
      rows: packing.operandCount,
      segments: packing.segments.count,
      width: packing.segments.width,
      rowOf: (bit, segment) => packing.operandOf(bit, segment),
    };
  }

  /** The batches of a range, in order. Each is valid until the next is asked for. */
  *in(range: BatchRange): Generator<Batch> {
    const { circuit, hashed } = this;
    for (const { table, start, end } of hashed.byTable(range)) {
      for (let batch = start; batch < end; batch++) {
        const set = hashed.setOf(batch, range.end);
        yield {
          table,
          isFirst: batch === hashed.startOf(table),
          set,
          entries: circuit.fn.reads?.length ? hashed.rows(batch, range.end) : new Int32Array(0),
          once: this.memoizerOf(table, set),
          serverBits: this.codewords(table, batch, end, range.end),
        };
      }
    }
  }

  /** @param tableEnd - Where the range leaves this table. */
  private codewords(table: number, batch: number, tableEnd: number, end: number): BitMatrix {
    const { circuit, hashed, codebook } = this;
    const column = (): Column => hashed.column(table, batch, end);
    const upcoming = (count: number): BitMatrix[] => {
      const last = Math.min(batch + count, tableEnd - 1, hashed.windowEnd(batch, end) - 1);
      return Array.from({ length: last - batch }, (_, at) =>
        this.codewords(table, batch + 1 + at, tableEnd, end),
      );
    };
    const rows = (): readonly Uint8Array[] => circuit.packing.arrange(codebook.encode(column()));
    return describeMatrix({ key: batch, rows }, { code: this.code, column, upcoming });
  }

  private memoizerOf(table: number, set: ServerSet): Memoizer {
    if (table !== this.table) [this.table, this.memoizers] = [table, new WeakMap()];
    const once = this.memoizers.get(set) ?? memoizer();
    this.memoizers.set(set, once);
    return once;
  }
}
