import { checkExpansion } from '../expansion.js';
import { isBlank } from '../grid/data-rows.js';
import { unreadable } from '../problems.js';
import type { CellKind, Input, Row } from '../table.js';
import type { Archive } from './archive.js';
import { GENERAL, isoText } from './number-formats.js';
import { columnOf, rangeOf, type Range } from './references.js';
import { isTrue, RichText, unescape, type Sheet, type Workbook } from './workbook.js';

/** Excel's limit on columns. */
const MAX_COLUMNS = 2 ** 14;

/** The most characters in a row. */
const MAX_ROW_LENGTH = 2 ** 24;

interface Cell {
  readonly type: string;
  readonly style: number;
  stored?: string;
  hasFormula?: boolean;
}

function valueOf(book: Workbook, cell: Cell, inline: string): [text: string, kind?: CellKind] {
  const { type, style, stored, hasFormula } = cell;
  if (type === 'inlineStr') return [inline];
  // XlsxWriter stores 0 as the result of every formula.
  if (hasFormula && book.isUncomputed && stored === '0' && type === 'n') return ['', 'formula'];
  if (!stored) return ['', hasFormula && type !== 'str' ? 'formula' : undefined];
  if (type === 'n') return (book.formats[style] ?? GENERAL)(stored);
  if (type === 'b') return [String(stored === '1')];
  if (type === 'd') return [isoText(stored)];
  if (type !== 's') return [unescape(stored)];
  const shared = book.strings[Number(stored)] as string | undefined;
  if (shared === undefined) throw new Error('a cell refers to a string that is not there.');
  return [shared];
}

/** The rows of a sheet that are not blank, many at a time. Each ends with its last value. */
export async function* sheetRows(
  input: Input,
  archive: Archive,
  book: Workbook,
  { path }: Sheet,
): AsyncGenerator<Row[]> {
  const rows: Row[] = [];
  const rich = new RichText();
  let row = {
    line: 0,
    cells: [] as string[],
    kinds: [] as (CellKind | undefined)[],
    isHidden: false,
  };
  /** For each column, the last row that an array formula fills. Only its first cell names it. */
  const filledTo: number[] = [];
  const fill = ({ left, right, bottom }: Range): void => {
    checkExpansion(input, archive.size, (expanded += Math.max(0, right - left)));
    for (let at = Math.max(0, left); at <= right && at < MAX_COLUMNS; at++) filledTo[at] = bottom;
  };
  let cell: Cell = { type: 'n', style: 0 };
  let [column, expanded, rowStart] = [-1, 0, 0];
  const steps = archive.stream(path, {
    open(name, { r, t = 'n', s = '0', hidden, ht, ref }) {
      rich.open(name);
      if (name === 'row') {
        const line = r === undefined ? row.line + 1 : Number(r);
        row = { line, cells: [], kinds: [], isHidden: isTrue(hidden) || ht === '0' };
        [column, rowStart] = [-1, expanded];
      } else if (name === 'c') {
        column = r === undefined ? column + 1 : columnOf(r);
        if (!(column >= 0 && column < MAX_COLUMNS)) throw new Error('a cell is out of range.');
        cell = { type: t, style: Number(s), hasFormula: row.line <= filledTo[column] };
      } else if (name === 'f' && t === 'array' && ref !== undefined) {
        fill(rangeOf(ref));
      }
    },
    close(name, text) {
      rich.close(name, text);
      if (name === 'v') cell.stored = text;
      else if (name === 'f') cell.hasFormula = true;
      else if (name === 'row' && !isBlank(row)) rows.push(row);
      else if (name === 'c') {
        const [value, kind] = valueOf(book, cell, rich.take());
        if (value === '' && kind === undefined) return;
        // A shared string, or a cell far to the right, costs the file next to nothing.
        expanded += value.length + Math.max(0, column + 1 - row.cells.length);
        checkExpansion(input, archive.size, expanded);
        if (expanded - rowStart > MAX_ROW_LENGTH) throw new Error('a row is too long.');
        while (row.cells.length < column) row.cells.push('');
        [row.cells[column], row.kinds[column]] = [value, kind];
      }
    },
  });
  try {
    while (!(await steps.next()).done) if (rows.length > 0) yield rows.splice(0);
  } catch (cause) {
    throw unreadable(input.file, cause, 'a spreadsheet');
  } finally {
    await steps.return(undefined);
  }
}
