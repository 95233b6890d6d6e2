/** The one interface behind which each format has its reader. */
import type { FormatName, TableOptions } from './options.js';
import type { Warn } from './problems.js';

/**
 * What a format knows of a cell that is not just text.
 *
 * - `decimal`: an exact number, with a point.
 * - `number`: one with a point that may have been a float. If it was too long for all its digits to
 *   be known, it has an exponent.
 * - `list`: several values, as JSON.
 * - `formula`: a formula that was never computed, so the cell is empty.
 * - `merged`: the text of a cell further up, which is merged with this one.
 * - `early`: a sheet's date before 1900, as a count of days from a day on which writers differ.
 */
export type CellKind = 'decimal' | 'number' | 'list' | 'formula' | 'merged' | 'early';

/** A row of a table, or a line of a list as a row of one cell. */
export interface Row {
  /** The line that it starts on; in Parquet and Excel, the row's number. */
  readonly line: number;
  readonly cells: readonly string[];
  readonly kinds?: readonly (CellKind | undefined)[];
  /** Whether a sheet does not show it. */
  readonly isHidden?: boolean;
}

/** Rows, many at a time. */
export type Batches = AsyncIterable<readonly Row[]> | Iterable<readonly Row[]>;

/** A batch has at least this many rows unless it is the last, so its reader can look ahead. */
export const BATCH_ROWS = 1000;

/** The columns to read: by name, or by number from 1 in a table without a header. */
export interface Wanted {
  /** The id's columns. None means the only column, and undefined that no id is read. */
  readonly keys?: readonly string[];
  /** Label and value columns. */
  readonly others: readonly string[];
  /** Those of the others that are values. */
  readonly numbers?: readonly string[];
  /** Columns whose cells are needed if the file has them. */
  readonly optional?: readonly string[];
  /** If the ids may be digests, the numbers of hex digits that these may have. */
  readonly digestLengths?: readonly number[];
  /** Whether the remaining cells are needed too. */
  readonly whole?: boolean;
}

/** A column that was found. */
export interface Column {
  readonly index: number;
  /** How messages name it. A list's column has no name. */
  readonly name?: string;
}

/** The wanted columns, in the order they were asked for. */
export interface Columns {
  readonly keys: readonly Column[];
  readonly others: readonly Column[];
}

/** One file to read. */
export interface Input {
  readonly file: string;
  readonly options: TableOptions;
  readonly wanted: Wanted;
  readonly warn: Warn;
  /** For a later part of a folder: the header of the first part that had one. */
  readonly earlier?: { readonly names?: readonly string[] };
  /** Takes a step that frees something, to run when the reading ends in any way. */
  readonly defer: (release: () => unknown) => void;
}

/** A file, opened, with its columns found. */
export interface Table extends Columns {
  readonly format: FormatName;
  /** The names of all columns, if the file has any. In JSON, later rows may add to them. */
  readonly names?: readonly string[];
  /** What separates the cells of delimited text. */
  readonly delimiter?: string;
  /** The options that mean something for this file. */
  readonly uses: readonly string[];
  /** The rows that are not blank. Each has all the wanted columns. */
  readonly rows: Batches;
}

/** Whether an option was given for another file too. */
export function isBorrowed({ options }: Input, name: string): boolean {
  return options.borrowed?.includes(name) ?? false;
}
