import { Tally } from '../problems.js';
import type { Batches, Input, Row } from '../table.js';

/** Counts the rows that a filter or a user hid, and leaves them out if the options say so. */
export async function* withHiddenRows(
  { file, options: { hiddenRows }, warn }: Input,
  batches: Batches,
): AsyncGenerator<readonly Row[]> {
  const hidden = new Tally();
  for await (const rows of batches) {
    for (const { line, isHidden } of rows) if (isHidden) hidden.add(file, line);
    yield hiddenRows === 'skip' ? rows.filter(({ isHidden }) => !isHidden) : rows;
  }
  if (hiddenRows === 'skip') {
    hidden.report(file, warn, (rows) => `skipped ${rows} that the sheet hides`);
  }
  if (hiddenRows !== undefined) return;
  const advice = 'To leave them out, pass --hidden-rows skip; to keep them, --hidden-rows read.';
  hidden.report(file, warn, (rows) => `read ${rows} that the sheet hides`, advice);
}
