import { checkKeys, PepsiError } from 'pepsi-psi/core';

/** A kind of file. A `table` is delimited text, such as CSV; a `list` has one id a line. */
export type FormatName = 'table' | 'list' | 'json' | 'jsonl' | 'parquet' | 'xlsx';

/** Every {@link FormatName}. */
export const FORMATS: readonly FormatName[] = ['table', 'list', 'json', 'jsonl', 'parquet', 'xlsx'];

/** How a file is written, where that cannot be told from the file. */
export interface TableOptions {
  /** Default: told from the content and the name. */
  readonly format?: FormatName;
  /** Whether the first row names the columns. Without a header they are numbered from 1. */
  readonly header?: boolean;
  /** Whether quotation marks enclose cells. Default: true. */
  readonly quotes?: boolean;
  /** The encoding of text, such as `windows-1250`. */
  readonly encoding?: string;
  /** What separates the cells. */
  readonly delimiter?: string;
  /** How many lines to ignore at the top. */
  readonly skipLines?: number;
  /** The name of a workbook's sheet. Default: the first that has the named columns, or any rows. */
  readonly sheet?: string;
  /** What to do with rows that a sheet hides. Default: they are read, with a warning. */
  readonly hiddenRows?: 'read' | 'skip';
  /** The most bytes that a compressed file may expand to. Default: 200 times its size, or 32 MiB. */
  readonly maxExpanded?: number;
  /** Receives each warning. Default: `process.emitWarning`. */
  readonly onWarning?: (message: string) => void;
  /**
   * The options that were given for another file too, and so need not fit this one.
   *
   * @internal
   */
  readonly borrowed?: readonly string[];
}

/** For each option, a test of its value. */
export type OptionTests = Record<string, (value: unknown) => boolean>;

/** Tests for a value of one type. */
export const ofType = (type: string) => (value: unknown) => typeof value === type;

/** Tests for one of some values. */
export const oneOf = (choices: readonly unknown[]) => (value: unknown) => choices.includes(value);

/** Tests for a whole number up to a bound. */
export const upTo = (most: number) => (value: unknown) =>
  Number.isInteger(value) && (value as number) >= 0 && (value as number) <= most;

/** Tests for an array of strings. */
export const isTexts = (value: unknown): boolean =>
  Array.isArray(value) && value.every(ofType('string'));

/** The tests of the {@link TableOptions}. */
export const TABLE_OPTIONS: OptionTests = {
  format: oneOf(FORMATS),
  header: ofType('boolean'),
  quotes: ofType('boolean'),
  encoding: ofType('string'),
  delimiter: (value) => typeof value === 'string' && /^[^"\r\n]$/u.test(value),
  skipLines: upTo(Number.MAX_SAFE_INTEGER),
  sheet: ofType('string'),
  hiddenRows: oneOf(['read', 'skip']),
  maxExpanded: upTo(Infinity),
  onWarning: ofType('function'),
  borrowed: isTexts,
};

/** @throws {@link PepsiError} `INVALID_OPTION` for an option that is unknown or fails its test. */
export function checkOptions(options: object, tests: OptionTests, subject: string): void {
  checkKeys(options, Object.keys(tests), subject);
  for (const [name, value] of Object.entries(options)) {
    if (value === undefined || tests[name](value)) continue;
    throw new PepsiError('INVALID_OPTION', `The option ${name} of ${subject} has a wrong value.`);
  }
}
