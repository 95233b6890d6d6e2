import { open } from 'node:fs/promises';
import { parquetMetadataAsync, parquetSchema } from 'hyparquet';
import { quote } from '#ids';
import { checkPiece } from '../expansion.js';
import { findColumns } from '../grid/columns.js';
import { foldName } from '../grid/names.js';
import { inputError, unreadable } from '../problems.js';
import type { Input, Table } from '../table.js';
import { cellFormatOf, clockTimes } from './cells.js';
import { durationUnitsOf, rangeIndexOf } from './frames.js';
import { readAt } from './pages.js';
import { parquetRows, type Chosen } from './rows.js';

async function openParquet(input: Input): Promise<Table> {
  const { file, wanted, warn } = input;
  const handle = await open(file);
  input.defer(() => handle.close());
  const { size } = await handle.stat();
  const slice = async (start: number, end = size): Promise<ArrayBuffer> => {
    checkPiece(input, 'The footer', end - start);
    return (await readAt(handle, start, end - start)).buffer;
  };
  const metadata = await parquetMetadataAsync({ byteLength: size, slice }, { geoparquet: false });
  const root = parquetSchema(metadata);
  const names = root.children.map(({ element }) => element.name);
  const width = names.length;
  const placeOf = (name: string): number => names.map(foldName).indexOf(foldName(name));
  const index = rangeIndexOf(metadata);
  if (index && placeOf(index.name) < 0) names.push(index.name);
  // pandas stores any other index as a column, and names it so if it has no name.
  const cells = names.map((name) => (/^__index_level_\d+__$/.test(name) ? '' : name));
  const columns = findColumns(input, { cells, header: true });

  const needed = [...columns.keys, ...columns.others].map(({ index }) => index);
  needed.push(...(wanted.optional ?? []).map(placeOf));
  const numbers = wanted.numbers?.map(placeOf);
  const durations = durationUnitsOf(metadata, width);
  const chosen = root.children.flatMap(({ element, children }, index): Chosen[] => {
    if (!wanted.whole && !needed.includes(index)) return [];
    if (children.length === 0 && element.repetition_type !== 'REPEATED') {
      // As a number, a duration is the count of its units.
      const unit = element.type === 'INT64' && !numbers?.includes(index) && durations[index];
      return [{ index, element, format: unit ? clockTimes(unit) : cellFormatOf(element) }];
    }
    const column = quote(names[index]);
    if (needed.includes(index)) {
      throw inputError({ file, column }, 'The column holds lists or records. Flatten it first.');
    }
    warn(`${file}: the column ${column} holds lists or records, and is left empty.`);
    return [];
  });

  if (needed.includes(width) && !index!.fits) {
    throw inputError(
      { file, column: quote(names[width]) },
      'The column is a pandas index that the file does not hold. Write it after reset_index().',
    );
  }
  if (!index?.fits) names.length = width;
  const range =
    names.length > width && (wanted.whole || needed.includes(width)) ? index : undefined;
  const groups = metadata.row_groups;
  const rows = parquetRows(input, { handle, size, groups, chosen, width, range });
  return { format: 'parquet', uses: [], names, ...columns, rows };
}

/** Reads the wanted columns of a Parquet file, and no others. */
export function readParquet(input: Input): Promise<Table> {
  return openParquet(input).catch((cause) => {
    throw unreadable(input.file, cause, 'Parquet');
  });
}
