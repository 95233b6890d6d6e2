// fixtures/write.py wrote the Parquet and Excel files, with pyarrow, openpyxl and XlsxWriter.
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { PepsiError } from 'pepsi-psi/core';
import { readRecords } from 'pepsi-psi/tables';
import { cellsOf, fixture, read, scratch } from './files.js';

const write = scratch();
const hash = (number) => createHash('sha256').update(`${number}`).digest('hex');

describe('one table in every format', () => {
  const options = { key: ['id'], labels: ['name'], values: ['amount'] };
  const rows = [
    ['9007199254740993', 'Zoë €', '19.99'],
    ['18446744073709551615', 'a, "b"', '-5.00'],
    ['7', '', '90071992547409.93'],
  ];
  const head = 'id,name,amount\n9007199254740993,Zoë €,19.99\n';
  const tail = '18446744073709551615,"a, ""b""",-5.00\n7,,90071992547409.93\n,nobody,1.00\n';
  const objects = [
    '{"id": 9007199254740993, "name": "Zo\\u00eb €", "amount": 19.99}',
    '{"amount": -5.00, "ID": "18446744073709551615", "name": "a, \\"b\\""}',
    '{"id": 7, "amount": 90071992547409.93, "more": {"tags": [1]}}',
    '{"id": null, "name": "nobody", "amount": 1.00}',
  ];
  const texts = {
    't.csv': head + tail,
    't.txt': head + tail,
    't.csv.gz': gzipSync(head + tail),
    'two-members.gz': Buffer.concat([gzipSync(head), gzipSync(tail)]),
    't.jsonl': objects.join('\r\n'),
    't.jsonl.gz': gzipSync(`${objects.join('\n')}\n\n`),
    't.json': `\uFEFF[\n${objects.join(',\n')}\n]\n`,
    'array.jsonl': `[${objects.join()}]`,
    'utf-16.json': Buffer.from(`\uFEFF[${objects.join()}]`, 'utf16le'),
    'json-by-content.csv': objects.join('\n'),
    'parquet-by-content': readFileSync(fixture('table-snappy.parquet')),
    parts: {
      _SUCCESS: '',
      '.part-2.csv.crc': '\0',
      'part-2.csv': 'amount;id;name\n19.99;9007199254740993;Zoë €\n',
      'part-3.csv': '',
      'part-10.csv.gz': gzipSync(`id,name,amount\n${tail}`),
    },
    'parquet-parts': { 'day=1/part-0.parquet': readFileSync(fixture('table-zstd.parquet')) },
  };
  const codecs = ['snappy', 'gzip', 'zstd', 'brotli', 'lz4', 'v2'];
  const binary = [...codecs.map((c) => `${c}.parquet`), 'openpyxl.xlsx', 'xlsxwriter.xlsx'];

  it.each([...Object.keys(texts), ...binary])('gives one result: %s', async (name) => {
    const path = name in texts ? write(name, texts[name]) : fixture(`table-${name}`);
    expect(await read(path, options)).toEqual({
      rows,
      warnings: [expect.stringMatching(/skipped 1 row with an empty id/)],
    });
  });

  it.each(['t.csv.gz', 't.json', ...binary])('or a typed refusal, if damaged: %s', async (name) => {
    const bytes = Buffer.from(texts[name] ?? readFileSync(fixture(`table-${name}`)));
    await expect(read(write(name, bytes.subarray(0, -9)), options)).rejects.toThrow(PepsiError);
    const flip = fc.tuple(fc.nat(bytes.length - 1), fc.integer({ min: 1, max: 255 }));
    await fc.assert(
      fc.asyncProperty(flip, async ([at, mask]) => {
        const damaged = bytes.map((byte, index) => (index === at ? byte ^ mask : byte));
        await read(write(name, damaged), options).catch((error) => {
          expect(error).toBeInstanceOf(PepsiError);
        });
      }),
      { numRuns: 12 },
    );
  });
});

