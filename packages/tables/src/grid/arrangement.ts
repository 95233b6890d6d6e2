import { quote } from '#ids';
import { inputError } from '../problems.js';
import type { Columns, Input } from '../table.js';
import { findColumns } from './columns.js';
import {
  filled,
  findHeader,
  guessFirstRows,
  hasUnnamedIndex,
  type Readings,
  type SampleRow,
} from './first-row.js';
import { foldName, judgeFirstCell, type Verdict } from './names.js';

/** Where a table starts, whether that row is a header, and where the wanted columns are. */
export interface Arrangement extends SampleRow, Columns {
  readonly header: boolean;
  /** The names of the columns: that row's cells, or those of an earlier part's header. */
  readonly names?: readonly string[];
}

/** A verdict on each cell of a reading's first row that is not empty. */
function judgeTop([top, ...below]: readonly SampleRow[]): Verdict[] {
  const column = (at: number): string[] => below.map(({ cells }) => cells[at] ?? '');
  return top.cells.flatMap((cell, at) => (cell === '' ? [] : [judgeFirstCell(cell, column(at))]));
}

/** Whether the first of a table's only column is its name, with a word to the user if in doubt. */
function isLoneHeader(
  { file, warn }: Input,
  { line, cells }: SampleRow,
  verdict: Verdict,
): boolean {
  const cell = quote(cells.find(Boolean)!);
  if (verdict === 'odd') {
    throw inputError(
      { file, line },
      `${cell} looks like an id, not a header. If it is an id, pass --no-header. ` +
        "If it is the column's name, pass --header.",
    );
  }
  if (verdict === 'likely name') {
    const advice = 'If it is an id, pass --no-header; if not, --header.';
    warn(`${file}: took line ${line}, ${cell}, as the header. ${advice}`);
  } else if (verdict === 'likely data') {
    const advice = 'If it is a header, pass --header; if not, --no-header.';
    warn(`${file}: took line ${line}, ${cell}, as an id, since it is shaped like one. ${advice}`);
  }
  return verdict === 'name' || verdict === 'likely name';
}

/** Whether the table has a header, where the user has not said. */
function hasHeader(input: Input, rows: readonly SampleRow[], first: SampleRow): boolean {
  const { keys = [], others } = input.wanted;
  const verdicts = judgeTop(rows);
  if (first === rows[0] && hasUnnamedIndex(rows)) return true;
  if (filled(first.cells) === 1) {
    return first !== rows[0] || isLoneHeader(input, first, verdicts[0]);
  }
  const isData = verdicts.includes('data') && !verdicts.includes('name') && first === rows[0];
  return !isData || [...keys, ...others].some((name) => !/^\d+$/.test(name));
}

/** The row that has all the wanted names, unless they are the numbers of a row of data's columns. */
function namedHeader({ wanted, options }: Input, readings: Readings): SampleRow | undefined {
  const names = [...(wanted.keys ?? []), ...wanted.others];
  const found = names.length > 0 ? findHeader(readings, names) : undefined;
  if (found === undefined || options.header) return found;
  const rows = readings.find((each) => each.includes(found))!;
  const isPosition = (name: string): boolean => Number(name) <= found.cells.length;
  const isData = found !== rows[0] || judgeTop(rows).every((verdict) => verdict.endsWith('data'));
  return names.every(isPosition) && isData ? undefined : found;
}

/**
 * Whether a later part of a folder starts with data, and so goes on under the earlier header.
 *
 * @param rows - Its first rows.
 */
export function continues({ file, earlier, warn }: Input, rows: readonly SampleRow[]): boolean {
  const [first] = rows;
  const names = earlier?.names?.map(foldName);
  if (first?.cells.length !== names?.length || names === undefined) return false;
  const isRepeated = ({ cells }: SampleRow): boolean =>
    cells.some((cell, at) => cell !== '' && foldName(cell) === names[at]);
  const isName = (cell: string): boolean => cell !== '' && names.includes(foldName(cell));
  const verdicts = judgeTop(rows);
  if (first.cells.some(isName) || rows.some(isRepeated) || verdicts.includes('name')) return false;
  if (verdicts.every((verdict) => verdict === 'likely name')) {
    const cell = quote(first.cells.find(Boolean)!);
    warn(
      `${file}: took line ${first.line}, ${cell}, as data, since it is not the first part's header.`,
    );
  }
  return true;
}

/** The arrangement of a part that has no header of its own, and takes an earlier part's. */
function inherited(input: Input, readings: Readings): Arrangement | undefined {
  const names = input.earlier?.names;
  if (names === undefined) return undefined;
  const first = guessFirstRows(readings, false).find(({ cells }) => cells.length === names.length);
  const rows = readings.find((each) => first && each[0] === first);
  if (rows === undefined || !continues(input, rows)) return undefined;
  const columns = findColumns(input, { cells: names, header: true });
  return { ...rows[0], ...columns, header: false, names: [...names] };
}

/** Finds a table among a file's first rows. An empty file has none. */
export function findArrangement(input: Input, readings: Readings): Arrangement | undefined {
  const { file, options, warn } = input;
  const named = options.header === false ? undefined : namedHeader(input, readings);
  const continued = named ? undefined : inherited(input, readings);
  if (continued) return continued;
  const guess = named ?? guessFirstRows(readings, true).at(0);
  if (guess === undefined) return undefined;
  const rows = readings.find((each) => each.includes(guess))!;
  const header = options.header ?? (named !== undefined || hasHeader(input, rows, guess));
  const [first, rival] = header ? [guess] : guessFirstRows(readings, false);
  if (rival) {
    throw inputError(
      { file, line: first.line },
      `Either ${quote(first.delimiter!)} or ${quote(rival.delimiter!)} could separate the cells. ` +
        'Choose with --delimiter.',
    );
  }
  const columns = findColumns(input, { ...first, header });
  if (header && rows.some(({ line, cells }) => line < first.line && /[^\s,;]/.test(cells.join()))) {
    warn(`${file}: took line ${first.line} as the header, and skipped what is above it.`);
  }
  return { ...first, ...columns, header, names: header ? [...first.cells] : undefined };
}
