// Files as analysts write them. fixtures/frames/write.py names the writer of each.
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { createIdFormat } from 'pepsi-psi/ids';
import { readRecords } from 'pepsi-psi/tables';
import { withoutConstants } from '../src/text/json-constants.js';
import { cellsOf, fixture, read, scratch } from './files.js';

const write = scratch();
const frame = (name) => fixture(`frames/${name}`);
const under = (options) => ({ idFormat: createIdFormat(options) });
const uint32 = under({ ids: 'uint32' });
const key = ['id'];

/** Expects rows such as `'1001 x, 1002 y'`, and just these warnings. */
async function expectRows(path, options, rows, ...warnings) {
  const found = await read(path, options);
  expect(found.rows.map((row) => row.join(' ').trim()).join(', ')).toBe(rows);
  expect(found.warnings).toEqual(warnings.map((warning) => expect.stringMatching(warning)));
}

describe('Parquet and Excel', () => {
  const formats = 'xlsxwriter-formats.xlsx';
  it.each([
    ['duckdb-unsigned.parquet', {}, '3000000000'],
    ['duckdb-types.parquet', { key, ...uint32 }, '1001'],
    ['duckdb-types.parquet', { key: ['milli'], ...uint32 }, '1002'],
    ['duckdb-types.parquet', { key: ['milli'], ...under({ normalize: 'integer' }) }, '1002'],
    [
      'duckdb-types.parquet',
      { key: ['born'], labels: ['opens', 'span'] },
      '1980-02-01 10:30:00 30:30:00',
    ],
    ['fastparquet-codes.parquet', {}, '39999, 1, 33000'],
    ['pandas-index.parquet', { key, borrowed: ['key'] }, '1001, 1002, 1003'],
    [
      'pandas-index.parquet',
      { key, labels: ['span'] },
      '1001 30:30:00, 1002 30:30:00, 1003 30:30:00',
    ],
    ['pandas-parts', { key, labels: ['region'] }, '1003, 1001 N, 1002 S/E'],
    ['pandas-parts', {}, '1003, 1001, 1002'],
    ['pandas-default.xlsx', {}, '1001, 1002, 1003'],
    ['pandas-default.json', { key, labels: ['region'] }, '1001 N, 1002 S/E, 1003'],
    ['pandas-levels.xlsx', { key, labels: ['group'] }, '1001 x, 1002 x, 1003 y'],
    ['pandas-levels.xlsx', { key, values: ['budget'], missing: 'zero' }, '1001 5, 1002 0, 1003 7'],
    ['polars.xlsx', { key }, '1001, 1002', /skipped 1 row with an empty id/],
    [formats, { key: ['dashes'], labels: ['spaces', 'escaped'] }, '012345678 012345678 012345678'],
    [formats, { key: ['phone'], labels: ['zip', 'zip4'] }, '0201234567 00501 005011234'],
    [formats, { key: ['born'], labels: ['span', 'minutes'] }, '1980-02-01 30:30:00 30:30:00'],
    [formats, { key: ['code'], values: ['computed'] }, '250.10 2'],
    [
      'openpyxl-filter.xlsx',
      { key },
      '1001, 1002, 1003',
      /read 2 rows .*line 3.*--hidden-rows skip/,
    ],
    ['openpyxl-filter.xlsx', { key, hiddenRows: 'read' }, '1001, 1002, 1003'],
    ['openpyxl-filter.xlsx', { key: ['born'], hiddenRows: 'skip' }, '1980-02-01', /skipped 2 rows/],
  ])('%s %j', (name, ...rest) => expectRows(frame(name), ...rest));

  it.each([
    [
      'polars.xlsx',
      { key, values: ['twice'] },
      /line 2, column "twice": The formula has no result/,
    ],
    [formats, { key: ['spilled'] }, /formula has no result/],
    [formats, { key: ['early'] }, /before 1900/],
    ['pandas-levels.xlsx', { key, values: ['budget'] }, /line 3.*merged.*--missing/],
    ['pandas-index.parquet', {}, /--key.*"span", "id"/],
    ['duckdb-types.parquet', { key: ['half'], ...uint32 }, /not an integer/],
  ])('%s %j is refused', async (name, options, message) => {
    await expect(read(frame(name), options)).rejects.toThrow(message);
  });

  it("reads fastparquet's LZ4", async () => {
    const digest = (_, at) => [
      createHash('sha256')
        .update(`${at % 6}`)
        .digest('hex'),
    ];
    expect(await cellsOf(frame('fastparquet-lz4.parquet'))).toEqual(
      Array.from({ length: 6000 }, digest),
    );
  });

  it.for([
    ['duckdb-sequential.parquet', Infinity],
    ['fastparquet-page.parquet', 1000],
  ])('reads 2.2 million ids with no option: %s', { tags: 'long' }, async ([name, period]) => {
    let right = 0;
    const { records } = await readRecords(frame(name), uint32, ({ id, line }) => {
      if (id === (line - 1) % period) right++;
    });
    expect([records, right]).toEqual([2_200_000, 2_200_000]);
  });

  it('refuses millions of one row', { tags: 'long' }, async () => {
    await expect(readRecords(frame('bomb-repeats.parquet'), {}, () => {})).rejects.toMatchObject({
      code: 'LIMIT_EXCEEDED',
    });
  });
});

