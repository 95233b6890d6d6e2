/*
 * Nearly all CSV is plain: each line is a row, and a quotation mark, if there is one, only encloses a
 * cell. Such text is cut up here, several times as fast as the parser does it and with the same result.
 * Anything else, and so every error, is left to the parser.
 */
import type { Row } from '../table.js';
import type { Block } from './lines.js';

const [LF, CR, QUOTE] = Buffer.from('\n\r"');

/**
 * The rows of a block that starts between two rows, unless it is not plain.
 *
 * @param delimiter - One byte.
 * @param quotes - Whether a cell may be enclosed in quotation marks.
 */
export function plainRows(block: Block, delimiter: number, quotes: boolean): Row[] | undefined {
  // A cell that was sliced from the text would keep the whole block in memory.
  const bytes = Buffer.from(block.text);
  const { length } = bytes;
  const quote = quotes ? QUOTE : -1;
  const rows: Row[] = [];
  let cells: string[] = [];
  for (let at = 0; at < length || cells.length > 0; at++) {
    const isEnclosed = at < length && bytes[at] === quote;
    const start = isEnclosed ? at + 1 : at;
    const stop = isEnclosed ? quote : delimiter;
    for (at = start; at < length; at++) {
      const byte = bytes[at];
      if (byte === stop || byte === LF || byte === CR || byte === quote) break;
    }
    cells.push(bytes.toString(undefined, start, at));
    if (isEnclosed && bytes[at++] !== quote) return undefined;

    const next = at < length ? bytes[at] : LF;
    if (next === delimiter) continue;
    if (next !== LF && next !== CR) return undefined;
    if (next === CR && bytes[at + 1] === LF) at++;
    rows.push({ line: block.line + rows.length, cells });
    cells = [];
  }
  return rows;
}
