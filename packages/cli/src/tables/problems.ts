import { PepsiError } from 'pepsi-psi/core';

/** Receives a warning: one sentence or two, starting with the file's name. */
export type Warn = (message: string) => void;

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

/** A file's text, made short and safe to print inside a message. */
export function quote(text: string): string {
  return JSON.stringify(text.length > 40 ? `${text.slice(0, 40)}…` : text);
}

/** A count with its noun: "1 row", "2 rows". */
export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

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

/** Prints a warning where it cannot mix with results. */
export const warnOnStderr: Warn = (message) => console.error(`warning: ${message}`);
