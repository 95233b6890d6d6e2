/**
 * The one interface between the two parties and the way in which ids are compared. Nothing outside the
 * planner knows which matcher a plan has.
 */
import type { Slots, Usage } from 'pepsi-psi/backend';
import type { Data, DataReader, Id, KeyReader, ServerSet } from '#sets';
import type { Value } from '../circuit/machine.js';
import type { ScaledCircuit } from '../circuit/scaled-circuit.js';
import type { Totals } from '../circuit/totals.js';
import type { CircuitFunction, ClientContext, ClientItem } from '../function/definition.js';
import type { BatchRange } from '../hashing/batch-range.js';
import type { Pins } from './options.js';

/** A matcher under one plan. */
export interface Matcher {
  /** The choices that are its own, as a published plan pins them. */
  readonly pins: Pins;
  /** The ciphertexts that hold the client's ids in one table. */
  readonly inputsPerTable: number;
  /** How many of those, from the first on, a table's first batch reads. */
  readonly inputsAtOnce: number;
  /** The usage that each of a list of running totals may reach. */
  readonly totals: readonly Usage[];
  /** A bound on the ids that one request can test, whatever its plaintexts. */
  readonly guesses: number;

  /**
   * Server: about the most memory that one thread takes for its part of the set's layout.
   *
   * @param part - The fraction of the batches that it may be given.
   * @param budgetBytes - As in {@link TableSource}. A matcher may need more than a small budget.
   */
  tableMemory(part: number, budgetBytes: number): number;

  /**
   * Client: puts its distinct ids in bins.
   *
   * @param outputs - For a set behind an oblivious PRF, its output for each id.
   */
  place(ids: ReadonlyMap<Id, readonly number[]>, outputs?: ReadonlyMap<Id, Uint8Array>): Placement;

  /** Client: has a function decode the decrypted outputs. */
  decode(
    fn: CircuitFunction,
    outputs: readonly Slots[],
    context: ClientContext<unknown, unknown>,
  ): unknown;

  /** Server: lays a set out for one thread. */
  openTable(source: TableSource): Promise<OpenTable>;
}

/** The client's ids in their bins. */
export interface Placement {
  /** The distinct ids, in the order of their first appearance. */
  readonly items: readonly ClientItem[];
  /** What the client encrypts for one table. */
  plaintexts(table: number): Slots[];
}

/** A set, and how much of its layout one thread may have in memory. */
export interface TableSource {
  readonly set: ServerSet;
  /** Reads the set's keys, on every pass. */
  readonly readKeys: KeyReader;
  /** Whether to remember which row of the set each entry came from. */
  readonly withRows: boolean;
  /** Columns that are not in memory, of which the rows at hand must be copied. Needs `withRows`. */
  readonly data?: { readonly reader: DataReader; readonly columns: Data };
  readonly budgetBytes: number;
  /** A secret that all threads and workers of one server share. */
  readonly tableKey: Uint8Array;
}

/** What an executor needs to know of a set's layout: it is a list of batches, some of them at hand. */
export interface BatchTable {
  readonly batchCount: number;
  /** How many consecutive batches can be in memory together. */
  readonly windowBatches: number;
  /** Brings in as much from the start of `range` as the budget allows, unless all of that is in. */
  hold(range: BatchRange): void;
  /** Frees the batches at hand. */
  drop(): void;
  /** Present if a thread's batches cost it as much to lay out as all of them. */
  readonly pool?: TablePool;
}

/** Shared memory that holds some batches for all threads of a process. */
export type Room = ReadonlyMap<number, Uint32Array>;

/** How threads lay out a table together: one allocates, each fills its part, and then all adopt it. */
export interface TablePool {
  /** Empty room for a range, unless that would pass the budgets of so many threads. */
  allocate(range: BatchRange, threads: number): Room | undefined;
  /** Writes one of so many parts. */
  fill(room: Room, part: number, parts: number): void;
  /** Takes a room as the batches at hand. **Every part must have been written.** */
  adopt(room: Room): void;
}

/** A set, ready for requests. */
export interface OpenTable {
  readonly table: BatchTable;
  readonly begin: (workspace: Workspace) => Matching;
}

/** The part of a request that a matcher reads. */
export interface IdCiphertexts {
  /** One of the ciphertexts that hold the client's ids in a table. */
  ids(table: number, index: number): Uint8Array;
}

/** What one thread has for its work on one request. */
export interface Workspace {
  readonly request: IdCiphertexts;
  readonly circuit: ScaledCircuit;
  /** Sums over batches. Those of other threads are added to them before the last step. */
  readonly totals: Totals;
  /** The seed of every mask in the response. */
  readonly secret: Uint8Array;
}

/** One thread's work on one request. */
export interface Matching {
  /** Adds a range of batches to the totals, and pauses after each. */
  fold(range: BatchRange): Iterator<void>;
  /**
   * From the totals of all batches to the outputs. Each belongs to the circuit that the plan says.
   *
   * @param sides - The function's further circuits.
   */
  finish(sides: readonly ScaledCircuit[]): Value[];
}
