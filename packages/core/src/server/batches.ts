import type { BitMatrix } from 'pepsi-psi/backend';
import type { BatchContext } from '../function/definition.js';
import type { BatchRange } from '../hashing/batch-range.js';
import type { ServerSet } from '../set/server-set.js';
import { memoizer, type Memoizer } from './memoizer.js';
import type { Site } from './site.js';

/** The server's side of one batch: its codewords, and what a function's step is told of it. */
export interface Batch extends Pick<BatchContext<unknown>, 'table' | 'set' | 'entries' | 'once'> {
  readonly serverBits: BitMatrix;
}

/** Reads a site's batches for one response. */
export class Batches {
  private table?: number;
  /** What a step remembers may depend on the rows of its set, so it must not outlive that set. */
  private memoizers = new WeakMap<ServerSet, Memoizer>();

  constructor(private readonly site: Site) {}

  /** The batches of a range, in order. Each is valid until the next is asked for. */
  *in(range: BatchRange): Generator<Batch> {
    const { protocol, table: hashed } = this.site;
    for (const { table, start, end } of hashed.byTable(range)) {
      for (let batch = start; batch < end; batch++) {
        const set = hashed.setOf(batch, range.end);
        yield {
          table,
          set,
          entries: protocol.fn.reads?.length ? hashed.rows(batch, range.end) : new Int32Array(0),
          once: this.memoizerOf(table, set),
          serverBits: this.codewords(table, batch, range.end),
        };
      }
    }
  }

  private codewords(table: number, batch: number, end: number): BitMatrix {
    const { protocol, table: hashed, codebook } = this.site;
    return {
      key: batch,
      rows: () => protocol.packing.arrange(codebook.encode(hashed.column(table, batch, end))),
    };
  }

  private memoizerOf(table: number, set: ServerSet): Memoizer {
    if (table !== this.table) [this.table, this.memoizers] = [table, new WeakMap()];
    const once = this.memoizers.get(set) ?? memoizer();
    this.memoizers.set(set, once);
    return once;
  }
}