it('refuses a Parquet page whose damaged levels stand for billions of values', async () => {
  const damaged = readFileSync(fixture('table-v2.parquet')).with(22, 255);
  await expect(read(write('runs.parquet', damaged), { key: ['id'] })).rejects.toThrow(/as Parquet/);
});

describe('typed cells', () => {
  it('of Parquet are exact', async () => {
    expect(await cellsOf(fixture('types.parquet'))).toEqual([
      [
        ...['-12345678901234567890.123456789012345678', '-9223372036854775808', '4294967295'],
        ...['19.99', '1001', '9.007199254740992e+15', '0.30000000000000004', '2024-02-29'],
        ...['2024-02-29T01:02:03.456789', '123e4567-e89b-12d3-a456-426614174000', '00ff10'],
        ...['true', ''],
      ],
    ]);
  });

  it('of a sheet keep their zeros, dates and currencies', async () => {
    expect(await cellsOf(fixture('types.xlsx'), { sheet: 'data' })).toEqual([
      ['a', '00501', '2024-02-29', '9.007199254740992e+15', '', '5.00 $'],
      ['b', '10001', '2024-03-01T12:30:00', '1234567890123456', '2', '1.234 €'],
    ]);
  });

  it('have a point, whatever the text of the column has', async () => {
    const path = write(
      't.jsonl',
      '{"id":"a","v":1.234}\n{"id":"b","v":"1.234"}\n{"id":"c","v":2e-3}',
    );
    const { rows } = await read(path, { key: ['id'], values: ['v'], decimal: 'comma' });
    expect(rows.map(([, value]) => value)).toEqual(['1.234', '1234', '0.002']);
  });

  const data = { sheet: 'Data', key: ['id'] };
  it.each([
    ['types.parquet', { key: ['large'] }, /column "large": .*may have lost digits/],
    ['types.parquet', { key: ['whole'], values: ['large'] }, /too large to be exact/],
    ['types.parquet', { key: ['whole'], values: ['noisy'] }, /--round/],
    ['types.parquet', { key: ['tags'] }, /lists or records/],
    ['types.parquet', { format: 'table' }, /This is parquet/],
    ['types.xlsx', { ...data, key: ['long'] }, /line 3, column "long": .*may have lost digits/],
    ['types.xlsx', { ...data, values: ['formula'], missing: 'zero' }, /formula has no result/],
    ['types.xlsx', { ...data, values: ['price'] }, /line 4.*one currency/],
    ['types.xlsx', { sheet: 'Other' }, /The sheets are "Notes", "Data"/],
  ])('%s %j is refused', async (name, options, message) => {
    await expect(read(fixture(name), options)).rejects.toThrow(message);
  });

  it('says which sheets it leaves out', async () => {
    const { warnings } = await read(fixture('types.xlsx'));
    expect(warnings[0]).toMatch(/"Notes", and not "Data". Choose with --sheet/);
    expect((await read(fixture('types.xlsx'), { key: ['id'] })).rows).toEqual([['a'], ['b']]);
  });
});

