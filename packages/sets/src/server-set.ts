import type { ModuleReference } from 'pepsi-psi/backend';

/** An item's identifier: any string under `text`, an integer in [0, 2^32) under `uint32`. */
export type Id = string | number;

/**
 * How ids are compared. `uint32` ids are compared exactly. `text` ids are hashed, which costs
 * several times as much and makes a false match possible, within the plan's failure bound.
 */
export type IdKind = 'text' | 'uint32';

/** Every {@link IdKind}. */
export const ID_KINDS: readonly IdKind[] = ['text', 'uint32'];

/** The longest label, in bytes. */
export const MAX_LABEL_BYTES = 8192;

/** Every item's label, end to end. */
export interface LabelColumn {
  /** Row i has the bytes from `offsets[i]` up to `offsets[i + 1]`. */
  readonly offsets: Float64Array;
  /** The labels' bytes. */
  readonly bytes: Uint8Array;
  /** The public length that all labels are padded to: at least that of the longest. */
  readonly limit: number;
  /** Whether each row is a list of labels, each after its length as two little-endian bytes. */
  readonly lists: boolean;
}

/** The public description of a column of fixed-point numbers. */
export interface ValueFormat {
  /** The column's name. */
  readonly name: string;
  /** A stored integer v stands for v / 10^decimals. */
  readonly decimals: number;
}

/** One number for each item. The sum over any subset fits in 64 signed bits. */
export interface ValueColumn extends ValueFormat {
  /** The numbers, times 10^decimals. */
  readonly values: BigInt64Array;
}

/**
 * A server's distinct items, column by column, independent of any backend or plan. Make one with
 * `createServerSet` or `ServerSetBuilder`, and treat its arrays as immutable.
 */
export interface ServerSet {
  /** How the ids are compared. */
  readonly ids: IdKind;
  /** The number of items (n). */
  readonly size: number;
  /**
   * One word for each `uint32` id; four, the start of a SHA-256 digest, for each `text` id. If
   * `openSet` left them in their file, reading this throws `UNSUPPORTED`.
   */
  readonly keys: Uint32Array;
  /**
   * If the keys are not in memory, where any thread finds a reader of them.
   *
   * @internal
   */
  readonly keySource?: ModuleReference;
  /**
   * If the labels and values are not in memory, where any thread finds a reader of them.
   *
   * @internal
   */
  readonly dataSource?: ModuleReference;
  /**
   * The labels, if the items have any. If `openSet` left them in their file, only their format can
   * be read here, and their arrays throw `UNSUPPORTED`.
   */
  readonly labels?: LabelColumn;
  /** The number columns. They can be left in a file as the labels can. */
  readonly values: readonly ValueColumn[];
  /** Public notes that reach clients with the plan, such as how ids were normalized. */
  readonly annotations: Readonly<Record<string, string>>;
}
