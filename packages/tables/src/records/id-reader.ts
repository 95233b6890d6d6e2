import { PepsiError, type Id } from 'pepsi-psi/core';
import { isPlaceholder, type IdFormat } from 'pepsi-psi/ids';
import { joinParts, quote, ShapeCensus, trim, type IdParts } from '#ids';
import { cellError, Tally, type Warn } from '../problems.js';
import type { CellKind } from '../table.js';
import type { RecordOptions, SkipReason } from './types.js';

/** A whole number without its decimals. A float keeps one, by which a long one is told. */
const withoutZeros = (cell: string, kind: CellKind): string =>
  cell.replace(/\.0+$/, kind === 'decimal' ? '' : '.0');

/** Reads the ids of rows, and keeps count of what may make them match wrongly or not at all. */
export class IdReader {
  readonly census: readonly ShapeCensus[];
  readonly #skipped: ReadonlySet<string>;
  readonly #placeholders = new Tally();
  readonly #nas = new Tally();
  #example: string | undefined;

  constructor(
    format: IdFormat,
    private readonly parts: IdParts,
    private readonly options: RecordOptions,
  ) {
    this.census = ShapeCensus.forColumns(format);
    this.#skipped = new Set(options.skipIds?.map(trim));
  }

  /** Why a row with these cells for its id is skipped, if it is. */
  skipReason(written: readonly string[]): SkipReason | undefined {
    for (const cell of written) {
      const text = trim(cell);
      if (text === '') return 'empty id';
      if (this.#skipped.size > 0 && this.#skipped.has(text)) return 'placeholder';
      if (this.options.skipPlaceholders && isPlaceholder(text)) return 'placeholder';
    }
    return undefined;
  }

  /** One column of an id. */
  readPart(at: number, cell: string, kind: CellKind | undefined): Id {
    if (kind === 'number' && /\de/i.test(cell)) {
      throw cellError(
        `${quote(cell)} is stored as a floating-point number, and may have lost digits. ` +
          'Store the ids as text.',
      );
    }
    // Where the format stores a number, its point cannot be a mark of thousands.
    const isWhole = kind !== undefined && this.parts.takesIntegers[at];
    try {
      return this.parts.readers[at](isWhole ? withoutZeros(cell, kind) : cell);
    } catch (error) {
      if (!(error instanceof PepsiError)) throw error;
      const flag = isPlaceholder(cell) ? '--skip-placeholders' : '--skip-invalid';
      throw cellError(`${error.message} To skip such rows, pass ${flag}.`);
    }
  }

  /** Counts the id of a row that is kept, and joins its columns. */
  accept(file: string, line: number, written: readonly string[], parts: readonly Id[]): Id {
    for (let at = 0; at < this.census.length; at++) this.census[at].add(parts[at] as string);
    const placeholder = written.find(isPlaceholder);
    if (placeholder !== undefined) {
      this.#example ??= trim(placeholder);
      this.#placeholders.add(file, line);
    } else if (written.length === 1 && trim(written[0]) === 'NA') {
      this.#nas.add(file, line);
    }
    return joinParts(parts);
  }

  /** Warns of what was counted. */
  report(path: string, warn: Warn): void {
    this.#placeholders.report(
      path,
      warn,
      (rows) => `read ${rows} with a placeholder for an id, such as ${quote(this.#example!)}`,
      "These match the other party's. To skip them, pass --skip-placeholders.",
    );
    // One NA among other words or codes is most likely meant.
    if (this.#nas.count > 1 || this.census[0]?.isRegular || this.#placeholders.count > 0) {
      const advice = 'If it stands for none, pass --skip-id NA.';
      this.#nas.report(path, warn, (rows) => `read ${rows} with the id "NA"`, advice);
    }
    for (const source of [...this.census, this.parts]) {
      for (const warning of source.warnings()) warn(`${path}: ${warning}`);
    }
  }
}
