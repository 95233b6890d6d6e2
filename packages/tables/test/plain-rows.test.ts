// The short cut for plain CSV, against the parser that it stands in for.
import { parse } from 'csv-parse/sync';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { plainRows } from '../src/text/plain-rows.js';
import { parserOptions, tableRows } from '../src/text/rows.js';

const COMMA = 0x2c;
const dialect = { delimiter: ',', quotes: true, padding: 'none' };

test('whatever it reads, the parser reads alike', () => {
  const unit = fc.constantFrom('a', 'é', '😀', ' ', ',', ',', '"', '"b,c"', '\n', '\r', '\r\n');
  let read = 0;
  const property = fc.property(fc.string({ unit }), fc.boolean(), (text, quotes) => {
    const rows = plainRows({ line: 7, text }, COMMA, quotes);
    if (rows === undefined) return;
    read++;
    const expected = parse(text, parserOptions({ ...dialect, quotes }));
    expect(rows).toEqual(expected.map((cells, at) => ({ line: 7 + at, cells })));
  });
  fc.assert(property, { numRuns: 3000 });
  expect(read).toBeGreaterThan(1500);
});

test('the parser takes over in the middle of a file, and keeps the count of lines', async () => {
  const blocks = [
    { line: 1, text: 'a,"b,c"\n' },
    { line: 2, text: 'd,"e\n' },
    { line: 3, text: 'f,g\n' },
    { line: 4, text: 'h"\ni,j\n' },
    { line: 6, text: 'k"l\n' },
  ];
  const rows = [];
  const reading = async () => {
    for await (const batch of tableRows('f.csv', blocks, dialect)) rows.push(...batch);
  };
  await expect(reading()).rejects.toThrow(/line 6.*out of place/);
  expect(rows).toEqual([
    { line: 1, cells: ['a', 'b,c'] },
    { line: 2, cells: ['d', 'e\nf,g\nh'] },
    { line: 5, cells: ['i', 'j'] },
  ]);
});
