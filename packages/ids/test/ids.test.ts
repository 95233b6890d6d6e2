import { createHash } from 'node:crypto';
import fc from 'fast-check';
import { getCountries, getExampleNumber } from 'libphonenumber-js';
import examples from 'libphonenumber-js/mobile/examples';
import { describe, expect, it } from 'vitest';
import {
  createIdFormat,
  isPlaceholder,
  loadIdRules,
  normalizeEach,
  normalizeIds,
} from 'pepsi-psi/ids';
import { CASES } from './cases.js';

const rulesFor = (options) => loadIdRules(createIdFormat(options));
const hash = (name, text, encoding = 'hex') => createHash(name).update(text).digest(encoding);

function attempt(normalize, written) {
  try {
    return normalize(written);
  } catch (error) {
    expect(error.code).toBe('INVALID_INPUT');
    return null;
  }
}

describe.each(CASES)('%j', (options, expected) => {
  it('gives each text its id, which it then leaves alone', async () => {
    const { normalize } = await rulesFor(options);
    const texts = Object.keys(expected);
    const ids = texts.map((text) => attempt(normalize, text));
    expect(Object.fromEntries(texts.map((text, at) => [text, ids[at]]))).toEqual(expected);
    for (const id of ids.filter((id) => id !== null)) expect(normalize(id)).toBe(id);
  });
});

it('reads any digest the same in every encoding', async () => {
  const { normalize } = await rulesFor({ normalize: 'digest' });
  const names = fc.constantFrom('md5', 'sha1', 'sha224', 'sha256', 'sha384', 'sha512');
  fc.assert(
    fc.property(names, fc.string(), fc.constantFrom('base64', 'base64url'), (name, text, code) => {
      expect(normalize(hash(name, text, code))).toBe(hash(name, text));
      expect(normalize(hash(name, text).toUpperCase())).toBe(hash(name, text));
    }),
  );
});

describe('phone numbers', () => {
  it('of every country are read at home in each usual form', async () => {
    for (const region of getCountries()) {
      const example = getExampleNumber(region, examples);
      const { normalize } = await rulesFor({ normalize: 'phone-v2', region });
      const forms = [
        example.formatNational(),
        example.formatInternational(),
        example.number.slice(1),
      ];
      expect(forms.map(normalize), region).toEqual(forms.map(() => example.number));
    }
  });

  it.each([
    ['IN', '9876543210.0', '+919876543210'],
    ['DE', '4915112345678', '+4915112345678'],
    ['DE', '＋44 7700 900123', '+447700900123'],
  ])('that release 0.1 misread are refused under its name: %s %s', async (region, text, id) => {
    const format = createIdFormat({ normalize: 'phone', region });
    await expect(normalizeIds(format, [text])).rejects.toThrow(`Write it as ${id}`);
    const annotations = { ...format.annotations, phoneVersion: '2' };
    expect([...(await normalizeIds({ ...format, annotations }, [text])).keys()]).toEqual([id]);
  });
});

describe('normalizeIds', () => {
  it('keeps the order, and the first spelling of each id', async () => {
    const format = createIdFormat({ normalize: ['lower', 'phone'], keyColumns: 2 });
    const written = [
      ['Bo', '020 7946 0958'],
      ['BO', '+442079460958'],
    ];
    expect([...(await normalizeIds(format, written, { region: 'GB' }))]).toEqual([
      ['["bo","+442079460958"]', written[0]],
    ]);
  });

  it.each([[[' ']], [[2 ** 53]], [[['a', 'b']]], [[null]], ['ann']])('refuses %j', async (ids) => {
    await expect(normalizeIds(createIdFormat(), ids)).rejects.toMatchObject({
      code: 'INVALID_INPUT',
    });
  });

  it.each(['soundex', 'email+sha3', 'digest+md5', 'email+md5+md5', 'phone-digits'])(
    'refuses %s',
    async (name) => {
      expect(() => createIdFormat({ normalize: name })).toThrow(/no normalizer/);
      const format = { ids: 'text', annotations: { normalize: name } };
      await expect(normalizeIds(format, [])).rejects.toMatchObject({ code: 'UNSUPPORTED' });
    },
  );
});

it('gives each entry of an address book its id or its fault', async () => {
  const book = ['(202) 555-0178', 'voicemail', '202.555.0178', ''];
  const entries = await normalizeEach(createIdFormat({ normalize: 'phone' }), book);
  expect(entries.map(({ written }) => written)).toEqual(book);
  expect(entries.map(({ id, error }) => id ?? error.code)).toEqual([
    '+12025550178',
    'INVALID_INPUT',
    '+12025550178',
    'INVALID_INPUT',
  ]);
});

it('reads any date in the stated order', async () => {
  const format = createIdFormat({ normalize: 'date' });
  const [dmy, mdy] = await Promise.all(
    ['dmy', 'mdy'].map((dateOrder) => loadIdRules(format, { dateOrder })),
  );
  const dates = fc.date({
    min: new Date('1000-01-01'),
    max: new Date('9999-01-01'),
    noInvalidDate: true,
  });
  fc.assert(
    fc.property(dates, (date) => {
      const iso = date.toISOString().slice(0, 10);
      const [year, month, day] = iso.split('-');
      expect(dmy.normalize(`${day}/${month}/${year}`)).toBe(iso);
      expect(mdy.normalize(`${+month}/${+day}/${year}`)).toBe(iso);
    }),
  );
  expect(() => dmy.normalize('02/13/1980')).toThrow(/under --date-order dmy/);
});

it.each([
  ['other text', ['1980-02-01'], undefined],
  ['64 hex digits, lower case', [hash('sha256', 'a')], undefined],
  ['64 hex digits, lower case', ['a@x.org'], /email\+sha256/],
  ['addresses', [hash('md5', 'a')], /email\+md5/],
  ['64 hex digits, lower case', [hash('sha256', 'a', 'base64')], /--normalize digest/],
  ['64 hex digits, lower case', [hash('sha1', 'a')], /40 hex digits/],
  ['integers with leading zeros', ['501', '7'], /--normalize integer/],
  ['integers, some with leading zeros', ['10001'], undefined],
  ['addresses', ['a@x.org', 'nobody'], undefined],
  ['a shape of a later release', ['a'], undefined],
  [undefined, ['250.0', '250.1'], undefined],
  [undefined, ['250.0', '251.0'], /data frame/],
])('against the shape %j, %j gives the warning %s', async (shape, ids, warning) => {
  const { warnings } = await loadIdRules({ ids: 'text', annotations: shape ? { shape } : {} });
  expect(warnings(ids)).toEqual(warning ? [expect.stringMatching(warning)] : []);
});

it('knows a placeholder from an id', () => {
  const placeholders = [
    ...'NULL null (null) None nan NaN N/A #N/A <NA> \\N undefined - #REF!'.split(' '),
    '00000000-0000-0000-0000-000000000000',
    '0'.repeat(64),
    hash('sha256', ''),
    hash('sha256', '', 'base64'),
    hash('sha1', '', 'base64url'),
    hash('md5', 'null').toUpperCase(),
  ];
  const ids = ['NA', 'Nan', '0', '00000000', 'nullah', hash('sha256', 'a'), `${'0'.repeat(31)}1`];
  expect([...placeholders, ...ids].filter(isPlaceholder)).toEqual(placeholders);
});
