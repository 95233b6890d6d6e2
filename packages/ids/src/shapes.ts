import { DIGEST_BYTES } from '#spelling';

/** A coarse class of ids. */
export interface Shape {
  /** Its name in messages, and in a set's annotations. Names never change. */
  readonly name: string;
  /** Shapes of one family are spellings of the same ids. */
  readonly family: string;
  /** The normalizer that gives the family one spelling. */
  readonly normalizer?: string;
}

const BY_NAME = new Map<string, Shape>();

function define(name: string, family = name, normalizer?: string): Shape {
  const shape = { name, family, normalizer };
  BY_NAME.set(name, shape);
  return shape;
}

/** The shapes of hex digits without a letter, in lower case, in upper case, and in both. */
function defineCases(name: string, family: string, normalizer: string): Shape[] {
  const cased = ['lower', 'upper', 'mixed'].map((letters) =>
    define(`${name}, ${letters} case`, family, normalizer),
  );
  return [define(name, family), ...cased];
}

/** Ids of no particular shape. */
export const TEXT = define('other text');
/** Email addresses. */
export const ADDRESSES = define('addresses');
/** Integers as they are usually written. */
export const INTEGERS = define('integers', 'integers', 'integer');
/** Integers such as `007`. */
export const PADDED = define('integers with leading zeros', 'integers', 'integer');
/** A column with both of those. */
export const SOME_PADDED = define('integers, some with leading zeros', 'integers', 'integer');
/** Integers such as `7.0`. */
export const FLOATS = define('integers that end in .0', 'integers', 'integer');
/** Numbers such as `7.5`. */
export const FRACTIONS = define('numbers with a fraction');

/** Phone numbers in E.164. */
export const PHONES = define('phone numbers with a +');
const UUIDS = defineCases('UUIDs', 'UUIDs', 'uuid');
const BRACED = define('UUIDs in braces', 'UUIDs', 'uuid');
const familyOf = (bytes: number): string => `digests of ${bytes} bytes`;
const HEX = new Map(
  DIGEST_BYTES.map((bytes) => [
    2 * bytes,
    defineCases(`${2 * bytes} hex digits`, familyOf(bytes), 'digest'),
  ]),
);
const BASE64 = new Map(
  DIGEST_BYTES.map((bytes) => [
    bytes,
    define(`${bytes} bytes in base64`, familyOf(bytes), 'digest'),
  ]),
);
const BASE64_URL = define('32 bytes in base64url', familyOf(32), 'digest');

/** Dates as Parquet's and Excel's are read. */
export const DATES = define('dates as 1980-02-01', 'dates', 'date');
/** Most writers can spell a moment so, and it shows nothing of how they spell a date. */
const MOMENTS = define('dates with a time', 'dates');
const WRITTEN_DATES: [RegExp, Shape][] = [
  [/^\d{4}-\d\d-\d\d$/, DATES],
  [/^\d{4}-\d\d-\d\dT(?!00:00:00$)\d\d:\d\d:\d\d(?!\.0+$)(\.\d+)?$/, MOMENTS],
  [/^\d{4}-\d\d-\d\dT\d\d:\d\d[\d:.]*$/, define('dates as 1980-02-01T00:00:00', 'dates', 'date')],
  [/^\d{4}-\d\d-\d\d[T ]\d\d:.*(Z|[+-][\d:]+)$/, define('dates with a zone', 'dates', 'date')],
  [/^\d{4}-\d\d-\d\d \d\d:[\d:.]+$/, define('dates as 1980-02-01 00:00:00', 'dates', 'date')],
  [/^(19|20)\d\d([/.])\d\d?\2\d\d?( |$)/, define('dates as 1980/02/01', 'dates', 'date')],
  [/^\d\d?\/\d\d?\/(19|20)?\d\d( |$)/, define('dates as 01/02/1980', 'dates', 'date')],
  [/^\d\d?\.\d\d?\.(19|20)\d\d( |$)/, define('dates as 01.02.1980', 'dates', 'date')],
  [/^\d\d?-\d\d?-(19|20)\d\d( |$)/, define('dates as 01-02-1980', 'dates', 'date')],
  [
    /^(\d\d?[- ])?(jan|feb|ma[ry]|apr|ju[nl]|aug|sep|oct|nov|dec)[a-z]*[- ](\d\d?,? )?\d{4}$/i,
    define('dates as 1 Feb 1980', 'dates', 'date'),
  ],
];

function dateShapeOf(id: string): Shape | undefined {
  // Most ids are passed over at the cost of one test.
  if (id.length > 40 || !/^(\d{1,4}[-/. ]|[a-z]{3,9} \d)/i.test(id)) return undefined;
  return WRITTEN_DATES.find(([pattern]) => pattern.test(id))?.[1];
}

const UUID = /^\{?[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}\}?$/i;

const caseOf = (hex: string): number => Number(/[a-f]/.test(hex)) + 2 * Number(/[A-F]/.test(hex));

function longShapeOf(id: string): Shape | undefined {
  const hex = HEX.get(id.length);
  if (hex && /^[\da-f]+$/i.test(id)) return hex[caseOf(id)];
  if (UUID.test(id)) return id[0] === '{' ? BRACED : UUIDS[caseOf(id)];
  // Without its padding, only a digest of 32 bytes is long enough to be told from a name.
  if (id.length === 43 && /^(?=.*[a-z])(?=.*[A-Z])[\w-]{42}[AEIMQUYcgkosw048]$/.test(id)) {
    return BASE64_URL;
  }
  if (id.length % 4 !== 0 || !/^[\w+/-]+==?$/.test(id)) return undefined;
  return BASE64.get(Math.floor((3 * id.indexOf('=')) / 4));
}

/** The shape of an id. */
export function shapeOf(id: string): Shape {
  if (id.includes('@')) return /^[^\s@]+@[^\s@]+$/.test(id) ? ADDRESSES : TEXT;
  const long = id.length >= 24 ? longShapeOf(id) : undefined;
  if (long) return long;
  if (!/^[+-]?\d+(?:\.\d+)?$/.test(id)) return dateShapeOf(id) ?? TEXT;
  if (id.includes('.')) return /\.0+$/.test(id) ? FLOATS : FRACTIONS;
  if (id[0] === '+') return PHONES;
  return id[0] === '0' && id.length > 1 ? PADDED : INTEGERS;
}

/** The shape of this name. One that a later release publishes may be unknown. */
export function shapeNamed(name: string | undefined): Shape | undefined {
  return BY_NAME.get(name ?? '');
}
