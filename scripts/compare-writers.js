// Has data frames and spreadsheet libraries write random tables, and compares every cell that
// pepsi-psi/tables reads with the writer's. A file may be refused by name, but never misread.
//
//   pip install pandas polars duckdb pyarrow fastparquet openpyxl XlsxWriter
//   node scripts/compare-writers.js [--files 1000] [--seed 1] [--python python3] [--keep]
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { PepsiError } from 'pepsi-psi/core';
import { readRows } from 'pepsi-psi/tables';

const text = (fallback) => ({ type: 'string', default: fallback });
const { values: flags } = parseArgs({
  options: {
    files: text('1000'),
    seed: text('1'),
    python: text('python3'),
    keep: { type: 'boolean' },
  },
});

const withoutZeros = (number) =>
  number
    .replace(/(?<=^-?)\./, '0.')
    .replace(/(\.\d*?)0+$/, '$1')
    .replace(/\.$/, '');

/** Whether a cell is the expected one, for each way in which a column is compared. */
const SAME = {
  text: (cell, expected) => cell === expected,
  // A format may add zeros at the end, and DuckDB's CSV drops the one before the point.
  decimal: (cell, expected) => withoutZeros(cell) === withoutZeros(expected),
  double: (cell, expected) => cell !== '' && Number(cell) === Number(expected),
  single: (cell, expected) => cell !== '' && Math.fround(Number(cell)) === Number(expected),
};

/** The first difference between a file and the table that it was written from. */
async function differenceIn(path, { columns, length }) {
  let row = 0;
  for await (const { cells, columns: names } of readRows(path, { onWarning() {} })) {
    if (row === length) return 'too many rows';
    for (const { name, compare, cells: expected } of columns) {
      const cell = cells[names?.indexOf(name)];
      if (cell === undefined) return `no column ${name}`;
      if (expected[row] === null ? cell === '' : SAME[compare](cell, expected[row])) continue;
      return `row ${row + 1}, ${name}: ${JSON.stringify(cell)}, not ${JSON.stringify(expected[row])}`;
    }
    row++;
  }
  return row === length ? undefined : `${row} rows, not ${length}`;
}

const folder = mkdtempSync(join(tmpdir(), 'pepsi-writers-'));
const script = fileURLToPath(new URL('random-tables.py', import.meta.url));
execFileSync(flags.python, [script, folder, flags.files, flags.seed], { stdio: 'inherit' });

const counts = {};
for (const name of readdirSync(folder).filter((name) => name.endsWith('.expected'))) {
  const table = JSON.parse(readFileSync(join(folder, name), 'utf8'));
  const path = join(folder, table.file);
  const count = (counts[table.writer] ??= { equal: 0, refused: 0, misread: 0, cells: 0 });
  try {
    const difference = await differenceIn(path, table);
    if (difference) throw new Error(`${path}: ${difference}`);
    count.equal++;
    count.cells += table.length * table.columns.length;
  } catch (error) {
    const isRefusal = error instanceof PepsiError && error.message.startsWith(path);
    count[isRefusal ? 'refused' : 'misread']++;
    if (!isRefusal) process.exitCode = 1;
    console.log(
      `${isRefusal ? 'refused' : 'MISREAD'} ${table.writer} ${table.how} ${error.message}`,
    );
  }
}
console.table(counts);
if (!flags.keep) rmSync(folder, { recursive: true });
