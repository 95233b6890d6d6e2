import { createHash } from 'node:crypto';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { checkServerSet } from '#core';
import { createServerSet, formatDecimal, labelAt, parseDecimal } from 'pepsi-psi/core';
import { ServerSetBuilder, ServerSetEditor, splitLabelList } from 'pepsi-psi/core';

const refusal = (code, message = /./) =>
  expect.objectContaining({ code, message: expect.stringMatching(message) });
const text = (bytes) => new TextDecoder().decode(bytes);
const MAX = 2n ** 63n - 1n;

/** A uint32 set with labels and one column, as [id, labels, hundredths]. */
const rowsOf = ({ keys, labels, values: [{ values, decimals }] }) =>
  Array.from(keys, (id, row) => {
    const label = labelAt(labels, row);
    const hundredths = values[row] * 10n ** BigInt(2 - decimals);
    return [id, (labels.lists ? splitLabelList(label) : [label]).map(text), hundredths];
  });

const HUNDREDTHS = { '0': 0n, '1': 100n, '1.0': 100n, '-0.25': -25n, '19.9': 1990n };

/** The policies in plain words. Returns undefined if the items must be refused. */
function model(items, policy, start = []) {
  const rows = new Map(start.map(([id, ...rest]) => [id, rest]));
  for (const { id, label, value } of items) {
    const units = HUNDREDTHS[value];
    const [labels, earlier] = rows.get(id) ?? [];
    if (!labels || policy === 'last') rows.set(id, [[label], units]);
    else if (policy === 'add' && labels[0] === label) rows.set(id, [labels, earlier + units]);
    else if (policy === 'keep-labels' && earlier === units) {
      rows.set(id, [[...labels, label], units]);
    } else if (policy !== 'first') return undefined;
  }
  return [...rows].map(([id, rest]) => [id, ...rest]);
}

const anyId = fc.oneof(fc.nat(12), fc.constant(2 ** 32 - 1));
const anyItem = fc.record({
  id: anyId,
  label: fc.constantFrom('', '', '', 'x', '🙂\0'),
  value: fc.constantFrom('1', '1.0', ...Object.keys(HUNDREDTHS)),
});
const anyPolicy = fc.constantFrom('refuse', 'first', 'last', 'add', 'keep-labels');
const SHAPE = { ids: 'uint32', labelBytes: 128, values: ['value'] };

describe('decimals', () => {
  it('are read back as they were written', () => {
    fc.assert(
      fc.property(fc.bigInt(), fc.nat(18), (units, decimals) => {
        expect(parseDecimal(formatDecimal(units, decimals))).toEqual({ units, decimals });
      }),
    );
    expect(formatDecimal(-5n, 2)).toBe('-0.05');
    expect(parseDecimal('+.50')).toEqual({ units: 50n, decimals: 2 });
  });

  it.each([
    '',
    '.',
    '-',
    '1e3',
    '1,5',
    ' 1',
    '0x10',
    `0.${'1'.repeat(19)}`,
    0.1,
    2 ** 53,
    NaN,
    null,
  ])('exclude %j', (value) => expect(() => parseDecimal(value)).toThrow(refusal('INVALID_INPUT')));
});

