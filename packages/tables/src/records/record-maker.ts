import { PepsiError, type Id } from 'pepsi-psi/core';
import { inputError, type Tally } from '../problems.js';
import type { Column, Row, Table } from '../table.js';
import type { IdReader } from './id-reader.js';
import type { RecordOptions, SkipReason, TableRecord } from './types.js';
import type { ValueReader } from './value-reader.js';

const NONE: readonly string[] = Object.freeze([]);

/** What lasts from one part of a folder to the next. */
export interface Readers {
  readonly options: RecordOptions;
  readonly ids: IdReader;
  readonly values: readonly ValueReader[];
  readonly skipped: Record<SkipReason, Tally>;
}

/** Makes the function that turns one table's rows into records. A skipped row gives none. */
export function recordMaker(
  table: Table & { readonly file: string },
  { options, ids, values: readers, skipped }: Readers,
): (row: Row) => TableRecord | undefined {
  const { file, names: columns, keys } = table;
  const labelColumns = table.others.slice(0, options.labels?.length ?? 0);
  const valueColumns = table.others.slice(labelColumns.length);

  function checkKinds({ line, kinds }: Row): void {
    for (const column of [...keys, ...table.others]) {
      const where = { file, line, column: column.name };
      if (kinds![column.index] === 'formula') {
        throw inputError(where, 'The formula has no result. Save the file from a spreadsheet.');
      }
      if (kinds![column.index] === 'early') {
        throw inputError(where, 'A sheet cannot hold a date before 1900. Store the dates as text.');
      }
      if (kinds![column.index] === 'list' && !labelColumns.includes(column)) {
        throw inputError(where, 'The cell holds several values. Write a JSON row for each.');
      }
    }
  }

  function skip(row: Row, written: string[], reason: SkipReason, message?: string): undefined {
    const { line, cells } = row;
    skipped[reason].add(file, line);
    options.onSkip?.({ file, line, columns, cells, written, reason, message });
    return undefined;
  }

  return (row) => {
    const { line, cells, kinds } = row;
    if (kinds) checkKinds(row);
    const written = keys.map(({ index }) => cells[index]);
    const reason = ids.skipReason(written);
    if (reason) return skip(row, written, reason);
    const parts: Id[] = [];
    const values: string[] = [];
    let column: Column | undefined;
    try {
      for (column of keys) {
        parts.push(ids.readPart(parts.length, cells[column.index], kinds?.[column.index]));
      }
      if (ids.lacksKeys(parts)) return skip(row, written, 'invalid id');
      for (column of valueColumns) {
        const value = readers[values.length].read(cells[column.index], line, kinds?.[column.index]);
        if (value === undefined) break;
        values.push(value);
      }
    } catch (error) {
      if (!(error instanceof PepsiError)) throw error;
      if (options.skipInvalid && parts.length < keys.length) {
        return skip(row, written, 'invalid id', error.message);
      }
      throw inputError({ file, line, column: column?.name }, error.message);
    }
    if (values.length < valueColumns.length) return skip(row, written, 'missing value');
    const id = ids.accept(file, line, written, parts);
    const labels = labelColumns.length > 0 ? labelColumns.map(({ index }) => cells[index]) : NONE;
    return { file, line, columns, cells, id, written, labels, values };
  };
}

/** Looks ahead, so that a 19.99 further down explains a 1,234 here. */
export function learnMarks(
  table: Table,
  readers: readonly ValueReader[],
  rows: readonly Row[],
): void {
  readers.forEach((reader, at) => {
    const { index } = table.others[table.others.length - readers.length + at];
    reader.expect(table.delimiter);
    for (const { cells, kinds, line } of rows) {
      if (reader.isSettled) return;
      if (kinds?.[index] === undefined) reader.learn(cells[index], line);
    }
  });
}
