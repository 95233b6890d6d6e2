import { formatDecimal, parseDecimal } from 'pepsi-psi/core';
import { isPlaceholder } from 'pepsi-psi/ids';
import { quote } from '#ids';
import { splitCurrency } from '../currency.js';
import { cellError } from '../problems.js';
import type { CellKind } from '../table.js';
import { NumberReader, PLAIN_INTEGER, storedNumber } from './numbers.js';
import type { RecordOptions } from './types.js';

/** The most decimals that a value may have. */
export const MAX_DECIMALS = 18;

/** No number that fits is nearly as long, and a far longer one would be slow to parse. */
const MAX_LENGTH = 1000;

/** Whether a plain decimal is a float's spelling of a much shorter one, as 0.1 + 0.2 prints. */
function isFloatNoise(number: string): boolean {
  if (number.length < 17 || !/\.\d*(0{5}|9{5})\d{0,2}[1-9]$/.test(number)) return false;
  const digits = number.replace(/\D/g, '').replace(/^0+/, '');
  if (digits.length < 15 || digits.length > 17) return false;
  const printed = Number(number).toExponential(digits.length - 1);
  const isDouble = printed.replace(/e.*|\D/g, '') === digits;
  // Fifteen digits always survive a float, so they show noise only by a longer run.
  return isDouble && (digits.length > 15 || /\.\d*(0{9}|9{9})/.test(number));
}

/** A plain decimal with at most so many decimals. Halves go away from zero, as in a spreadsheet. */
function rounded(number: string, decimals: number): string {
  const [whole, fraction = ''] = number.split('.');
  if (fraction.length <= decimals) return number;
  const units = BigInt(whole + fraction.slice(0, decimals));
  const step = fraction[decimals] < '5' ? 0n : whole[0] === '-' ? -1n : 1n;
  return formatDecimal(units + step, decimals);
}

/** A cell without its padding, and with the wide digits and signs of East Asian text made plain. */
const tidy = (cell: string): string =>
  cell.trim().replace(/[＋-．０-９]/g, (wide) => wide.normalize('NFKC'));

/** Reads one column's values: numbers in one currency or none, some of which may be missing. */
export class ValueReader {
  #numbers: NumberReader;
  #delimiter: string | undefined;
  #currency: { name: string; line: number } | undefined;

  constructor(private readonly options: RecordOptions) {
    this.#numbers = new NumberReader(options.decimal);
  }

  /** Whether the decimal mark is known. */
  get isSettled(): boolean {
    return this.#numbers.isSettled;
  }

  /** Says what separates the cells that come next. */
  expect(delimiter: string | undefined): void {
    // A part with another delimiter was saved elsewhere, and must show its own decimal mark.
    if (delimiter !== this.#delimiter) this.#numbers = new NumberReader(this.options.decimal);
    this.#delimiter = delimiter;
    this.#numbers.pointIsUsual = delimiter !== ';';
  }

  /** Learns the decimal mark from a cell further down, if it shows it. */
  learn(cell: string, line: number): void {
    if (PLAIN_INTEGER.test(cell) || cell.length > MAX_LENGTH) return;
    this.#numbers.learn(splitCurrency(tidy(cell))[0], line);
  }

  /** The cell as a plain decimal, or undefined if its row is to be skipped. */
  read(cell: string, line: number, kind: CellKind | undefined): string | undefined {
    // An amount that spans several rows may be each row's, or the total of them all.
    if (kind === 'merged') {
      return this.#missing('', ', since its cell is merged with the one above');
    }
    if (cell.length > MAX_LENGTH) throw cellError(`${quote(cell)} is too long for a number.`);
    if (PLAIN_INTEGER.test(cell)) return cell;
    const text = tidy(cell);
    const [digits, currency] = /[^\d.,-]/.test(text) ? splitCurrency(text) : [text];
    if (!/\d/.test(digits) || digits[0] === '#') {
      if (text === '' || digits === 'NA' || isPlaceholder(digits)) return this.#missing(text);
    }
    const number = kind ? storedNumber(digits) : this.#numbers.read(digits, line);
    if (currency !== undefined) this.#checkCurrency(currency, line);
    const { round } = this.options;
    if (round !== undefined) return rounded(number, round);
    const advice = 'Pass --round with the number of decimals to keep, such as --round 2.';
    if (kind !== 'decimal' && isFloatNoise(number)) {
      throw cellError(`${quote(text)} looks like a rounding error of floating point. ${advice}`);
    }
    try {
      if (number.length > MAX_DECIMALS) parseDecimal(number);
    } catch (error) {
      throw cellError(`${(error as Error).message} ${advice}`);
    }
    return number;
  }

  #missing(text: string, why = text && `: ${quote(text)} is not a number`): string | undefined {
    const { missing } = this.options;
    if (missing !== undefined) return missing === 'zero' ? '0' : undefined;
    throw cellError(
      `The value is missing${why}. ` + 'Pass --missing skip to skip such rows, or --missing zero.',
    );
  }

  #checkCurrency(name: string, line: number): void {
    const first = (this.#currency ??= { name, line });
    if (first.name === name) return;
    throw cellError(
      `The value is in ${name}, but that of line ${first.line} is in ${first.name}. ` +
        'Convert the column to one currency.',
    );
  }
}
