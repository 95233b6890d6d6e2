import { CsvError } from 'csv-parse';
import { parse } from 'csv-parse/sync';
import { parserOptions, type Dialect } from './rows.js';

/** The first lines of a file, and what the user said about how to split them. */
export interface Sample {
  readonly lines: readonly string[];
  readonly delimiter?: string;
  readonly quotes: boolean;
}

/** One reading of a table's first row. */
export interface FirstRow {
  /** Its index among the sample's lines. */
  readonly at: number;
  readonly delimiter: string;
  /** Its cells, trimmed. */
  readonly cells: readonly string[];
}

const DELIMITERS = [',', ';', '\t'];

/** Names that show a line to be the header of a one-column table, and the line above a title. */
const ID_COLUMN = /^((user|customer|client)[ _-]?)?(id|key|e-?mail|phone|name)$/i;

/** The form in which column names are compared. */
export const foldName = (name: string): string =>
  name.trim().replace(/\s+/g, ' ').toLowerCase().normalize();

/** Whether a cell is far more likely an address or a number than a column's name. */
export const looksLikeData = (cell: string): boolean => /\S@\S|^[\d\s()+.,-]*\d$/.test(cell);

/** The number of cells that are not empty. */
export const filled = (cells: readonly string[]): number => cells.filter(Boolean).length;

/** The row that would start at each line that is not blank. A title need not be valid CSV. */
function rowsUnder(sample: Sample, delimiter: string): FirstRow[] {
  const options = parserOptions({ delimiter, quotes: sample.quotes, padding: 'around' });
  const rows = sample.lines.map((line, at) => {
    const isOpen = sample.quotes && line.split('"').length % 2 === 0;
    const text = isOpen ? sample.lines.slice(at, at + 8).join('\n') : line;
    try {
      const [cells = []] = parse(text, { ...options, to: 1 });
      return { at, delimiter, cells: cells.map((cell) => cell.trim()) };
    } catch {
      return { at, delimiter, cells: [line.trim()] };
    }
  });
  return rows.filter(({ cells }) => filled(cells) > 0);
}

function readings(sample: Sample, delimiters: readonly string[]): FirstRow[][] {
  const candidates = sample.delimiter === undefined ? delimiters : [sample.delimiter];
  return candidates.map((delimiter) => rowsUnder(sample, delimiter));
}

/** The first row that has all these names: the header, whatever title stands above it. */
export function findHeader(sample: Sample, names: readonly string[]): FirstRow | undefined {
  const wanted = names.map(foldName);
  // A bar is common inside ids, so it counts as a delimiter only when names confirm it.
  const found = readings(sample, [...DELIMITERS, '|']).flatMap((rows) =>
    rows.filter(({ cells }, index) => {
      const folded = cells.map(foldName);
      if (!wanted.every((name) => folded.includes(name))) return false;
      // A data row may hold a column's name by chance, as in "ann@example.org,email".
      const followsRow = index > 0 && filled(rows[index - 1].cells) >= filled(cells);
      const others = cells.filter((_, column) => !wanted.includes(folded[column]));
      return !(followsRow && others.some(looksLikeData));
    }),
  );
  // A title that is just a column's name gives way to a real header.
  const wide = found.filter(({ cells }) => filled(cells) > 1);
  return (wide.length > 0 ? wide : found).sort(
    (a, b) => a.at - b.at || b.cells.length - a.cells.length,
  )[0];
}

/**
 * The first row of a table whose names are not known, under each delimiter that splits most lines.
 * If none does, the table has one column, and there is one reading.
 */
export function guessFirstRows(sample: Sample, header: boolean): FirstRow[] {
  const all = readings(sample, DELIMITERS).filter((rows) => rows.length > 0);
  const splitting = all.flatMap((rows) => {
    const split = rows.filter(({ cells }) => cells.length > 1);
    if (2 * split.length <= rows.length) return [];
    const wide = header ? split.find(({ cells }) => filled(cells) > 1) : undefined;
    return [{ rows, first: wide ?? rows[0], even: split.length === rows.length }];
  });
  const even = splitting.filter((reading) => reading.even);
  const best = even.length > 0 ? even : splitting;
  if (best.some(({ first }) => filled(first.cells) > 1)) return best.map(({ first }) => first);
  const rows = best[0]?.rows ?? all[0] ?? [];
  const named = rows.slice(0, 4).find(({ cells }) => ID_COLUMN.test(cells[0]));
  const isTitled = header && named !== undefined && /[\s#]/.test(rows[0].cells[0]);
  return isTitled ? [named] : rows.slice(0, 1);
}

/**
 * The dialect of a table. Spaces belong to the cells, unless one follows every delimiter or they
 * stand outside quotation marks.
 */
export function dialectOf(sample: Sample, { at, delimiter }: FirstRow): Dialect {
  const text = sample.lines.slice(at).join('\n');
  const dialect = (padding: Dialect['padding']): Dialect => ({
    delimiter,
    quotes: sample.quotes,
    padding,
  });
  const fits = (padding: Dialect['padding']): boolean => {
    try {
      const rows = parse(text, {
        ...parserOptions(dialect(padding)),
        // Below the first row, a quoted cell says nothing either way.
        cast: (cell, { quoting, records }) => (quoting && records > 0 ? ' ' : cell),
      });
      const later = rows.flatMap((cells) => cells.slice(1));
      return padding !== 'none' || later.length === 0 || !later.every((cell) => cell[0] === ' ');
    } catch (error) {
      // The sample may end inside a cell.
      return error instanceof CsvError && error.code === 'CSV_QUOTE_NOT_CLOSED';
    }
  };
  return dialect((['none', 'before', 'around'] as const).find(fits) ?? 'none');
}
