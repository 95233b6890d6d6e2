import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Command } from 'commander';
import { parse } from 'csv-parse/sync';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import { afterAll, describe, expect, it } from 'vitest';
import { createServerSet, PepsiError } from 'pepsi-psi/core';
import { addClientTableOptions, addServerTableOptions } from '../src/flags/tables.js';
import { csvCell, csvRow } from '../src/output/csv.js';
import { readClientSet } from '../src/tables/client.js';
import { ServerFile } from '../src/tables/server.js';

const readServerSet = async (file, flags, warn) => new ServerFile(file, flags, warn).build();

const directory = mkdtempSync(join(tmpdir(), 'pepsi-tables-'));
afterAll(() => rmSync(directory, { recursive: true }));

function flagsOf(args) {
  const command = new Command().exitOverride().configureOutput({ writeErr() {} });
  addClientTableOptions(addServerTableOptions(command));
  return command.parse(args.split(' ').filter(Boolean), { from: 'user' }).opts();
}

async function read(reader, content, name) {
  const warnings = [];
  writeFileSync(join(directory, name), content);
  const result = await reader(join(directory, name), (warning) => warnings.push(warning));
  return { ...result, warnings };
}

const server = (content, args = '', name = 'in.csv') =>
  read((file, warn) => readServerSet(file, flagsOf(args), warn), content, name);

const PLAIN = { ids: 'text', annotations: { normalize: 'default' } };
const client = (content, args = '', format = PLAIN, name = 'in.csv') =>
  read((file, warn) => readClientSet(file, flagsOf(args), format, warn), content, name);

const columnsOf = ({ keys, labels, values }) => ({ keys, labels, values });

describe('a table saved in another way', () => {
  const clean = 'id,name,price\nzoë,Zoë €,19.99\n007,"a, b",-5.00\n7,,1234.01\n';
  const args = '--key id --label name --value price';
  const body = clean.slice(clean.indexOf('\n'));
  const expected = createServerSet([
    { id: 'zoë', label: 'Zoë €', values: { price: '19.99' } },
    { id: '007', label: 'a, b', values: { price: '-5.00' } },
    { id: '7', label: '', values: { price: '1234.01' } },
  ]);

  it.each(
    Object.entries({
      clean,
      'quoted headers': `"id","name","price"${body}`,
      'headers in another case, padded': ` ID , Name,PRICE ${body}`,
      'blank lines and empty rows': `\n${clean.replaceAll('\n', '\n\n')},,\n \n`,
      CRLF: clean.replaceAll('\n', '\r\n'),
      CR: clean.replaceAll('\n', '\r'),
      'no last line end': clean.trimEnd(),
      'a byte-order mark': `\uFEFF${clean}`,
      'UTF-16LE': iconv.encode(clean, 'utf-16le', { addBOM: true }),
      'UTF-16BE': iconv.encode(clean, 'utf-16be', { addBOM: true }),
      'UTF-16 without a mark': iconv.encode(clean, 'utf-16le'),
      'UTF-32': iconv.encode(clean, 'utf-32le', { addBOM: true }),
      'Windows-1252': iconv.encode(clean, 'windows-1252'),
      'decimal commas': 'id;name;price\nzoë;Zoë €;19,99\n007;a, b;-5,00\n7;;1.234,01\n',
      tabs: 'id\tname\tprice\nzoë\tZoë €\t19.99\n007\ta, b\t(5.00)\n7\t\t1,234.01\n',
      'a declared delimiter': 'sep=:\nid:name:price\nzoë:Zoë €:19.99\n007:a, b:-5\n7::1234.01\n',
      'a title': `Sales of 5" disks, all\nExported:,2024-01-01,\n\n${clean}`,
      'a trailing delimiter': clean.replaceAll('\n', ',\n'),
      'spaces after delimiters':
        'id, name, price\nzoë, "Zoë €", 19.99\n007, "a, b", -5\n7, "", 1234.01',
      exponents: clean.replace('19.99', '1.999E+01').replace('-5.00', '-5e0'),
      'a repeated header': clean.replace('\n7', '\nid,name,price\n7'),
      'a decomposed, padded id': clean.replace('zoë', '\u00a0zoe\u0308\u200b '),
    }),
  )('reads the same with %s', async (_, content) => {
    expect(columnsOf(await server(content, args))).toEqual(columnsOf(expected));
  });

  it('gives back any labels, byte for byte', async () => {
    const unit = fc.constantFrom(...',;"\r\n\t aé🙂=');
    await fc.assert(
      fc.asyncProperty(
        fc.array(fc.string({ unit })),
        fc.constantFrom(...',;\t'),
        async (labels, mark) => {
          const rows = labels.map(
            (label, at) => `k${at}${mark}"${label.replaceAll('"', '""')}"\r\n`,
          );
          const set = await server(`id${mark}note\r\n${rows.join('')}`, '--key id --label note');
          const items = labels.map((label, at) => ({ id: `k${at}`, label }));
          expect(columnsOf(set)).toEqual(columnsOf(createServerSet(items, { labels: true })));
        },
      ),
      { numRuns: 60 },
    );
  });

  it.each(['utf-8', 'utf-16le'])(
    'keeps characters and lines whole across %s chunks',
    async (encoding) => {
      const ids = Array.from({ length: 14_000 }, (_, at) => `é🙂${at}`);
      const content = (last) =>
        iconv.encode(['id', ...ids, last].join('\r\n'), encoding, { addBOM: true });
      expect((await client(content(''))).ids).toEqual(ids);
      await expect(client(content('1.2E+11'))).rejects.toThrow(/line 14002,/);
    },
  );

  it('keeps a line whole that is longer than a chunk', async () => {
    const id = `a${'🙂'.repeat(40_000)}`;
    expect((await client(`${id}\nb`, '', PLAIN, 'in.txt')).ids).toEqual([id, 'b']);
  });
});

