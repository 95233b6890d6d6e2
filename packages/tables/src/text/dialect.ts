import { CsvError } from 'csv-parse';
import { parse } from 'csv-parse/sync';
import { filled, type Readings, type SampleRow } from '../grid/first-row.js';
import { countLineEnds } from './lines.js';
import { parserOptions, type Dialect } from './rows.js';

/** The first lines of a file, and what the user said about how to split them. */
export interface Sample {
  /** The number of the first. */
  readonly start: number;
  readonly lines: readonly string[];
  readonly delimiter?: string;
  readonly quotes: boolean;
}

const DELIMITERS = [',', ';', '\t', '|'];

/** The rows that are not blank, each parsed by itself. A title need not be valid CSV. */
function rowsUnder(sample: Sample, delimiter: string): SampleRow[] {
  const options = parserOptions({ delimiter, quotes: sample.quotes, padding: 'around' });
  let next = 0;
  const rows = sample.lines.flatMap((line, at) => {
    // A line within a quoted cell is no row.
    if (at < next) return [];
    const place = { line: sample.start + at, delimiter };
    // The parser is slow to start, and most lines are one cell under most delimiters.
    if (!line.includes(delimiter) && !line.includes('"')) return { ...place, cells: [line.trim()] };
    const isOpen = sample.quotes && line.split('"').length % 2 === 0;
    const text = isOpen ? sample.lines.slice(at, at + 8).join('\n') : line;
    try {
      const [cells = []] = parse(text, { ...options, to: 1 });
      next = at + 1 + countLineEnds(cells.join());
      return { ...place, cells: cells.map((cell) => cell.trim()) };
    } catch {
      return { ...place, cells: [line.trim()] };
    }
  });
  return rows.filter(({ cells }) => filled(cells) > 0);
}

/** The sample under each delimiter that it may have. */
export function readingsOf(sample: Sample): Readings {
  const candidates = sample.delimiter === undefined ? DELIMITERS : [sample.delimiter];
  return candidates.map((delimiter) => rowsUnder(sample, delimiter));
}

/**
 * The dialect of a table. Spaces belong to the cells, unless one follows every delimiter or they
 * stand outside quotation marks.
 */
export function dialectOf(sample: Sample, { line, delimiter = ',' }: SampleRow): Dialect {
  const text = sample.lines.slice(line - sample.start).join('\n');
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
