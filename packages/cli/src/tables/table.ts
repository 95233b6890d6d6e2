import { counted, quote } from '../output/format.js';
import type { Warn } from '../output/warn.js';
import { checkList, findColumns, firstRow } from './columns.js';
import type { Column, Columns, Source, Wanted } from './columns.js';
import type { FileFlags } from './flags.js';
import { dialectOf, type FirstRow } from './layout.js';
import { fromLine, peekLines, readBlocks } from './lines.js';
import { inputError, Tally } from './problems.js';
import { listRows, tableRows, type Row } from './rows.js';

/** A table or a list, with its columns found. */
export interface Table extends Columns {
  /** The rows that are not blank, many at a time. Each has all the wanted columns. */
  readonly rows: AsyncIterable<readonly Row[]> | Iterable<readonly Row[]>;
}

/** The header must be among this many lines. */
const SAMPLE_LINES = 100;

const isBlank = ({ cells }: Row): boolean => cells.every((cell) => cell.trim() === '');

/** Leaves out the header and blank rows, and refuses a row whose cells may have shifted. */
async function* dataRows(
  { file, header, warn }: Source,
  first: FirstRow,
  columns: readonly Column[],
  batches: AsyncIterable<Row[]>,
): AsyncGenerator<Row[]> {
  const width = first.cells.length;
  const usedWidth = header ? first.cells.findLastIndex(Boolean) + 1 : width;
  const leastWidth = Math.max(Math.min(usedWidth, 2), ...columns.map(({ index }) => index + 1));
  const short = new Tally();
  const repeats = new Tally();
  let headerIsDue = header;
  const isData = (row: Row): boolean => {
    const { line, cells } = row;
    if (isBlank(row)) return false;
    if (headerIsDue) return (headerIsDue = false);
    if (cells.length > width || cells.length < leastWidth) {
      throw inputError(
        { file, line, column: String(Math.min(cells.length, width) + 1) },
        `The row has ${counted(cells.length, 'cell')}, but the table has ` +
          `${counted(width, 'column')}. ` +
          (cells.length > width
            ? `Enclose a cell that holds ${quote(first.delimiter)} in quotation marks.`
            : 'Complete the row or remove it.'),
      );
    }
    if (header && usedWidth > 1 && cells.every((cell, at) => cell.trim() === first.cells[at])) {
      repeats.add(line);
      return false;
    }
    if (cells.length < usedWidth) short.add(line);
    return true;
  };
  for await (const rows of batches) yield rows.filter(isData);
  short.report(file, warn, (rows) => `read ${rows} with fewer cells than the table has columns`);
  repeats.report(file, warn, (rows) => `skipped ${rows} repeating the header`);
}

async function* withoutBlanks(batches: AsyncIterable<Row[]>): AsyncGenerator<Row[]> {
  for await (const rows of batches) yield rows.filter((row) => !isBlank(row));
}

/**
 * Opens a table or a list, hands it to `read`, and closes it.
 *
 * @throws {@link PepsiError} `INVALID_INPUT`, naming the file and the line.
 */
export async function withTable<T>(
  file: string,
  flags: FileFlags,
  wanted: Wanted,
  warn: Warn,
  read: (table: Table) => Promise<T>,
): Promise<T> {
  const opened = readBlocks(file, flags.encoding, warn);
  try {
    const start = 1 + (flags.skipLines ?? 0);
    const [lines, blocks] = await peekLines(fromLine(opened, start), SAMPLE_LINES);
    const isTable = flags.format ? flags.format === 'table' : /\.[ct]sv$/i.test(file);
    // Excel's way to declare a delimiter.
    const declared = isTable ? /^"?sep=(.)"?$/i.exec(lines[0])?.[1] : undefined;
    if (declared) lines[0] = '';
    const delimiter = flags.delimiter ?? declared ?? (/\.tsv$/i.test(file) ? '\t' : undefined);
    const sample = { lines, delimiter, quotes: flags.quotes ?? true };
    const source = { file, header: flags.header ?? true, sample, start, warn };
    if (!isTable) {
      checkList(source, wanted);
      return await read({
        keys: [{ index: 0 }],
        others: [],
        rows: withoutBlanks(listRows(blocks)),
      });
    }
    const first = firstRow(source, wanted);
    if (first === undefined) {
      for await (const rows of withoutBlanks(listRows(fromLine(blocks, start + lines.length)))) {
        if (rows.length === 0) continue;
        const message = 'The table starts too far down. Pass --skip-lines.';
        throw inputError({ file, line: rows[0].line }, message);
      }
      return await read({ keys: [], others: [], rows: [] });
    }
    const columns = findColumns(source, first, wanted);
    if (source.header && lines.slice(0, first.at).some((line) => /[^\s,;]/.test(line))) {
      warn(`${file}: took line ${start + first.at} as the header, and skipped what is above it.`);
    }
    const dialect = dialectOf(sample, first);
    const parsed = tableRows(file, fromLine(blocks, start + first.at), dialect);
    const rows = dataRows(source, first, [...columns.keys, ...columns.others], parsed);
    return await read({ ...columns, rows });
  } finally {
    await opened.return(undefined);
  }
}