describe('finding the ids', () => {
  it.each([
    ['a list', 'a, b\n\n "c" \r\nid', '', 'in.txt', ['a, b', '"c"', 'id']],
    ['a list, beside a table with --key', 'a\n', '--key email', 'in', ['a']],
    ['one column', 'who\na\nb\n', '', 'in.csv', ['a', 'b']],
    ['one column of another name than --key', 'who\na\n', '--key id', 'in.CSV', ['a']],
    ['one column under a title', 'My contacts\n\nid\na\n', '', 'in.csv', ['a']],
    ['a title that is the key', 'Email\nemail;n\na;1\n', '--key email', 'in.csv', ['a']],
    ['--client-key', 'a,b\n1,2\n', '--key a --client-key b', 'in.csv', ['2']],
    ['no header', 'x;1\ny;2\n', '--no-header --key 1', 'in.csv', ['x', 'y']],
    ["no header in the client's file", 'x\ny\n', '--no-client-header', 'in.csv', ['x', 'y']],
    ['--no-quotes', 'id\tn\n5" disk\t1\n', '--key id --no-quotes', 'in.tsv', ['5" disk']],
    ['--format and --skip-lines', 'x\nid\na\n', '--format table --skip-lines 1', 'in.txt', ['a']],
    ['--encoding', iconv.encode('żółć', 'cp1250'), '--encoding cp1250', 'in.txt', ['żółć']],
    ['an empty file', '', '--key id', 'in.csv', []],
    ['a header alone', 'id,n\n', '--key id', 'in.csv', []],
  ])('in %s', async (_, content, args, name, ids) => {
    expect((await client(content, args, PLAIN, name)).ids).toEqual(ids);
  });

  it('skips empty ids and counts them in one warning', async () => {
    const { size, warnings } = await server('id,n\n,1\na,2\n  ,3\n', '--key id');
    expect(size).toBe(1);
    expect(warnings).toEqual([
      expect.stringMatching(/2 rows with an empty id \(first at line 2\)/),
    ]);
  });

  it('says so when it assumes a code page or skips a title', async () => {
    const { warnings } = await server(Buffer.from('A title\nid\né\n', 'latin1'), '--key id');
    expect(warnings.join()).toMatch(/Windows-1252.*line 2 as the header/);
  });

  it.each([
    ['id,n\na,1\nTotal,1\n', /line 3 .* row of totals/],
    ['id,n\n', /no ids/],
  ])('warns about %j', async (content, warning) => {
    expect((await server(content, '--key id')).warnings).toEqual([expect.stringMatching(warning)]);
  });

  it.each([
    ['id, note\na, x \nb, y', 'x y'],
    ['id, note\na, x\nb," y"', 'x y'],
    ['id, note\na, x \nb,y', ' x y'],
  ])('takes a space as layout only if it follows every delimiter: %j', async (content, bytes) => {
    const { labels } = await server(content, '--key id --label note');
    expect(Buffer.from(labels.bytes).toString()).toBe(bytes);
  });

  it('skips invalid ids only on request', async () => {
    const { keys, warnings } = await server(
      '0\nn/a\n4294967295\n',
      '--ids uint32 --skip-invalid',
      'in',
    );
    expect([[...keys], warnings.length]).toEqual([[0, 4294967295], 1]);
  });

  it("keeps the client's order, repeats, spelling and values", async () => {
    const format = { ids: 'uint32', annotations: {} };
    const table = await client(
      'id;w\n 007 ;1,5\n3.0;2\n7;-1\n',
      '--key id --client-value w',
      format,
    );
    expect(table).toMatchObject({ ids: [7, 3, 7], values: ['1.5', '2', '-1'] });
    expect(table.shown(7)).toBe('007');
  });
});

