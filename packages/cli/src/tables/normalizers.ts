import { quote } from '../output/format.js';
import { CellError } from './problems.js';

/** The ways in which a text id can be brought to one spelling. */
export const NORMALIZERS = ['default', 'lower', 'email', 'phone', 'none'] as const;

/** One of {@link NORMALIZERS}. */
export type NormalizerName = (typeof NORMALIZERS)[number];

/** Brings a cell that is not blank to its one spelling, or throws a {@link CellError}. */
export type Normalizer = (cell: string) => string;

/** Zero-width spaces and direction marks, which come along when text is copied from a page. */
const INVISIBLE = /[\s\u200B\u200E\u200F\u202A-\u202E\u2060\u2066-\u2069]/;

/** The cell without spaces or invisible marks at its ends. */
export function trim(cell: string): string {
  const isInvisible = (at: number): boolean => {
    const code = cell.charCodeAt(at);
    return (code <= 0x20 || code >= 0x7f) && INVISIBLE.test(cell[at]);
  };
  let start = 0;
  let end = cell.length;
  while (start < end && isInvisible(start)) start++;
  while (start < end && isInvisible(end - 1)) end--;
  return cell.slice(start, end);
}

const lower: Normalizer = (cell) => trim(cell).toLowerCase().normalize();

/** Dots and +tags stay: only some providers ignore them, and a false match is the worse fault. */
const email: Normalizer = (cell) => {
  const text = lower(cell);
  const address = (/^[^<>]*<([^<>]*)>$/.exec(text)?.[1] ?? text).replace(/^mailto:/, '');
  if (/^[^\s@<>]+@[^\s@<>,;]+$/.test(address)) return address;
  throw new CellError(`${quote(trim(cell))} is not an email address.`);
};

/** Gives E.164. Numbers are judged by length alone, since assigned ranges change with time. */
async function phone(region: string): Promise<Normalizer | undefined> {
  // Loaded on demand: its tables would slow the start of every command.
  const { isSupportedCountry, parsePhoneNumberFromString } = await import('libphonenumber-js');
  if (!isSupportedCountry(region)) return undefined;
  return (cell) => {
    const text = trim(cell).replace(/^tel:/i, '');
    const number = parsePhoneNumberFromString(text, { defaultCountry: region, extract: false });
    if (number?.isPossible()) return number.number + (number.ext ? `;ext=${number.ext}` : '');
    throw new CellError(
      `${quote(text)} is not a phone number in the region ${region}, ` +
        'nor one that starts with + and a country code.',
    );
  };
}

/** The normalizer of this name, unless it is `phone` and the region is unknown. */
export async function loadNormalizer(
  name: NormalizerName,
  region: string,
): Promise<Normalizer | undefined> {
  if (name === 'phone') return phone(region);
  const simple: Record<typeof name, Normalizer> = {
    default: (cell) => trim(cell).normalize(),
    lower,
    email,
    none: (cell) => cell,
  };
  return simple[name];
}
