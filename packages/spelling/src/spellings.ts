import { digestInHex } from './digests.js';
import type { SpellingName } from './names.js';
import { invalidId, trim } from './text.js';

/** Brings a cell that is not blank to its one spelling, or throws `INVALID_INPUT`. */
export type Spelling = (cell: string) => string;

const lower: Spelling = (cell) => trim(cell).toLowerCase().normalize();

/** Dots and +tags stay: only some providers ignore them, and a false match is the worse fault. */
const email: Spelling = (cell) => {
  const text = lower(cell);
  const address = (/^[^<>]*<([^<>]*)>$/.exec(text)?.[1] ?? text).replace(/^mailto:/, '');
  if (/^[^\s@<>]+@[^\s@<>,;]+$/.test(address)) return address;
  throw invalidId(trim(cell), 'is not an email address.');
};

/** Data frames write 7 as 7.0. With three zeros, the point could mark thousands. */
const INTEGER = /^([+-]?)(\d+)([.,](?!000$)0+)?$/;

const integer: Spelling = (cell) => {
  const text = trim(cell);
  const [, sign, padded, fraction] = INTEGER.exec(text) ?? [];
  if (padded === undefined) throw invalidId(text, 'is not an integer.');
  const digits = padded.replace(/^0+(?=\d)/, '');
  if (fraction !== undefined && !Number.isSafeInteger(Number(digits))) {
    throw invalidId(text, 'was a floating-point number, too long to be exact. Export it as text.');
  }
  return sign === '-' && digits !== '0' ? `-${digits}` : digits;
};

const UUID = /^([\da-f]{8})(-?)([\da-f]{4})\2([\da-f]{4})\2([\da-f]{4})\2([\da-f]{12})$/;

const uuid: Spelling = (cell) => {
  const bare = lower(cell).replace(/^urn:uuid:|^\{(.*)\}$/, '$1');
  if (UUID.test(bare)) return bare.replace(UUID, '$1-$3-$4-$5-$6');
  throw invalidId(trim(cell), 'is not a UUID.');
};

const digest: Spelling = (cell) => {
  const hex = digestInHex(trim(cell));
  if (hex !== undefined) return hex;
  throw invalidId(
    trim(cell),
    'is not a digest of 16, 20, 28, 32, 48 or 64 bytes in hex or base64. ' +
      'For ids to be hashed, the set must say so, as with --normalize email+sha256.',
  );
};

/** The spellings that need no metadata and take no option. */
export const PLAIN_SPELLINGS: Record<Exclude<SpellingName, `phone${string}` | 'date'>, Spelling> = {
  default: (cell) => trim(cell).normalize(),
  lower,
  email,
  'email-v2': email,
  integer,
  uuid,
  digest,
  none: (cell) => cell,
};