describe("the client applies the server's normalizer", () => {
  it.each([
    ['', ' é ', 'e\u0301', true],
    ['', '007', '7', false],
    ['', 'Ann', 'ann', false],
    ['--normalize none', 'é', 'e\u0301', false],
    ['--normalize none', 'pass ', 'pass', false],
    ['--normalize none', '1.2E+11', '1.2E+11', true],
    ['--normalize lower', 'ÉA', 'e\u0301a', true],
    ['--normalize email', 'Ann@Example.org', 'ann@example.org', true],
    ['--normalize email', 'ann@example.org', 'Ann <ann@example.org>', true],
    ['--normalize email', 'a.nn@example.org', 'ann@example.org', false],
    ['--normalize phone', '+1 202-555-0143', '(202) 555-0143', true],
    ['--normalize phone', '202-555-0143 x1', '202-555-0143 x2', false],
    ['--normalize phone --region gb', '+44 20 7946 0958', '020 7946 0958', true],
  ])('%s: %j and %j match: %s', async (args, ours, theirs, same) => {
    const set = await server(ours, args, 'in.txt');
    const { ids } = await client(theirs, '', set, 'in.txt');
    expect(createServerSet(ids).keys.join() === set.keys.join()).toBe(same);
  });

  it('to each column of a key, and keeps the columns apart', async () => {
    const set = await server(
      'a,b\nAB,C\na,bC\n"x,y",z\nx,"y,z"\n',
      '--key a --key b --normalize lower,none',
    );
    expect(set.size).toBe(4);
    const { ids, shown } = await client('q,p\nC,aB\n,a\n', '--client-key p --client-key q', set);
    expect(createServerSet(ids).keys).toEqual(set.keys.slice(0, 4));
    expect(ids.map(shown)).toEqual(['aB,C']);
    await expect(client('p\nab\n', '', set)).rejects.toThrow(/2 columns/);
  });

  it('or none, if the set was built in code', async () => {
    expect((await client(' a\n', '', createServerSet([]), 'in.txt')).ids).toEqual([' a']);
  });

  it.each([{ normalize: 'soundex' }, { keyColumns: '1e9' }])(
    'or refuses %j',
    async (annotations) => {
      await expect(client('a', '', { ids: 'text', annotations })).rejects.toMatchObject({
        code: 'UNSUPPORTED',
      });
    },
  );
});

describe('numbers', () => {
  it.each([
    ['id,v\na,"1,234"\nb,0.5', '', ['1234', '0.5']],
    ['id;v\na;1,234\nb;0,5', '', ['1.234', '0.5']],
    ['id,v\na,1.234', '', ['1.234']],
    ['id;v\na;1.234', '--decimal comma', ['1234']],
    ["id;v\na;1'234\nb;−1\u202f234,50\nc;+,5", '', ['1234', '-1234.50', '0.5']],
    ['id\tv\na\t12,34,567\nb\t9007199254740993', '', ['1234567', '9007199254740993']],
  ])('%j %s', async (content, args, values) => {
    expect((await client(content, `--key id --client-value v ${args}`)).values).toEqual(values);
  });
});

