import { quote } from '../output/format.js';
import type { Warn } from '../output/warn.js';
import { filled, findHeader, foldName, guessFirstRows, looksLikeData } from './layout.js';
import type { FirstRow, Sample } from './layout.js';
import { inputError } from './problems.js';

/** The columns to read: by name, or by number from 1 in a table without a header. */
export interface Wanted {
  /** The id's columns. None means the only column. */
  readonly keys: readonly string[];
  /** Whether `keys` was meant for another file, so that a one-column table need not have it. */
  readonly inherited?: boolean;
  /** Label and value columns. */
  readonly others: readonly string[];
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
  /** What separates them. A list has no delimiter. */
  readonly delimiter?: string;
}

/** A file's first lines, and what is known before they are read. */
export interface Source {
  readonly file: string;
  readonly header: boolean;
  readonly sample: Sample;
  /** The line number of the sample's first line. */
  readonly start: number;
  readonly warn: Warn;
}

/** Refuses to read a file as a list when the options show that a table was meant. */
export function checkList({ file, sample, start, warn }: Source, wanted: Wanted): void {
  const advice = 'Only .csv and .tsv files are tables, unless you pass --format table.';
  if (wanted.others.length > 0 || wanted.keys.length > 1) {
    throw inputError({ file }, `A list of ids has no columns to choose from. ${advice}`);
  }
  if (wanted.keys.length === 0) return;
  const header = findHeader({ ...sample, lines: sample.lines.slice(0, 1) }, wanted.keys);
  if (header === undefined) return;
  if (header.cells.length > 1) {
    throw inputError({ file, line: start }, `This looks like a table's header. ${advice}`);
  }
  warn(`${file}: line ${start} is read as an id, though it looks like a header. ${advice}`);
}

/** A table's header, or its first row if it has no header. An empty file has neither. */
export function firstRow(
  { file, header, sample, start }: Source,
  wanted: Wanted,
): FirstRow | undefined {
  const names = [...wanted.keys, ...wanted.others];
  const named = header && names.length > 0 ? findHeader(sample, names) : undefined;
  if (named) return named;
  const [first, rival] = guessFirstRows(sample, header);
  if (rival && !header) {
    throw inputError(
      { file, line: start + first.at },
      `Either ${quote(first.delimiter)} or ${quote(rival.delimiter)} could separate the cells. ` +
        'Choose with --delimiter.',
    );
  }
  return first;
}

/** Finds the wanted columns in the first row, or says which there are. */
export function findColumns(source: Source, first: FirstRow, wanted: Wanted): Columns {
  const { header } = source;
  const { cells, delimiter } = first;
  const where = { file: source.file, line: source.start + first.at };
  const choices = header
    ? `The columns are ${cells.filter(Boolean).slice(0, 30).map(quote).join(', ')}.`
    : `Without a header, the columns are numbered from 1 to ${cells.length}.`;
  const names = cells.map((cell, index) => (header ? foldName(cell) : String(index + 1)));
  const columnAt = (index: number): Column => ({
    index,
    name: header ? quote(cells[index]) : names[index],
  });
  const find = (name: string): Column => {
    const index = names.indexOf(foldName(name));
    if (index < 0) {
      const hint = name.includes(',') ? ' For several columns, repeat the option.' : '';
      throw inputError(where, `There is no column ${quote(name)}. ${choices}${hint}`);
    }
    if (names.lastIndexOf(names[index]) === index) return columnAt(index);
    throw inputError(where, `Two columns are called ${quote(name)}. Rename one.`);
  };
  const others = wanted.others.map(find);
  const isSingle = filled(cells) === 1 && (header || cells[0] !== '');
  const isWaived =
    wanted.inherited && wanted.keys.length === 1 && !names.includes(foldName(wanted.keys[0]));
  if (wanted.keys.length > 0 && !(isSingle && isWaived)) {
    return { keys: wanted.keys.map(find), others, delimiter };
  }
  if (!isSingle) throw inputError(where, `Choose the column of ids with --key. ${choices}`);
  const index = cells.findIndex(Boolean);
  if (header && looksLikeData(cells[index])) {
    throw inputError(
      where,
      `${quote(cells[index])} looks like an id, not a header. If it is an id, pass --no-header. ` +
        "If it is the column's name, pass it to --key.",
    );
  }
  return { keys: [columnAt(index)], others, delimiter };
}
