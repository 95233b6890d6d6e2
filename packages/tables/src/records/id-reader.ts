import { PepsiError, type Id } from 'pepsi-psi/core';
import { isPlaceholder, type IdFormat } from 'pepsi-psi/ids';
import { isEitherKey, joinParts, quote, ShapeCensus, trim, type IdParts } from '#ids';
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
  /** Whether a row needs only one of its two keys. The other is then ''. */
  readonly #isEitherKey: boolean;
  readonly #leftOut = { placeholder: new Tally(), invalid: new Tally() };

  constructor(
    format: IdFormat,
    private readonly parts: IdParts,
    private readonly options: RecordOptions,
  ) {
    this.census = ShapeCensus.forColumns(format);
    this.#isEitherKey = isEitherKey(format);
    this.#skipped = new Set(options.skipIds?.map(trim));
  }

  /** Why a row with these cells for its id is skipped, if it is. */
  skipReason(written: readonly string[]): SkipReason | undefined {
    if (this.#isEitherKey && written.some((cell) => !this.#absence(cell))) return undefined;
    for (const cell of written) {
      const reason = this.#absence(cell);
      if (reason) return reason;
    }
    return undefined;
  }

  /** Whether both of a row's keys were left out as invalid or missing. */
  lacksKeys(parts: readonly Id[]): boolean {
    return this.#isEitherKey && parts.every((part) => part === '');
  }

  /** One column of an id. */
  readPart(at: number, cell: string, kind: CellKind | undefined): Id {
    if (!this.#isEitherKey) return this.#read(at, cell, kind);
    try {
      return this.#absence(cell) ? '' : this.#read(at, cell, kind);
    } catch (error) {
      if (error instanceof PepsiError && this.options.skipInvalid) return '';
      throw error;
    }
  }

  /** Why a cell stands for no id, if it does. */
  #absence(cell: string): SkipReason | undefined {
    const text = trim(cell);
    if (text === '') return 'empty id';
    if (this.#skipped.size > 0 && this.#skipped.has(text)) return 'placeholder';
    // Where keys are expected to be missing, NULL must not join all the rows that lack one.
    const skips = this.options.skipPlaceholders || this.#isEitherKey;
    return skips && isPlaceholder(text) ? 'placeholder' : undefined;
  }

  #read(at: number, cell: string, kind: CellKind | undefined): Id {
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
      throw cellError(
        `${error.message} To skip such ${this.#isEitherKey ? 'keys' : 'rows'}, pass ${flag}.`,
      );
    }
  }

  /** Counts the id of a row that is kept, and joins its columns. */
  accept(file: string, line: number, written: readonly string[], parts: readonly Id[]): Id {
    if (this.#isEitherKey) return this.#acceptKeys(file, line, written, parts);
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

  #acceptKeys(file: string, line: number, written: readonly string[], keys: readonly Id[]): Id {
    written.forEach((cell, at) => {
      if (keys[at] !== '') return this.census[at].add(keys[at] as string);
      const reason = this.#absence(cell) ?? 'invalid';
      if (reason === 'invalid' || reason === 'placeholder') this.#leftOut[reason].add(file, line);
    });
    if (written.some((cell, at) => keys[at] !== '' && trim(cell) === 'NA')) {
      this.#nas.add(file, line);
    }
    return joinParts(keys);
  }

  /** Warns of what was counted. */
  report(path: string, warn: Warn): void {
    const { placeholder, invalid } = this.#leftOut;
    placeholder.report(path, warn, (rows) => `left out a placeholder for a key in ${rows}`);
    const remark = 'Without --skip-invalid, such a key is refused.';
    invalid.report(path, warn, (rows) => `left out an invalid key in ${rows}`, remark);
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
