import { PepsiError } from 'pepsi-psi/core';
import { counted } from '../output/format.js';
import type { Warn } from '../output/warn.js';

/** A refusal of a file's content. The column is named as its header names it, or by number. */
export function inputError(
  where: { file: string; line?: number; column?: string },
  message: string,
): PepsiError {
  const line = where.line === undefined ? '' : `, line ${where.line}`;
  const column = where.column === undefined ? '' : `, column ${where.column}`;
  return new PepsiError('INVALID_INPUT', `${where.file}${line}${column}: ${message}`);
}

/** Why one cell cannot be used. Whoever knows the cell's place turns it into an input error. */
export class CellError extends Error {}

/** Counts rows of one kind, so that a million of them make one warning. */
export class Tally {
  #count = 0;
  #firstLine = 0;

  /** Counts the row at a line. */
  add(line: number): void {
    if (this.#count++ === 0) this.#firstLine = line;
  }

  /** Warns if any row was counted. `describe` is given "1 row" or "7 rows". */
  report(file: string, warn: Warn, describe: (rows: string) => string): void {
    if (this.#count === 0) return;
    const where = `${this.#count > 1 ? 'first at ' : ''}line ${this.#firstLine}`;
    warn(`${file}: ${describe(counted(this.#count, 'row'))} (${where}).`);
  }
}
