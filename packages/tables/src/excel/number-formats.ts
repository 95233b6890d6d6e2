import { clockText, momentText } from '#ids';
import { currencyIn } from '../currency.js';
import { floatText } from '../floats.js';
import type { CellKind } from '../table.js';

/** Writes out a stored number. A format adds zeros or a currency, and never hides a digit. */
export type NumberFormat = (stored: string) => [text: string, kind?: CellKind];

const DAY = 86_400_000;

/** The formats that a file need not spell out, as far as they matter here. */
function builtIn(id: number): string {
  const isWithin = (first: number, last: number): boolean => id >= first && id <= last;
  if ([2, 4, 7, 8, 39, 40, 43, 44].includes(id)) return '0.00';
  if (isWithin(45, 47)) return '[h]';
  return isWithin(14, 22) || isWithin(27, 36) || isWithin(50, 58) ? 'd' : '';
}

/**
 * Excel keeps 15 digits and other writers a float, so a longer integer is taken for exact only if
 * neither could have made it by rounding.
 */
function digitsOf(stored: string): string {
  const value = Number(stored);
  if (stored.trim() === '' || Number.isNaN(value)) throw new Error('a number is malformed.');
  const isLong = /^-?\d{15,300}[1-9]$/.test(stored);
  const isExact = isLong && (Number.isSafeInteger(value) || BigInt(value) !== BigInt(stored));
  return isExact ? stored : floatText(value, 1e15);
}

/** A number in a cell that has no format. */
export const GENERAL: NumberFormat = (stored) => [digitsOf(stored), 'number'];

const nanosecondsOf = (milliseconds: number): bigint =>
  1_000_000n * BigInt(Math.round(milliseconds));

/** A date that a cell holds as ISO 8601, spelled as one that it holds as a number. */
export function isoText(stored: string): string {
  const moment = /^\d{4}-/.test(stored) ? Date.parse(stored.replace(/(T[\d:.]+)$/, '$1Z')) : NaN;
  return Number.isNaN(moment) ? stored : momentText(nanosecondsOf(moment));
}

const DURATION: NumberFormat = (stored) => [clockText(nanosecondsOf(Number(stored) * DAY))];

function dates(from1904: boolean): NumberFormat {
  return (stored) => {
    const days = Number(stored);
    if (days >= 0 && days < 1) return DURATION(stored);
    if (days < 0 && !from1904) return [stored, 'early'];
    // The calendar of 1900 has a 29 February, as day 60.
    const epoch = from1904 ? Date.UTC(1904, 0, 1) : Date.UTC(1899, 11, days < 61 ? 31 : 30);
    return [momentText(nanosecondsOf(epoch + Math.round(days * DAY)))];
  };
}

/** The fewest digits that a mask such as `00000` or `(000) 000-0000` shows. */
function widthOf(bare: string): number {
  return /^[#?]*(0[0#?]*)$/.exec(bare.replace(/[-\s()/+:_']/g, ''))?.[1].length ?? 0;
}

/** The format of this id and code. */
export function numberFormatOf(id: number, code = builtIn(id), from1904 = false): NumberFormat {
  const [first, ...rest] = code.slice(0, 255).split(';');
  const format = sectionFormat(first, from1904);
  // As in `[<=99999]00000;00000-0000`, for postal codes of two lengths.
  const [, sign, orEqual, bound] = /\[([<>])(=?)(\d+)\]/.exec(first) ?? [];
  if (bound === undefined || rest.length === 0) return format;
  const otherwise = numberFormatOf(id, rest.join(';'), from1904);
  return (stored) => {
    const excess = (Number(stored) - Number(bound)) * (sign === '>' ? 1 : -1);
    return (excess > 0 || (excess === 0 && orEqual) ? format : otherwise)(stored);
  };
}

/** The format of one section of a code. */
function sectionFormat(section: string, from1904: boolean): NumberFormat {
  const bare = section.replace(/"[^"]*"|\[[^\]]*\]|[\\_*].|General/gi, '');
  if (/\[(h+|m+|s+)\]/i.test(section)) return DURATION;
  if (/[dmyhs]/i.test(bare)) return dates(from1904);
  const decimals = /\.(0+)(?![0%E])/i.exec(bare)?.[1].length ?? 0;
  const width = widthOf(bare);
  const shown = section.replace(/_./g, '').replace(/\[\$([^\]-]*)[^\]]*\]|\[[^\]]*\]/g, '$1');
  const currency = currencyIn(shown);
  return (stored) => {
    const digits = digitsOf(stored);
    if (digits.includes('e')) return [digits, 'number'];
    const [whole, fraction = ''] = digits.split('.');
    const tail = fraction.padEnd(decimals, '0');
    const text = (whole[0] === '-' ? whole : whole.padStart(width, '0')) + (tail && `.${tail}`);
    return [currency ? `${text} ${currency}` : text, 'number'];
  };
}