describe('refusals name the place and the cause', () => {
  const V = '--key id --value v';
  it.each([
    ['id,v\na,"1,234"', V, /in\.csv, line 2, column "v": "1,234" is ambiguous.*--decimal/],
    ['id;v\na;1.234', V, /line 2, column "v": .*ambiguous/],
    ['id;v\na;1.5\nb;2,5', V, /line 3, column "v": .*line 2 suggests/],
    ['id,v\na,1,234', V, /line 2, column 3: The row has 3 cells/],
    ['id,v\na,1\n1 row', '--key id', /line 3, column 2: The row has 1 cell,/],
    ['id,v\na,', V, /line 2, column "v": The value is missing/],
    ['id,v\na,5 kg', V, /not a number/],
    ['id,v\na,1.2E+11', V, /scientific/],
    [`id,v\na,0.${'1'.repeat(19)}`, V, /column "v": .*18 decimals/],
    ['id,v\na,9223372036854775807\nb,1', V, /in\.csv: A sum .* supported range/],
    ['id,v\na,1\n\na,2', V, /in\.csv, line 4: The same id is in line 2/],
    ['id,v\na,"x\r\ny"\n1.2E+11,z', '--key id', /line 4, column "id": .*spreadsheet/],
    ['id,v\na,1\nb,"x\nc,2\n', '--key id', /line 3, column 2: .*never closed/],
    ['id,v\na,1\nb,5" disk\n', '--key id', /line 3, column 2: .*out of place/],
    ['id\n4294967296', '--ids uint32', /line 2, column "id": .*0 to 4294967295/],
    ['id\n-1', '--ids uint32', /line 2/],
    ['id\n1.000', '--ids uint32', /line 2/],
    ['id\n1.5', '--ids uint32', /line 2/],
    ['id\nn/a', '--normalize email', /line 2.*not an email/],
    ['id\n12', '--normalize phone', /line 2.*not a phone/],
    ['id\n12', '--normalize phone --region XX', /Unknown region/],
    ['id,v\na,1', '', /line 1: Choose .* --key.*"id", "v"/],
    ['Title\nid;v\na;1\nb;2', '', /line 2: Choose/],
    ['who,kind\nann@example.org,email', '--key email', /no column "email"/],
    ['id,ID\na,b', '--key id', /Two columns/],
    ['2024\nann\nbo', '', /line 1: .*--no-header/],
    ['a;1,5\nb;2,5', '--no-header --key 1', /--delimiter/],
    [`${'\n'.repeat(100)}id\na`, '', /line 101: .*--skip-lines/],
    ['id,v\na,toolong', '--key id --label v --label-bytes 4', /line 2: .*7 bytes/],
    ['id\na', '--label-bytes 4', /needs --label/],
    ['id,v\na,1', `${V} --format list`, /--format table/],
    ['id,v\na,1', '--key id --format list', /looks like a table/],
    [
      Buffer.concat([Buffer.from('id\né\n'), Buffer.from('é', 'latin1')]),
      '',
      /line 3: .*--encoding/,
    ],
    [Buffer.from('id\né', 'latin1'), '--encoding utf-8', /line 2/],
    ['id\na', '--encoding klingon', /Unknown encoding/],
    ['PK\x03\x04', '', /spreadsheet/],
  ])('%j %s', async (content, args, message) => {
    const error = await server(content, args).catch((error) => error);
    expect(error).toBeInstanceOf(PepsiError);
    expect(error.message).toMatch(message);
  });

  it('for a file that is missing', async () => {
    await expect(readServerSet(join(directory, 'no.csv'), {}, () => {})).rejects.toThrow(
      /no such file/,
    );
  });

  it('for any jumble of CSV, if it is refused at all', async () => {
    const unit = fc.constantFrom('id', 'v', '\n', '\n', ...',,;"\r\t 1.é\uFEFF');
    const args = fc.constantFrom('', V, '--key id', '--no-header', '--no-header --key 1 --value 2');
    await fc.assert(
      fc.asyncProperty(
        fc.string({ unit, maxLength: 20, size: 'max' }),
        args,
        async (content, args) => {
          await server(content, args).catch((error) => expect(error).toBeInstanceOf(PepsiError));
        },
      ),
      { numRuns: 200 },
    );
  });
});

describe('writing CSV', () => {
  it.each([
    ['=1+1', "'=1+1"],
    ['@SUM(A1)', "'@SUM(A1)"],
    ['-1+cmd', "'-1+cmd"],
    [' =1', "' =1"],
    ['a;=1', '"a;=1"'],
    ['-5.00', '-5.00'],
    ['<b>x</b>', '<b>x</b>'],
  ])('writes %j as %j', (text, cell) => expect(csvCell(text)).toBe(cell));

  it('keeps any other text as it is', () => {
    const cell = fc.string({ unit: fc.constantFrom(...',"\n é') }).map((text) => `a${text}`);
    fc.assert(
      fc.property(fc.array(cell, { minLength: 1 }), (cells) => {
        expect(parse(csvRow(cells))).toEqual([cells]);
      }),
    );
  });
});
