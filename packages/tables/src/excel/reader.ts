import { quote } from '#ids';
import { checkExpansion } from '../expansion.js';
import { dataRows } from '../grid/data-rows.js';
import { findHeader, SAMPLE_LINES } from '../grid/first-row.js';
import { findArrangement } from '../grid/arrangement.js';
import { foldName } from '../grid/names.js';
import { peek } from '../peek.js';
import { inputError, unreadable } from '../problems.js';
import type { Column, Input, Row, Table } from '../table.js';
import { Archive } from './archive.js';
import { withHiddenRows } from './hidden-rows.js';
import { mergeFiller, readMerges } from './merges.js';
import { sheetRows } from './sheet.js';
import { readShared, type Sheet, type Workbook } from './workbook.js';

const USES = ['header', 'skipLines', 'sheet', 'hiddenRows'];

/** The most sheets that are looked into. */
const MAX_SHEETS = 256;

/** The sheet that was asked for, or else the first that shows the wanted columns, or any rows. */
async function chooseSheet(
  input: Input,
  archive: Archive,
  book: Workbook,
): Promise<Sheet | undefined> {
  const { file, options, warn } = input;
  const list = (sheets: readonly Sheet[]): string =>
    sheets.map(({ name }) => quote(name)).join(', ');
  const { sheet: wanted } = options;
  if (wanted !== undefined) {
    const found = book.sheets.find(({ name }) => foldName(name) === foldName(wanted));
    if (found) return found;
    const choices = list(book.sheets.slice(0, 30));
    throw inputError({ file }, `There is no sheet ${quote(wanted)}. The sheets are ${choices}.`);
  }
  const names = [...(input.wanted.keys ?? []), ...input.wanted.others];
  const used: Sheet[] = [];
  let fitting: Sheet | undefined;
  for (const sheet of book.sheets.filter(({ isHidden }) => !isHidden).slice(0, MAX_SHEETS)) {
    for await (const rows of sheetRows(input, archive, book, sheet)) {
      used.push(sheet);
      if (findHeader([rows.slice(0, SAMPLE_LINES)], names)) fitting ??= sheet;
      break;
    }
  }
  const chosen = (names.length > 0 && fitting) || used[0];
  if (used.length > 1) {
    const others = list(used.filter((sheet) => sheet !== chosen).slice(0, 30));
    warn(`${file}: read the sheet ${quote(chosen.name)}, and not ${others}. Choose with --sheet.`);
  }
  return chosen;
}

/**
 * The columns of a key whose numbers are all whole. A format such as `#,##0.000` adds nothing to
 * those ids, whereas beside 250.10, 250.00 is a code of its own.
 */
function wholeColumns(keys: readonly Column[], top: readonly Row[]): number[] {
  const hasFraction = (index: number): boolean =>
    top.some(({ cells, kinds }) => kinds?.[index] === 'number' && /\.0*[1-9]/.test(cells[index]));
  return keys.map(({ index }) => index).filter((index) => !hasFraction(index));
}

async function openWorkbook(input: Input): Promise<Table> {
  const archive = await Archive.open(input);
  const book = await readShared(input, archive);
  const sheet = await chooseSheet(input, archive, book);
  const empty: Table = { format: 'xlsx', uses: USES, keys: [], others: [], rows: [] };
  if (sheet === undefined) return empty;
  const source = sheetRows(input, archive, book, sheet);
  input.defer(() => source.return(undefined));

  const isKept = ({ line }: Row): boolean => line > (input.options.skipLines ?? 0);
  let count = 0;
  const [first, batches] = await peek(source, (rows) => {
    return (count += rows.filter(isKept).length) >= SAMPLE_LINES;
  });
  const top = first.flat().filter(isKept).slice(0, SAMPLE_LINES);
  const width = Math.max(0, ...top.map(({ cells }) => cells.length));
  // Cells cannot shift in a sheet, so any that stand to the right of the table are only notes.
  const fitted = ({ cells }: Row): string[] =>
    Array.from({ length: width }, (_, at) => cells[at] ?? '');
  const sample = top.map((row) => ({
    line: row.line,
    cells: fitted(row).map((cell) => cell.trim()),
  }));
  const arrangement = findArrangement(input, [sample]);
  if (arrangement === undefined) return empty;

  const { keys, others, header, line } = arrangement;
  const whole = wholeColumns(keys, top);
  function tidied(row: Row): Row {
    const cells = fitted(row);
    for (const at of whole) {
      if (row.kinds?.[at] === 'number') cells[at] = cells[at].replace(/\.0+$/, '');
    }
    return { ...row, cells };
  }
  const merges = await readMerges(input, archive, sheet.path);
  if (header) merges.delete(line);
  const filled = mergeFiller(input, archive, merges);

  async function* fromHeader(): AsyncGenerator<Row[]> {
    let count = 0;
    for await (const rows of batches) {
      checkExpansion(input, archive.size, (count += width * rows.length));
      yield rows.filter((row) => row.line >= line).map((row) => filled(tidied(row)));
    }
  }
  const rows = withHiddenRows(input, dataRows(input, arrangement, fromHeader()));
  return { ...empty, keys, others, names: arrangement.names, rows };
}

/** Reads one sheet of an .xlsx workbook. */
export function readWorkbook(input: Input): Promise<Table> {
  return openWorkbook(input).catch((cause) => {
    throw unreadable(input.file, cause, 'a spreadsheet');
  });
}
