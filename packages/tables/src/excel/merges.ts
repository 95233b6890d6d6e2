/** Cells that are merged down a column, as pandas writes the outer level of an index. */
import { checkExpansion, checkPiece } from '../expansion.js';
import type { Input, Row } from '../table.js';
import type { Archive } from './archive.js';
import { rangeOf, type Range } from './references.js';

/** About what a range takes in memory. */
const RANGE_BYTES = 128;

const MERGE = /<(?:\w+:)?mergeCell\s+ref\s*=\s*["']([\w:]{1,32})["']/g;

/**
 * A sheet's merged ranges of several rows, by their first row. They are listed after its cells, so
 * they take a pass of their own, which searches the text because parsing it would double the time.
 */
export async function readMerges(
  input: Input,
  archive: Archive,
  path: string,
): Promise<Map<number, Range[]>> {
  const merges = new Map<number, Range[]>();
  let [rest, count] = ['', 0];
  for await (const chunk of archive.chunks(path)) {
    const text = rest + chunk.toString('latin1');
    let end = 0;
    for (const match of text.includes('mergeCell') ? text.matchAll(MERGE) : []) {
      end = match.index + match[0].length;
      const range = rangeOf(match[1]);
      if (!(range.bottom > range.top)) continue;
      checkPiece(input, 'The list of merged cells', RANGE_BYTES * ++count);
      if (merges.get(range.top)?.push(range) === undefined) merges.set(range.top, [range]);
    }
    rest = text.slice(Math.max(end, text.length - 256));
  }
  return merges;
}

/** Makes the function that takes each row in turn, and gives it the merged values from above. */
export function mergeFiller(
  input: Input,
  archive: Archive,
  merges: ReadonlyMap<number, readonly Range[]>,
): (row: Row) => Row {
  const open = new Map<number, { bottom: number; text: string }>();
  let expanded = 0;
  return (row) => {
    if (merges.size === 0) return row;
    const [cells, kinds] = [[...row.cells], [...(row.kinds ?? [])]];
    for (const [column, { bottom, text }] of open) {
      if (row.line > bottom) open.delete(column);
      else if (cells[column] === '') {
        checkExpansion(input, archive.size, (expanded += text.length));
        [cells[column], kinds[column]] = [text, 'merged'];
      }
    }
    for (const { left, bottom } of merges.get(row.line) ?? []) {
      if (cells[left]) open.set(left, { bottom, text: cells[left] });
    }
    return { ...row, cells, kinds };
  };
}
