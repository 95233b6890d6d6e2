import type { Id } from 'pepsi-psi/core';
import type { DateOrder, IdFormat } from 'pepsi-psi/ids';
import type { FormatName, TableOptions } from '../options.js';
import type { TableRow } from '../read-rows.js';

/** Why a row gave no record. */
export type SkipReason = 'empty id' | 'invalid id' | 'placeholder' | 'missing value';

/** What to read from a file. A column is named as in the header, or by its number without one. */
export interface RecordOptions extends TableOptions {
  /** The columns of the id. Default: the only column. */
  readonly key?: readonly string[];
  /** Columns to read as text. */
  readonly labels?: readonly string[];
  /** Columns to read as exact numbers. */
  readonly values?: readonly string[];
  /** The set or plan by whose rules ids are spelled. Default: text, under `'default'`. */
  readonly idFormat?: IdFormat;
  /** The country of phone numbers that have no country code. Default: the format's. */
  readonly region?: string;
  /** How a date such as `01/02/1980` is written. Default: one that could be either is refused. */
  readonly dateOrder?: DateOrder;
  /** Whether a row with an invalid id is skipped, and not refused. */
  readonly skipInvalid?: boolean;
  /** Whether a row is skipped whose id stands for none, such as `NULL`. */
  readonly skipPlaceholders?: boolean;
  /** More such ids, as they are written. Their rows are always skipped. */
  readonly skipIds?: readonly string[];
  /** What stands before a value's fraction, where that is ambiguous. */
  readonly decimal?: 'point' | 'comma';
  /** Rounds values to so many decimals, halves away from zero. */
  readonly round?: number;
  /** What a missing value does to its row. Default: it is refused. */
  readonly missing?: 'skip' | 'zero';
  /** Whether every cell of a row is needed. If not, Parquet leaves the other columns empty. */
  readonly wholeRows?: boolean;
  /** Receives each row that is skipped. */
  readonly onSkip?: (row: SkippedRow) => void;
}

/** A row, understood. */
export interface TableRecord extends TableRow {
  /** The normalized id. */
  readonly id: Id;
  /** The id's cells, as the file has them. */
  readonly written: readonly string[];
  /** The cells of the label columns, in the order requested. */
  readonly labels: readonly string[];
  /** Plain decimals such as `-1234.5`, in the order requested. */
  readonly values: readonly string[];
}

/** A row that gave no record. */
export interface SkippedRow extends TableRow {
  /** The id's cells, as the file has them. */
  readonly written: readonly string[];
  /** Why it was skipped. */
  readonly reason: SkipReason;
  /** What is wrong with an invalid id. */
  readonly message?: string;
}

/** How one file was understood. */
export interface FileRead {
  /** The file, which in a folder is one of its parts. */
  readonly file: string;
  /** What it was read as. */
  readonly format: FormatName;
  /** What separates the cells of delimited text. */
  readonly delimiter?: string;
  /** The names of its columns, if it has any. */
  readonly columns?: readonly string[];
  /** The positions of the id's columns, from 0. */
  readonly key: readonly number[];
}

/** What was read. */
export interface Reading {
  /** The file, or the parts of a folder. */
  readonly files: readonly FileRead[];
  /** The number of records, with any repeats. */
  readonly records: number;
  /** The number of rows that were skipped, by reason. */
  readonly skipped: Readonly<Record<SkipReason, number>>;
  /** For each column of a text id, the shape that nearly all its ids have, if there is one. */
  readonly shapes: readonly (string | undefined)[];
  /**
   * The options that meant something for these files.
   *
   * @internal
   */
  readonly uses: ReadonlySet<string>;
  /**
   * Whether any phone number lacked a plus, and so was read by the region.
   *
   * @internal
   */
  readonly hasNationalNumbers: boolean;
  /**
   * What a set of these ids adds to its annotations.
   *
   * @internal
   */
  learned(withShape: boolean): Record<string, string>;
}
