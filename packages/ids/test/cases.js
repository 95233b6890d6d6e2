// The inputs of each normalizer, shared by the tests of the library, the command and the browser.
import { createHash } from 'node:crypto';

const hash = (name, text, encoding = 'hex') => createHash(name).update(text).digest(encoding);
const DIGEST = hash('sha256', 'ann@example.org');
const UUID = '123e4567-e89b-12d3-a456-426614174000';
const UK = '+447700900123';

/** Options of a format, and texts with the ids that they become. `null` is a refusal. */
export const CASES = [
  [{ normalize: 'default' }, { ' Zoe\u0308\u200b': 'Zoë', '007': '007', '1.2E+11': null }],
  [{ normalize: 'none' }, { ' Zoe\u0308': ' Zoe\u0308', '1.2E+11': '1.2E+11' }],
  [{ normalize: 'lower' }, { ' ÉA': 'éa', İ: 'i\u0307' }],
  [
    { normalize: 'email' },
    {
      'Ann <Ann@Example.org>': 'ann@example.org',
      'mailto:a.b+c@x.org': 'a.b+c@x.org',
      'a@xn--bcher-kva.example': 'a@xn--bcher-kva.example',
      nobody: null,
    },
  ],
  [
    { normalize: 'phone', region: 'US' },
    {
      '(202) 555-0143': '+12025550143',
      '1 202 555 0144': '+12025550144',
      'tel:202.555.0143 x7': '+12025550143;ext=7',
      '＋44 7700 900123': UK,
      '＋４４ ７７００ ９００１２３': UK,
      '(+44) 7700 900123': UK,
      "'+447700900123": UK,
      '+44\u202f7700\u2009900123': UK,
      '+44 \u202a7700\u2011900123\u202c': UK,
      '+44 (0)7700 900123': UK,
      '2025550145.0': '+12025550145',
      '+52 1 55 5555 0101': '+525555550101',
      '+54 11 5555-0101': '+541155550101',
      447700900123: null,
      12: null,
    },
  ],
  [
    { normalize: 'phone-v2', region: 'IN' },
    {
      '9876543210.0': '+919876543210',
      '9876543210,0': '+919876543210',
      '919876543210.00': '+919876543210',
      '९८७६५ ४३२१०': '+919876543210',
      9198765432: '+919198765432',
      9876543210.5: null,
      '9.87654E+09': null,
    },
  ],
  [
    { normalize: 'phone-v2', region: 'DE' },
    {
      4915112345678: '+4915112345678',
      '49 151 12345678': '+4915112345678',
      4952165575: null,
      '0151 12345678': '+4915112345678',
      17012345678: '+4917012345678',
      '04921 123456': '+494921123456',
      '0044 7700 900123': UK,
      '＋44 7700 900123': UK,
      447700900123: null,
    },
  ],
  [
    { normalize: 'integer' },
    {
      '1001.0': '1001',
      '+001001': '1001',
      '-7,00': '-7',
      '-0': '0',
      '18446744073709551617': '18446744073709551617',
      '9007199254740992.0': null,
      '1.000': null,
      '1,001': null,
      1.5: null,
    },
  ],
  [
    { normalize: 'uuid' },
    {
      [UUID.toUpperCase()]: UUID,
      [`{${UUID}}`]: UUID,
      [`urn:uuid:${UUID}`]: UUID,
      [UUID.replaceAll('-', '')]: UUID,
      [UUID.slice(1)]: null,
    },
  ],
  [
    { normalize: 'digest' },
    {
      [DIGEST.toUpperCase()]: DIGEST,
      [`0x${DIGEST}`]: DIGEST,
      [hash('sha256', 'ann@example.org', 'base64')]: DIGEST,
      [hash('sha256', 'ann@example.org', 'base64url')]: DIGEST,
      [hash('md5', 'a', 'base64')]: hash('md5', 'a'),
      [hash('sha1', 'a').replace(/..(?!$)/g, '$&:')]: hash('sha1', 'a'),
      [DIGEST.slice(0, 44)]: null,
      ann: null,
    },
  ],
  [
    { normalize: 'email+sha256' },
    {
      ' Ann@Example.org': DIGEST,
      [DIGEST.toUpperCase()]: DIGEST,
      [hash('sha256', 'ann@example.org', 'base64')]: DIGEST,
      [hash('md5', 'ann@example.org')]: null,
    },
  ],
  [
    { normalize: 'email-v2' },
    { 'a@XN--bcher-kva.example': 'a@bücher.example', 'a@xn--0.org': 'a@xn--0.org' },
  ],
  [
    { normalize: 'phone-v3', region: 'MX' },
    {
      '+54 11 5555-0101': '+5491155550101',
      '+55 11 8555-0101': '+5511985550101',
      '+55 11 3555-0101': '+551135550101',
      '044 55 5555 0101': '+525555550101',
    },
  ],
  [{ normalize: 'phone-digits+md5', region: 'GB' }, { '07700 900123': hash('md5', UK.slice(1)) }],
  [
    { normalize: 'date' },
    {
      '1980-02-01T00:00:00.000Z': '1980-02-01',
      '1980/2/1': '1980-02-01',
      19800201: '1980-02-01',
      '1 Feb 1980': '1980-02-01',
      'February 1, 1980': '1980-02-01',
      '13.02.1980': '1980-02-13',
      '2/13/1980 1:05 PM': '1980-02-13T13:05:00',
      '1980-02-01 00:30:00.5+01:00': '1980-01-31T23:30:00.500',
      '01/02/1980': null,
      '13/02/80': null,
      '1981-02-29': null,
      '1 Foo 1980': null,
      29252: null,
    },
  ],
  [{ normalize: 'phone+md5', region: 'GB' }, { '07700 900123': hash('md5', UK) }],
  [{ normalize: 'none+sha1' }, { 'pass ': hash('sha1', 'pass ') }],
  [{ normalize: 'lower+sha512' }, { É: hash('sha512', 'é') }],
  [{ ids: 'uint32' }, { '007': 7, '4294967295.0': 4294967295, 4294967296: null, '-1': null }],
];

/** A format's options as flags. */
export const flagsOf = (options) =>
  Object.entries(options)
    .map(([name, value]) => `--${name} ${value}`)
    .join(' ');