describe('JSON', () => {
  it.each([
    ['["a", 12345678901234567890, null]', {}, ['a', '12345678901234567890']],
    ['[\n  1,\n  2\n]', {}, ['1', '2']],
    ['[{"user": {"id": "a"}}]', { key: ['user.id'] }, ['a']],
    ['[[1, "a"], [2, "b"]]', { key: ['2'] }, ['a', 'b']],
    ['[1, "a"]\n[2, "b"]', { key: ['2'], format: 'jsonl' }, ['a', 'b']],
    ['{\n "id": "a"\n}\n{\n "id": "b"\n}', {}, ['a', 'b']],
    ['"a\\\\b"\n7', { format: 'jsonl' }, ['a\\b', '7']],
    ['[]', {}, []],
    ['[1] a note\n{a}', {}, ['[1] a note', '{a}']],
  ])('%j', async (text, options, ids) => {
    expect((await read(write('in', text), options)).rows.flat()).toEqual(ids);
  });

  it.each([
    ['{"id": "a"}\n{"id": b}', /line 2: .*JSON/],
    ['{"id": "a"}\n{"id": "b"', /JSON/],
    ['{"id": "a"}\n"b"', /line 2: Some rows are objects/],
    ['{"ids": ["a", "b"]}\n{"ids": ["c"]}', /column "ids": .*several values/],
    ['{"id": "a", "ID": "b"}', /several values/],
    ['["a"]\n["b"]', /--format jsonl/],
    [`{"a": ${'['.repeat(100)}`, /nested at most/],
    [`["${'a'.repeat(5e6)}"]`, /at most 4194304 characters/],
  ])('is refused by name: %#', async (text, message) => {
    await expect(read(write('in', text))).rejects.toThrow(message);
  });

  it('gives back any texts, across chunks', async () => {
    const texts = fc.sample(fc.string({ unit: 'grapheme', minLength: 1 }), {
      numRuns: 4000,
      seed: 1,
    });
    const path = write('in.json', JSON.stringify(texts.map((note, id) => ({ id, note }))));
    const { rows } = await read(path, { key: ['id'], labels: ['note'] });
    expect(rows).toEqual(texts.map((note, id) => [String(id), note]));
  });
});

it.each([
  ['mixed', { 'a.csv': 'id\na', 'README.md': 'Hello' }, /of one kind/],
  ['delta', { 'a.parquet': '', '_delta_log/0.json': '' }, /Delta/],
  ['only-marks', { _SUCCESS: '' }, /no files/],
  ['bad-part', { 'a.csv': 'id,v\na,1', 'b.csv': 'x,v\nb,2' }, /b\.csv, line 1: There is no column/],
  ['t.parquet.gz', gzipSync(readFileSync(fixture('types.parquet'))), /Give the file itself/],
  ['t.xlsx', 'id\na', /not xlsx/],
  ['t.zst', Buffer.from('28b52ffd00', 'hex'), /not with gzip/],
  ['t.xml', '<?xml version="1.0"?>\n<ids/>', /XML/],
])('refuses %s by name', async (name, content, message) => {
  await expect(read(write(name, content), { key: ['id'] })).rejects.toThrow(message);
});

describe('a file that expands too far', () => {
  const refusal = { code: 'LIMIT_EXCEEDED', message: expect.stringContaining('--max-expanded') };

  it.each(['page.parquet', 'dictionary.parquet', 'prefixes.parquet', 'strings.xlsx'])(
    'is refused: %s',
    async (name) => await expect(read(fixture(`bomb-${name}`))).rejects.toMatchObject(refusal),
  );

  it('is refused under gzip before any row is read', async () => {
    const member = gzipSync('a\n'.repeat(2 ** 20));
    const path = write('bomb.gz', Buffer.concat(Array(1024).fill(member)));
    await expect(readRecords(path, {}, expect.unreachable)).rejects.toMatchObject(refusal);
  });

  it('is refused under gzip after an ordinary start', async () => {
    const start = Array.from({ length: 9000 }, (_, at) => hash(at)).join('\n');
    const members = [start, 'a\n'.repeat(2 ** 24 + 2 ** 20)].map((text) => gzipSync(text));
    await expect(read(write('late.gz', Buffer.concat(members)))).rejects.toMatchObject(refusal);
  });

  it.each(['table-gzip.parquet', 'table-openpyxl.xlsx', 't.gz'])(
    'is held to a stated limit: %s',
    async (name) => {
      const path = name === 't.gz' ? write(name, gzipSync('id\n1\n2\n3\n4\n')) : fixture(name);
      await expect(read(path, { key: ['id'], maxExpanded: 9 })).rejects.toMatchObject(refusal);
      expect((await read(path, { key: ['id'], maxExpanded: 1e6 })).rows).not.toEqual([]);
    },
  );
});

it.each([{ keys: ['id'] }, { key: 'id' }, { round: 19 }, { missing: 'drop' }])(
  'refuses the options %j',
  async (options) =>
    await expect(read('x', options)).rejects.toMatchObject({ code: 'INVALID_OPTION' }),
);
