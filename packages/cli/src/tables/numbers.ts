import { formatDecimal } from 'pepsi-psi/core';
import { quote } from '../output/format.js';
import { CellError } from './problems.js';

/** What stands before a number's fraction. */
export type DecimalMark = 'point' | 'comma';

const PLAIN_INTEGER = /^-?\d+$/;

/** A spreadsheet's rounded display of a long number. */
export const SCIENTIFIC = /^[+-]?\d([.,]\d+)?E[+-]\d{2,3}$/i;

/** Groups have three digits, or two before the last as in India, and one separator throughout. */
function grammar(mark: string, separator: string): RegExp {
  const grouped = `[1-9]\\d{0,2}(?<gap>[${separator}'’\\s])(?:\\d{2,3}\\k<gap>)*\\d{3}`;
  return new RegExp(`^(?=.*\\d)(?<whole>\\d*|${grouped})(?:[${mark}](?<fraction>\\d*))?$`);
}

const GRAMMARS = { point: grammar('.', ','), comma: grammar(',', '.') };

/** The number in the form `-1234.5`, if the text is one under this mark. */
function reading(text: string, mark: DecimalMark): string | undefined {
  const negative = /^(?:[-−](.*)|\((.*)\)|(.*)-)$/.exec(text);
  const digits = negative ? (negative[1] ?? negative[2] ?? negative[3]) : text.replace(/^\+/, '');
  const parts = GRAMMARS[mark].exec(digits)?.groups;
  if (parts === undefined) return undefined;
  const whole = parts.whole.replace(/\D/g, '') || '0';
  return `${negative ? '-' : ''}${whole}${parts.fraction ? `.${parts.fraction}` : ''}`;
}

/**
 * A number such as `1.999E+01` or `1e-05`, written out. One such as `1.2E+11` is not read, because
 * its digits end before the units do.
 */
function withoutExponent(text: string): string | undefined {
  const match = /^([+-]?\d)(?:[.,](\d+))?E([+-]?\d{1,2})$/i.exec(text);
  if (match === null) return undefined;
  const [, whole, fraction = '', exponent] = match;
  const decimals = fraction.length - Number(exponent);
  return decimals < 0 ? undefined : formatDecimal(BigInt(whole + fraction), decimals);
}

function notANumber(text: string): CellError {
  if (text === '') return new CellError('The value is missing. Write 0 if that is what it means.');
  if (SCIENTIFIC.test(text)) {
    return new CellError(
      `${quote(text)} is in scientific notation, which spreadsheets round. ` +
        'Export the column with all its digits.',
    );
  }
  return new CellError(`${quote(text)} is not a number such as 7 or -19.99, with no unit.`);
}

/**
 * Reads one column's numbers exactly. The column has one decimal mark: the user's, or else the one
 * that its unambiguous cells show.
 */
export class NumberReader {
  readonly #pointIsUsual: boolean;
  #mark: DecimalMark | undefined;
  #reason = '--decimal says';

  /** @param delimiter - A semicolon suggests a country where `1.234` may be a whole number. */
  constructor(mark: DecimalMark | undefined, delimiter: string | undefined) {
    this.#mark = mark;
    this.#pointIsUsual = delimiter !== ';';
  }

  /** Whether the mark is known. */
  get isSettled(): boolean {
    return this.#mark !== undefined;
  }

  /** Settles the mark if this cell can be read in only one way. */
  learn(cell: string, line: number): void {
    const text = cell.trim();
    if (this.isSettled || PLAIN_INTEGER.test(text)) return;
    const isPoint = reading(text, 'point') !== undefined;
    const isComma = reading(text, 'comma') !== undefined;
    if (isPoint !== isComma) this.#settle(isPoint ? 'point' : 'comma', line);
  }

  /** The cell as a plain decimal, such as `-1234.5`. */
  read(cell: string, line: number): string {
    const text = cell.trim();
    if (PLAIN_INTEGER.test(text)) return text;
    this.learn(text, line);
    const number = (this.#mark && reading(text, this.#mark)) ?? withoutExponent(text);
    if (number !== undefined) return number;
    const [point, comma] = [reading(text, 'point'), reading(text, 'comma')];
    if (point === undefined && comma === undefined) throw notANumber(text);
    if (this.#mark !== undefined) {
      throw new CellError(
        `${quote(text)} does not fit this column, whose decimal mark is a ${this.#mark}, ` +
          `as ${this.#reason}. Write all its numbers in one way, or choose with --decimal.`,
      );
    }
    if (point !== undefined && point === comma) return point;
    if (point !== undefined && this.#pointIsUsual && !text.includes(',')) {
      this.#settle('point', line);
      return point;
    }
    throw new CellError(
      `${quote(text)} is ambiguous: the separator may mark thousands or decimals. ` +
        `Pass --decimal point to read ${point}, or --decimal comma to read ${comma}.`,
    );
  }

  #settle(mark: DecimalMark, line: number): void {
    this.#mark = mark;
    this.#reason = `line ${line} suggests`;
  }
}
