import type { Spelling } from './spellings.js';
import { invalidId, trim } from './text.js';
import { momentText } from './times.js';

/** Whether a date such as `01/02/1980` starts with its day or with its month. */
export type DateOrder = 'dmy' | 'mdy';

/** Every {@link DateOrder}. */
export const DATE_ORDERS: readonly DateOrder[] = ['dmy', 'mdy'];

const MONTHS =
  'january february march april may june july august september october november december'.split(
    ' ',
  );

const DATES = [
  /^(?<year>\d{4})(?<gap>[-/.])(?<month>\d\d?)\k<gap>(?<day>\d\d?)/,
  /^(?<year>(?:19|20)\d\d)(?<month>\d\d)(?<day>\d\d)/,
  /^(?<first>\d\d?)(?<gap>[-/.]|\. )(?<second>\d\d?)\k<gap>(?<year>\d{4})/,
  /^(?<day>\d\d?)(?:st|nd|rd|th|\.)?[-/ ]?(?<name>[a-z]{3,9})\.?,?[-/ ]?(?<year>\d{4})/i,
  /^(?<name>[a-z]{3,9})\.? (?<day>\d\d?)(?:st|nd|rd|th)?,? (?<year>\d{4})/i,
];

const TIME =
  /^(?:T|,? )([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d)(?:[.,](\d{1,9}))?)?(?:\s?([AP])M)? ?(?:Z|UTC|([+-])([01]\d):?([0-5]\d)?)?$/i;

/** The nanoseconds from midnight in UTC, if the text is a time of day or nothing. */
function timeOf(text: string): bigint | undefined {
  if (text === '') return 0n;
  const match = TIME.exec(text);
  if (match === null) return undefined;
  const [, hour, minute, second = 0, fraction = '', half, sign, zoneHours = 0, zoneMinutes = 0] =
    match;
  if (half && Number(hour) > 12) return undefined;
  const hours = half ? (Number(hour) % 12) + (/p/i.test(half) ? 12 : 0) : Number(hour);
  const zone = (sign === '-' ? -1 : 1) * (60 * Number(zoneHours) + Number(zoneMinutes));
  const seconds = 60 * (60 * hours + Number(minute) - zone) + Number(second);
  return BigInt(seconds) * 1_000_000_000n + BigInt(fraction.padEnd(9, '0'));
}

function monthAndDay(
  text: string,
  { month, day, name, first, second }: Record<string, string | undefined>,
  order: DateOrder | undefined,
): number[] {
  if (name) {
    return [1 + MONTHS.findIndex((full) => full.startsWith(name.toLowerCase())), Number(day)];
  }
  if (month) return [Number(month), Number(day)];
  const [one, other] = [Number(first), Number(second)];
  if (order === undefined && one !== other && one <= 12 && other <= 12) {
    throw invalidId(text, 'may start with its day or its month. Say which with --date-order.');
  }
  return (order ?? (one > 12 ? 'dmy' : 'mdy')) === 'dmy' ? [other, one] : [one, other];
}

/** Spells dates as Parquet's and Excel's are read: in ISO 8601, and in UTC if they name a zone. */
export function dateSpelling(order: DateOrder | undefined): Spelling {
  return (cell) => {
    const text = trim(cell);
    for (const pattern of DATES) {
      const match = pattern.exec(text);
      const time = match ? timeOf(text.slice(match[0].length)) : undefined;
      if (time === undefined) continue;
      const [month, day] = monthAndDay(text, match!.groups!, order);
      const date = new Date(0);
      date.setUTCFullYear(Number(match!.groups!.year), month - 1, day);
      if (date.getUTCMonth() !== month - 1) break;
      return momentText(1_000_000n * BigInt(date.getTime()) + time);
    }
    const under = order ? ` under --date-order ${order}` : '';
    throw invalidId(text, `is not a date${under}, with all four digits of its year.`);
  };
}
