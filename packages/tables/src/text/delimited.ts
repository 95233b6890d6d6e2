import { dataRows, isBlank } from '../grid/data-rows.js';
import type { Readings } from '../grid/first-row.js';
import { findArrangement } from '../grid/arrangement.js';
import { inputError } from '../problems.js';
import type { Input, Table } from '../table.js';
import { dialectOf, type Sample } from './dialect.js';
import { fromLine, type Block } from './lines.js';
import { listRows, tableRows } from './rows.js';

const USES = ['header', 'quotes', 'encoding', 'delimiter', 'skipLines'];

/** Reads CSV and its relatives. */
export async function readDelimited(
  input: Input,
  sample: Sample,
  readings: Readings,
  blocks: AsyncIterable<Block>,
): Promise<Table> {
  const { file } = input;
  const arrangement = findArrangement(input, readings);
  if (arrangement === undefined) {
    for await (const rows of listRows(fromLine(blocks, sample.start + sample.lines.length))) {
      const line = rows.find((row) => !isBlank(row))?.line;
      if (line) {
        throw inputError({ file, line }, 'The table starts too far down. Pass --skip-lines.');
      }
    }
    return { format: 'table', uses: USES, keys: [], others: [], rows: [] };
  }
  const { keys, others, delimiter, names, line } = arrangement;
  const parsed = tableRows(file, fromLine(blocks, line), dialectOf(sample, arrangement));
  const rows = dataRows(input, arrangement, parsed);
  return { format: 'table', uses: USES, keys, others, delimiter, names, rows };
}
