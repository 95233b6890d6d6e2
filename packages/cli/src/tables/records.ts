import { parseDecimal, PepsiError, type Id } from 'pepsi-psi/core';
import { counted } from '../output/format.js';
import type { Warn } from '../output/warn.js';
import type { Column } from './columns.js';
import type { FileFlags } from './flags.js';
import { idPartReaders, joinIdParts, type IdFormat, type IdPartReader } from './id-rules.js';
import { trim } from './normalizers.js';
import { NumberReader } from './numbers.js';
import { CellError, inputError, Tally } from './problems.js';
import type { Row } from './rows.js';
import { withTable, type Table } from './table.js';

/** What to read from a file. */
export interface RecordRequest {
  readonly file: string;
  readonly flags: FileFlags;
  readonly format: IdFormat;
  /** The region of phone numbers, if not the format's. */
  readonly region?: string;
  readonly keys: readonly string[];
  /** Whether `keys` was meant for another file. */
  readonly inherited?: boolean;
  readonly label?: string;
  readonly values?: readonly string[];
  readonly warn: Warn;
}

/** A row, understood. */
export interface TableRecord {
  readonly line: number;
  /** The normalized id. */
  readonly id: Id;
  /** The id's cells, as the file has them. */
  readonly written: readonly string[];
  readonly label?: string;
  /** Plain decimals, in the order requested. */
  readonly values: readonly string[];
}

/** What spreadsheets write in the first cell of a row of sums. */
const TOTAL = /^\s*((grand )?totals?|sum|summe|gesamt):?\s*$/i;

async function visitRows(
  { file, flags, label, warn }: RecordRequest,
  table: Table,
  parts: readonly IdPartReader[],
  visit: (record: TableRecord) => void,
): Promise<void> {
  const labelColumn = label === undefined ? undefined : table.others[0];
  const valueColumns = table.others.slice(label === undefined ? 0 : 1);
  const numbers = valueColumns.map(() => new NumberReader(flags.decimal, table.delimiter));
  const empty = new Tally();
  const invalid = new Tally();
  let last: Row | undefined;

  const located = (error: unknown, { line }: Row, { name }: Column): unknown =>
    error instanceof CellError || error instanceof PepsiError
      ? inputError({ file, line, column: name }, error.message)
      : error;

  const readId = (row: Row, written: readonly string[]): Id | undefined => {
    const id: Id[] = [];
    try {
      while (id.length < parts.length) id.push(parts[id.length](written[id.length]));
      return joinIdParts(id);
    } catch (error) {
      if (!(flags.skipInvalid && error instanceof CellError)) {
        throw located(error, row, table.keys[id.length]);
      }
      invalid.add(row.line);
      return undefined;
    }
  };

  const readValue = (row: Row, column: Column, at: number): string => {
    try {
      const value = numbers[at].read(row.cells[column.index], row.line);
      // Only a long number can have too many decimals, and here its column is still known.
      if (value.length > 18) parseDecimal(value);
      return value;
    } catch (error) {
      throw located(error, row, column);
    }
  };

  for await (const rows of table.rows) {
    // Look ahead, so that a 19.99 further down explains a 1,234 here.
    valueColumns.forEach(({ index }, at) => {
      if (!numbers[at].isSettled) {
        for (const row of rows) numbers[at].learn(row.cells[index], row.line);
      }
    });
    for (const row of rows) {
      const written = table.keys.map(({ index }) => row.cells[index]);
      if (written.some((cell) => trim(cell) === '')) {
        empty.add(row.line);
        continue;
      }
      const id = readId(row, written);
      if (id === undefined) continue;
      last = row;
      const values = valueColumns.map((column, at) => readValue(row, column, at));
      visit({
        line: row.line,
        id,
        written,
        label: labelColumn && row.cells[labelColumn.index],
        values,
      });
    }
  }
  empty.report(file, warn, (rows) => `skipped ${rows} with an empty id`);
  invalid.report(file, warn, (rows) => `skipped ${rows} with an invalid id`);
  if (last === undefined) warn(`${file}: there are no ids in it.`);
  else if (last.cells.length > 1 && TOTAL.test(last.cells[0])) {
    warn(`${file}: line ${last.line} is read as an item, though it looks like a row of totals.`);
  }
}

/**
 * Streams a file's records to `visit`, in order.
 *
 * @throws {@link PepsiError} `INVALID_INPUT`, naming the file, the line and the column.
 */
export async function readRecords(
  request: RecordRequest,
  visit: (record: TableRecord) => void,
): Promise<void> {
  const { file, flags, keys, inherited, label, values = [], warn } = request;
  const parts = await idPartReaders(request.format, request.region);
  if (Math.max(keys.length, 1) !== parts.length) {
    throw new PepsiError(
      'INVALID_OPTION',
      `${file}: The set's ids are made of ${counted(parts.length, 'column')}. ` +
        'Name as many with --key, in the same order.',
    );
  }
  const others = label === undefined ? values : [label, ...values];
  await withTable(file, flags, { keys, inherited, others }, warn, (table) =>
    visitRows(request, table, parts, visit),
  );
}