describe('building a set', () => {
  it('follows each policy for duplicates', () => {
    fc.assert(
      fc.property(fc.array(anyItem, { maxLength: 8 }), anyPolicy, (items, duplicates) => {
        const build = () => createServerSet(items, { ...SHAPE, duplicates });
        const expected = model(items, duplicates);
        if (expected) expect(rowsOf(build())).toEqual(expected);
        else expect(build).toThrow(refusal('INVALID_INPUT', /same id/));
      }),
      { numRuns: 500 },
    );
  });

  it('keeps each bare id once while its table grows', () => {
    const ids = Array.from({ length: 20_000 }, (_, at) => ((at % 7001) << 16) >>> 0);
    expect([...createServerSet(ids, { ids: 'uint32' }).keys]).toEqual([...new Set(ids)]);
  });

  it('keys a text id by its SHA-256 digest', () => {
    const ids = ['é', '', '€'.repeat(256), '€'.repeat(257), '🙂'.repeat(300)];
    const digests = ids.map((id) => createHash('sha256').update(id).digest().subarray(0, 16));
    expect(Buffer.from(createServerSet([...ids, 'é']).keys.buffer)).toEqual(Buffer.concat(digests));
  });

  it('names both places of a conflict, and carries on after it', () => {
    const builder = new ServerSetBuilder().add({ id: 'a', label: 'x' }, 2);
    expect(() => builder.add({ id: 'a', label: 'y' }, 9)).toThrow(/^line 9: .* line 2,/);
    expect(() => builder.add({ id: 'b', label: 'y'.repeat(8193) })).toThrow(/^item 3: .*8192/);
    const { size, labels } = builder
      .add({ id: 'a', label: 'x' })
      .add({ id: 'c', label: 'z' })
      .build();
    expect([size, text(labels.bytes)]).toEqual([2, 'xz']);
  });

  it.each([
    [0, 16],
    [16, 16],
    [1025, 1040],
    [8192, 8192],
  ])('pads a label of %i bytes to %i', (length, limit) => {
    const label = new Uint8Array(length).fill(7, 0, 1);
    const { labels } = createServerSet([{ id: 'a', label }]);
    expect([labels.limit, labelAt(labels, 0)]).toEqual([limit, label]);
  });

  it('gives an empty set its declared columns', () => {
    const set = createServerSet([], { labels: true, values: ['a', { name: 'b', decimals: 2 }] });
    expect(set).toMatchObject({
      labels: { limit: 16 },
      values: [{ decimals: 0 }, { decimals: 2 }],
    });
  });

  it('allows every sum up to the ends of 64 signed bits, and no more', () => {
    const column = (...values) =>
      createServerSet(values.map((value, id) => ({ id: `${id}`, value })));
    expect([...column(MAX - 1n, 1, -MAX, -1).values[0].values]).toEqual([MAX - 1n, 1n, -MAX, -1n]);
    for (const values of [[MAX, -5, 1], [-MAX, -2], [MAX + 1n], [2n ** 64n + 1n], [MAX, '-0.1']]) {
      expect(() => column(...values)).toThrow(refusal('INVALID_INPUT', /supported range/));
    }
  });

  it('never rounds a value', () => {
    const build = (value) =>
      createServerSet([{ id: 'a', value }], { values: [{ name: 'value', decimals: 1 }] });
    expect(build('1.500').values[0].values[0]).toBe(15n);
    expect(() => build('1.55')).toThrow(/needs more/);
  });

  it.each([
    ['a string of items', 'abc'],
    ['a number as a text id', [1]],
    ['a missing label', [{ id: 'a', label: '' }, 'b']],
    ['a late label', ['a', { id: 'b', label: '' }]],
    [
      'another column',
      [
        { id: 'a', value: 1 },
        { id: 'b', values: { price: 1 } },
      ],
    ],
    ['a misspelt field', [{ id: 'a', lable: 'x' }]],
    ['half a character', [{ id: 'a', label: '\ud800' }]],
    ['null', [null]],
  ])('refuses %s', (_, items) => {
    expect(() => createServerSet(items)).toThrow(refusal('INVALID_INPUT'));
  });

  it.each([
    { id: 'text' },
    { ids: 'int' },
    { duplicates: 'sum' },
    { labelBytes: 0 },
    { values: ['a', 'a'] },
    { annotations: { a: 1 } },
    { labels: false, labelBytes: 8 },
  ])('refuses the options %j', (options) =>
    expect(() => createServerSet([], options)).toThrow(refusal('INVALID_OPTION')),
  );
});

describe('editing a set', () => {
  it('removes, then adds under the same policies, and leaves the old set alone', () => {
    const distinct = fc.uniqueArray(anyItem, { selector: ({ id }) => id });
    const additions = fc.array(anyItem, { maxLength: 5 });
    fc.assert(
      fc.property(
        distinct,
        fc.array(anyId),
        additions,
        anyPolicy,
        (old, remove, add, duplicates) => {
          const base = createServerSet(old, { ...SHAPE, duplicates });
          const editor = new ServerSetEditor(base, { duplicates });
          remove.forEach((id) => editor.remove(id));
          const kept = model(old, duplicates).filter(([id]) => !remove.includes(id));
          const expected = model(add, duplicates, kept);
          const addAll = () => add.forEach((item) => editor.add(item));
          if (!expected) return void expect(addAll).toThrow(/same id/);
          addAll();
          const set = editor.build();
          checkServerSet(set);
          expect(rowsOf(set)).toEqual(expected);
          expect(rowsOf(base)).toEqual(model(old, duplicates));
          expect(editor.counts).toEqual({
            added: expected.length - kept.length,
            repeated: kept.filter(([id]) => add.some((item) => item.id === id)).length,
            removed: old.length - kept.length,
            absent: new Set(remove).size - (old.length - kept.length),
          });
        },
      ),
      { numRuns: 500 },
    );
  });

  it('changes the public label limit only on request', () => {
    const base = createServerSet([{ id: 'a', label: 'four' }]);
    const long = { id: 'b', label: 'x'.repeat(17) };
    expect(() => new ServerSetEditor(base).add(long)).toThrow(/limit is 16/);
    expect(new ServerSetEditor(base, { labelBytes: 20 }).add(long).build().labels.limit).toBe(20);
    expect(() => new ServerSetEditor(base, { labelBytes: 3 }).build()).toThrow(/4 bytes/);
  });

  it('checks the range of sums over old and new values together', () => {
    const base = createServerSet([{ id: 'a', value: MAX }]);
    for (const value of [1, '-0.5']) {
      expect(() => new ServerSetEditor(base).add({ id: 'b', value }).build()).toThrow(/range/);
    }
  });

  it('refuses a removal after an addition, and a change to or from lists', () => {
    const base = createServerSet([{ id: 'a', label: '' }]);
    const lists = createServerSet([], { duplicates: 'keep-labels' });
    expect(() => new ServerSetEditor(base).add({ id: 'b', label: '' }).remove('b')).toThrow(
      /before/,
    );
    expect(() => new ServerSetEditor(base, { duplicates: 'keep-labels' })).toThrow(/first built/);
    expect(() => new ServerSetEditor(lists, { duplicates: 'last' })).toThrow(/every label/);
  });
});

it.each([[[1]], [[2, 0, 65]], [[0, 0, 0]]])('refuses the cut list of labels %j', (bytes) => {
  expect(() => splitLabelList(Uint8Array.from(bytes))).toThrow(refusal('MALFORMED_MESSAGE'));
});