it('finds the delimiter of a table whose every row has two lines', async () => {
  expect(await cellsOf(write('in.csv', 'id;note\n1;"a\nb"\n2;"c\nd"\n3;"e\nf"'))).toEqual([
    ['1', 'a\nb'],
    ['2', 'c\nd'],
    ['3', 'e\nf'],
  ]);
});

describe('a folder', () => {
  const values = ['v'];
  it.each([
    [{ 'a.csv': 'id\n1001', 'b.csv': '1002\n1003' }, { header: true }, '1001, 1002, 1003'],
    [{ a: 'id\n1001', b: '1002\n1003', c: 'id\n1004' }, { header: true }, '1001, 1002, 1003, 1004'],
    [{ 'a.csv': 'v,id\n1,ann', 'b.csv': '2,bo' }, { key, values, header: true }, 'ann 1, bo 2'],
    [{ 'a.csv': 'v,id\n1,ann', 'b.csv': '2,bo' }, { key, values }, 'ann 1, bo 2'],
    [{ 'a.csv': 'id\nann', 'b.csv': 'bo\ncy' }, { header: true }, 'ann, bo, cy', /"bo", as data/],
    [
      { 'a.csv': 'id;v\n1001;1,5', 'b.csv': 'id,v\n1002,1.234' },
      { key, values },
      '1001 1.5, 1002 1.234',
    ],
    [
      { 'a.csv': 'id;v\n1001;1,5', 'b.csv': 'id;v\n1002;1.234' },
      { key, values },
      '1001 1.5, 1002 1234',
    ],
    [{ 'v=2/_g=a%20b/0.csv': 'id\n1001' }, { key, labels: ['_g'], values }, '1001 a b 2'],
    [{ 'id=7/0.jsonl': '{"v":1}' }, { key, values }, '7 1'],
    [{ 'v=2024/0.csv': 'id,v\n1001,5' }, { key, values }, '1001 5'],
    [
      { 'a.xlsx': readFileSync(frame('pandas-default.xlsx')), '~$a.xlsx': 'Ann', 'Thumbs.db': '' },
      {},
      '1001, 1002, 1003',
    ],
  ])('is one table: %#', (parts, ...rest) => expectRows(write('parts', parts), ...rest));

  it.each([
    [
      { 'a.csv': 'id\n1001', 'b.csv': 'zip\n10001' },
      {},
      /b\.csv: .*"zip", but in .*a\.csv under "id"/,
    ],
    [{ 'a.csv': 'id\n1001', 'b.csv': 'zip\n10001' }, { key, borrowed: ['key'] }, /under "id"/],
    [{ 'a.txt': 'id\n1001', 'b.txt': 'zip\n10001' }, { header: true }, /under "id"/],
    [{ 'a.jsonl': '{"id":1}', 'b.jsonl': '{"zip":2}' }, {}, /under "id"/],
    [{ 'a.csv': 'id,v\n1,1.5', 'b.csv': 'id;v\n2;1.234' }, { key, values }, /ambiguous/],
  ])('is refused: %j', async (parts, options, message) => {
    await expect(read(write('parts', parts), options)).rejects.toThrow(message);
  });

  it('has its partitions in whole rows', async () => {
    expect(await cellsOf(frame('pandas-parts'))).toEqual([
      ['1003', ''],
      ['1001', 'N'],
      ['1002', 'S/E'],
    ]);
  });
});

