import type { FileHandle } from 'node:fs/promises';
import type { ColumnMetaData, RowGroup, SchemaElement } from 'hyparquet';
import { checkExpansion, checkPiece } from '../expansion.js';
import { unreadable } from '../problems.js';
import { BATCH_ROWS, type CellKind, type Input, type Row } from '../table.js';
import type { CellFormat } from './cells.js';
import type { RangeIndex } from './frames.js';
import { readPages } from './pages.js';
import type { Slice } from './values.js';

/** A batch ends early once it has this many characters. */
const BATCH_LENGTH = 2 ** 22;

/** What a row counts for, however short: a run of billions takes a few bytes. */
const ROW_BYTES = 16;

/**
 * Ten million sequential ids can fit in 250 bytes. So, unless the user states a limit, this many
 * rows may each expand by this many bytes more, if they differ from the row before.
 */
const FREE = { rows: 2 ** 25, bytes: 128 };

/** A column to decode. */
export interface Chosen {
  readonly index: number;
  readonly element: SchemaElement;
  readonly format: CellFormat;
}

/** An open file, and what to read of it. */
export interface Selection {
  readonly handle: FileHandle;
  readonly size: number;
  readonly groups: readonly RowGroup[];
  readonly chosen: readonly Chosen[];
  /** The number of stored columns. */
  readonly width: number;
  /** Follows them, if it is read. */
  readonly range?: RangeIndex;
}

/** Where the reading of a column stands. */
interface Cursor extends Chosen {
  readonly slices: AsyncGenerator<Slice>;
  slice: Slice;
  at: number;
}

function chunkOf({ columns }: RowGroup, { element }: Chosen): ColumnMetaData {
  const chunk = columns.find(({ meta_data }) => meta_data?.path_in_schema[0] === element.name);
  if (chunk?.meta_data === undefined || chunk.file_path) throw new Error('a column is missing.');
  return chunk.meta_data;
}

/** The bytes that so many distinct rows may expand to, beyond the file's limit. */
const allowance = ({ options }: Input, rows: number): number =>
  options.maxExpanded === undefined ? FREE.bytes * rows : 0;

/** Refuses at once a file that says that it expands too far. */
function checkStated(input: Input, { size, groups, chosen }: Selection): void {
  const sum = (terms: bigint[]): number => Number(terms.reduce((a, b) => a + b, 0n));
  const rows = sum(groups.map((group) => group.num_rows));
  const chunks = groups.flatMap((group) => chosen.map((column) => chunkOf(group, column)));
  const stated = ROW_BYTES * rows + sum(chunks.map((chunk) => chunk.total_uncompressed_size));
  checkExpansion(input, size, stated - (rows <= FREE.rows ? allowance(input, rows) : 0));
}

function cursorsOf(input: Input, { handle, size, chosen }: Selection, group: RowGroup): Cursor[] {
  // The columns' pages are in memory together, so they share one limit.
  let held = 0;
  const hold = (bytes: number): void => checkPiece(input, 'A page', (held += bytes));
  return chosen.map((column) => {
    const slices = readPages({ handle, size, hold }, chunkOf(group, column), column.element);
    return { ...column, slices, slice: [], at: 0 };
  });
}

/** The rows of a Parquet file, many at a time. */
export async function* parquetRows(input: Input, selection: Selection): AsyncGenerator<Row[]> {
  const { size, groups, chosen, width, range } = selection;
  const kinds: (CellKind | undefined)[] = [];
  for (const { index, format } of chosen) kinds[index] = format.kind;
  let [line, distinct, expanded, yielded] = [0, 0, 0, 0];
  let [rows, previous]: [Row[], string[]] = [[], []];
  try {
    checkStated(input, selection);
    for (const group of groups) {
      const cursors = cursorsOf(input, selection, group);
      for (let left = Number(group.num_rows); left > 0; left--) {
        const cells = new Array<string>(width).fill('');
        let differs = range !== undefined;
        for (const cursor of cursors) {
          if (cursor.at === cursor.slice.length) {
            const next = await cursor.slices.next();
            if (next.done) throw new Error('a column is cut short.');
            [cursor.slice, cursor.at] = [next.value, 0];
          }
          const value = cursor.slice[cursor.at++];
          if (value === undefined) throw new Error('a value is not in its dictionary.');
          const text = value === null ? '' : cursor.format.text(value, cursor.slice);
          cells[cursor.index] = text;
          differs ||= text !== previous[cursor.index];
          expanded += text.length;
        }
        if (range) cells.push(range.at(line));
        if (differs && distinct < FREE.rows) distinct++;
        expanded += ROW_BYTES;
        rows.push({ line: ++line, cells: (previous = cells), kinds });
        if (rows.length < BATCH_ROWS && expanded - yielded < BATCH_LENGTH) continue;
        // A dictionary can repeat a long value at no cost, which no stated size shows.
        checkExpansion(input, size, expanded - allowance(input, distinct));
        yield rows;
        [rows, yielded] = [[], expanded];
      }
    }
  } catch (cause) {
    throw unreadable(input.file, cause, 'Parquet');
  }
  yield rows;
}
