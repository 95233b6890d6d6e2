import type { CountryCode, PhoneNumber } from 'libphonenumber-js';
import { PepsiError } from 'pepsi-psi/backend';
import { phoneLibrary } from './phone-library.js';
import type { Spelling } from './spellings.js';
import { invalidId, INVISIBLE, quote, trim } from './text.js';

const INVISIBLES = new RegExp(INVISIBLE, 'g');

/** The fewest digits at which a number without a plus is suspected of having a country code. */
const INTERNATIONAL_DIGITS = 11;

/** Numbers are judged by length alone, since assigned ranges change with time. */
function parse(text: string, defaultCountry?: CountryCode): PhoneNumber | undefined {
  const number = phoneLibrary()!.small.parsePhoneNumberFromString(text, {
    defaultCountry,
    extract: false,
  });
  return number?.isPossible() ? number : undefined;
}

/** Mexico gave up its prefixes for mobiles and long distances in 2019. Address books still have them. */
function parseOldMexican(text: string, region: CountryCode): PhoneNumber | undefined {
  const dialled = text.replace(/[-\s().]/g, '');
  const prefixes = region === 'MX' ? /^(?:(?:\+|00)?521|04[45]|01)(\d{10})$/ : /^\+521(\d{10})$/;
  return prefixes.test(dialled) ? parse(`+52${dialled.slice(-10)}`) : undefined;
}

/** Stands in where the library cannot be had at once, for numbers that need no reading. */
const asGiven: Spelling = (cell) => {
  if (/^\+[1-9]\d+(;ext=\d+)?$/.test(cell)) return cell;
  throw new PepsiError(
    'UNSUPPORTED',
    'The rules of phone numbers must be loaded first here: await loadIdRules, from pepsi-psi/ids.',
  );
};

const spell = ({ number, ext }: PhoneNumber): string => number + (ext ? `;ext=${ext}` : '');

/** The kind of line, such as `MOBILE`, if the number is in an assigned range. */
const lineOf = ({ number }: PhoneNumber): string | undefined =>
  phoneLibrary()!.full.parsePhoneNumberFromString(number)?.getType();

/** Every script has its ten digits in a row, from zero. */
function asciiDigit(digit: string): string {
  let before = 0;
  while (/\p{Nd}/u.test(String.fromCodePoint(digit.codePointAt(0)! - before - 1))) before++;
  return String(before % 10);
}

/** The text without what keyboards, typesetters, spreadsheets and data frames add to a number. */
function tidy(text: string): string {
  return text
    .normalize('NFKC')
    .replace(INVISIBLES, ' ')
    .replace(/(?![0-9])\p{Nd}/gu, asciiDigit)
    .replace(/^'? *(?:([([]) *)?\+/, '+$1')
    .replace(/^'/, '')
    .replace(/^(\+?\d{7,})[.,]00?$/, '$1');
}

/**
 * The number that is meant, given the text's reading as a national one. Where national numbers vary
 * in length, one that has lost its plus can pass for one of them.
 */
function settleLostPlus(text: string, national: PhoneNumber, region: CountryCode): PhoneNumber {
  const digits = text.replace(/\D/g, '');
  const hasOwnCode = digits.startsWith(national.countryCallingCode);
  const hasPrefix = text.startsWith('+') || !digits.startsWith(national.nationalNumber);
  const { length } = national.nationalNumber;
  if (hasPrefix || (!hasOwnCode && length < INTERNATIONAL_DIGITS)) return national;
  const foreign = parse(`+${text}`);
  if (foreign === undefined) return national;
  const [home, abroad] = [lineOf(national), lineOf(foreign)];
  if (home !== undefined && home !== 'FIXED_LINE') return national;
  if (hasOwnCode && abroad && (home === undefined || abroad === 'MOBILE')) return foreign;
  if (length < INTERNATIONAL_DIGITS && !abroad) return national;
  if (length === INTERNATIONAL_DIGITS && home && !abroad) return national;
  throw invalidId(
    text,
    `may be ${foreign.number}, or ${national.number} in the region ${region}. ` +
      'Write it with + and its country code.',
  );
}

/**
 * Spells phone numbers in E.164.
 *
 * @param onCorrection - Called when release 0.1 read a text as another number. It may throw.
 * @throws {@link PepsiError} `INVALID_OPTION` for an unknown region.
 */
export function phoneSpelling(
  region: string,
  onCorrection: (text: string, id: string) => void,
): Spelling {
  const library = phoneLibrary();
  if (library === undefined) return asGiven;
  if (!library.small.isSupportedCountry(region)) {
    const message = `Unknown region ${quote(region)}. Use a country's two letters, such as GB.`;
    throw new PepsiError('INVALID_OPTION', message);
  }
  return (cell) => {
    const written = trim(cell).replace(/^tel:/i, '');
    const text = tidy(written);
    const national = /^[1-9]\d{7,}\.\d\d?$/.test(text) ? undefined : parse(text, region);
    if (national === undefined) {
      const mexican = parseOldMexican(text, region);
      if (mexican) return spell(mexican);
      throw invalidId(
        written,
        `is not a phone number in the region ${region}, ` +
          'nor one that starts with + and a country code.',
      );
    }
    const id = spell(settleLostPlus(text, national, region));
    const asWritten = text === written ? national : parse(written, region);
    if (asWritten !== undefined && spell(asWritten) !== id) onCorrection(written, id);
    return id;
  };
}