describe('a breach list', () => {
  const sha1 = (text) => createHash('sha1').update(text).digest('hex');
  const [one, other] = ['password', '123456'].map((text) => sha1(text).toUpperCase());
  const both = `${sha1('password')}, ${sha1('123456')}`;
  const hashed = under({ normalize: 'none+sha1' });
  const whole = `${one}:3\r\n${other}:12\r\n`;
  const ranges = (count, padding = '') => ({
    [`${one.slice(0, 5)}.txt`]: `${one.slice(5)}${count}\r\n${padding}`,
    [`${other.slice(0, 5)}.txt`]: `${other.slice(5)}${count}`,
  });

  it.each([
    [whole, hashed, both],
    [whole, under({ normalize: 'digest' }), both],
    [whole, { ...hashed, values: ['2'] }, both.replace(',', ' 3,') + ' 12'],
    [whole, { ...hashed, delimiter: ':', key: ['1'] }, both],
    [ranges(':3', `${'0'.repeat(35)}:0`), hashed, both],
    [ranges(':3'), { ...hashed, format: 'table', delimiter: ':', key: ['1'] }, both],
    [ranges(''), hashed, both],
    [`${one}:3`, {}, `${one}:3`, /breach list.*--normalize none\+sha1/],
    [`${one}:3`, { format: 'list' }, `${one}:3`],
    [ranges(''), {}, `${one.slice(5)}, ${other.slice(5)}`, /breach list/],
    [
      `${one}\n${one.slice(8)}`,
      hashed,
      `${sha1('password')}, ${sha1(one.slice(8))}`,
      /not by sha1/,
    ],
    [`pass\n${one}:3`, hashed, `${sha1('pass')}, ${sha1(`${one}:3`)}`, /a digest and a count/],
  ])('%#', (content, ...rest) => expectRows(write('list', content), ...rest));

  it('is refused at a line of another length', async () => {
    const path = write('list', `${whole}${one.slice(8)}:1`);
    await expect(read(path, hashed)).rejects.toThrow(/line 3: The line is not 40 hex digits/);
  });
});

describe('JSON', () => {
  it.each([
    ['{"data":[{"id":1001},{"id":1002}]}', {}],
    ['{"total":2,"result":{"users":[{"id":1001},{"id":1002}]}}', { key }],
    ['{"schema":{"fields":[{"name":"id"}]},"data":[{"id":1001},{"id":1002}]}', { key }],
    ['{"id":{"0":1001,"1":1002}}', {}],
    ['{"v":{"1001":5,"1002":6}}', { key: ['index'] }],
    ['{"0":{"id":1001},"1":{"id":1002}}', {}],
    ['{"0":1001,"1":1002}', {}],
    ['{"columns":["v","id"],"index":[0,1],"data":[[1,1001],[2,1002]]}', { key }],
    ['{"id":[1001,1002],"v":[1,2]}', { key }],
    ['{"id":1001,"v":NaN}\n{"id":1002,"v":-Infinity}', { key }],
    ['{"id":1001,"data":[{"id":1}]}\n{"id":1002}', { key }],
  ])('%s', (text, options) => expectRows(write('in.json', text), options, '1001, 1002'));

  it.each([
    ['{"a":[{"id":1}],"b":[{"id":2}]}', { key }, /several tables: "a", "b"/],
    ['{"v":{"1001":5}}', { key, borrowed: ['key'] }, /no column "id".*"index", "v"/],
    ['{"id":1,"v":NaN}', { key, values: ['v'] }, /value is missing/],
    ['{"id":1,"v":Infinity}', { key, values: ['v'] }, /not a number/],
  ])('%s is refused', async (text, options, message) => {
    await expect(read(write('in.json', text), options)).rejects.toThrow(message);
  });

  it('that may be one row is read so, with a warning', () =>
    expectRows(write('in.json', '{"id":7,"data":[{"id":1}]}'), { key }, '7', /read one row/));

  it('streams the rows of an object that is too long to be one', { tags: 'long' }, async () => {
    const data = Array.from({ length: 5000 }, (_, id) => ({ id, note: 'x'.repeat(1000) }));
    const { rows } = await read(write('in.json', JSON.stringify({ data, next: null })), { key });
    expect(rows.flat()).toEqual(data.map(({ id }) => String(id)));
  });

  it('keeps its strings and loses its NaN, wherever it is cut', async () => {
    const text = fc.string({ unit: fc.constantFrom('NaN', '\\', '"', '-Infinity', 'N', ' ') });
    const values = fc.array(fc.oneof(text, fc.constantFrom(NaN, -Infinity, -1)));
    await fc.assert(
      fc.asyncProperty(values, fc.integer({ min: 1, max: 9 }), async (values, length) => {
        const cells = values.map((each) =>
          typeof each === 'string' ? JSON.stringify(each) : each,
        );
        const pieces = `[${cells.join()}]`.match(new RegExp(`.{1,${length}}`, 'g'));
        let mended = '';
        for await (const piece of withoutConstants(pieces)) mended += piece;
        const expected = values.map((each) => (each === -Infinity ? '-Infinity' : each));
        expect(mended).toBe(JSON.stringify(expected));
      }),
    );
  });
});
