import { PepsiError, type Usage } from 'pepsi-psi/backend';
import type { Machine, Value } from './machine.js';

/** Running sums over batches, in lists that the matcher numbers: one for each table, say. */
export class Totals {
  private readonly tables = new Map<number, readonly Value[]>();

  /** @param planned - The usage that the plan allows each term. */
  constructor(
    private readonly machine: Machine,
    readonly planned: readonly Usage[],
  ) {}

  /** Adds one batch's terms, or another worker's sums of such terms. */
  add(table: number, terms: readonly Value[]): void {
    if (terms.length !== this.planned.length || terms.some((term, at) => this.exceeds(term, at))) {
      throw new PepsiError(
        'CIRCUIT_EXCEEDED',
        'The batch step did more than it did when it was planned. It must not depend on the data.',
      );
    }
    const sums = this.tables.get(table);
    if (sums) this.machine.accumulate(sums, terms);
    else this.tables.set(table, this.machine.startTotals(terms, this.planned));
  }

  /** Hands over the sums of one table, to be freed after their last use. */
  release(table: number): Value[] {
    const sums = this.tables.get(table)!;
    this.tables.delete(table);
    return sums.map((sum) => this.machine.release(sum));
  }

  /** Serializes the sums of every table, and starts again from nothing. */
  take(): [table: number, sums: Uint8Array[]][] {
    return [...this.tables.keys()].map((table) => [table, this.machine.save(this.release(table))]);
  }

  /** Adds what {@link Totals.take} gave elsewhere. */
  absorb(table: number, saved: readonly Uint8Array[]): void {
    this.add(
      table,
      saved.map((bytes, index) => this.machine.restore(bytes, this.planned[index])),
    );
    this.machine.sweep();
  }

  private exceeds(term: Value, index: number): boolean {
    const planned = this.planned[index];
    const { layer, weight } = this.machine.meter.promote(term.usage, planned.layer);
    return layer > planned.layer || weight > planned.weight;
  }
}
