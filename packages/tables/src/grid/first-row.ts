/** Where a table starts, among the first rows of a file. */
import { foldName, ID_COLUMN, looksLikeData, looksLikeName } from './names.js';

/** The header must be among this many lines. */
export const SAMPLE_LINES = 100;

/** One of a file's first rows. */
export interface SampleRow {
  readonly line: number;
  /** Its cells, trimmed. */
  readonly cells: readonly string[];
  /** What it was split by, if it is text. */
  readonly delimiter?: string;
}

/** The first rows that are not blank, under each way of splitting them. */
export type Readings = readonly (readonly SampleRow[])[];

/** The number of cells that are not empty. */
export const filled = (cells: readonly string[]): number => cells.filter(Boolean).length;

/** The first row that has all these names: the header, whatever title stands above it. */
export function findHeader(readings: Readings, names: readonly string[]): SampleRow | undefined {
  const wanted = names.map(foldName);
  const found = readings.flatMap((rows) =>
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
    (a, b) => a.line - b.line || b.cells.length - a.cells.length,
  )[0];
}

/** Whether the first row is a header over a data frame's row numbers, and one column that it names. */
export function hasUnnamedIndex([first, ...below]: readonly SampleRow[]): boolean {
  const [corner, name] = first.cells;
  if (first.cells.length !== 2 || corner !== '' || below.length === 0) return false;
  // Numbers that do more than count may be the ids themselves.
  if (looksLikeName(name)) return below.every(({ cells }) => /^\d+$/.test(cells[0]));
  return below.every(({ cells }, at) => cells[0] === String(at));
}

/**
 * The first row of a table whose names are not known, under each delimiter that splits most lines.
 * If none does, the table has one column, and there is one reading.
 */
export function guessFirstRows(readings: Readings, header: boolean): SampleRow[] {
  // A bar is common inside ids, so it counts as a delimiter only when names or the user confirm it.
  const all = readings.filter(
    (rows) => rows.length > 0 && (readings.length === 1 || rows[0].delimiter !== '|'),
  );
  const splitting = all.flatMap((rows) => {
    const split = rows.filter(({ cells }) => cells.length > 1);
    if (2 * split.length <= rows.length) return [];
    const wide =
      header && !hasUnnamedIndex(rows) ? split.find(({ cells }) => filled(cells) > 1) : undefined;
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
