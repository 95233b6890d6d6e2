// Rows that match on either of two keys, against their definition in the clear.
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { createMock } from 'pepsi-psi/backend-mock';
import { simd } from 'pepsi-psi/backend-simd';
import * as circuits from 'pepsi-psi/circuits';
import { createPlan, createServer, createServerSet } from 'pepsi-psi/core';
import { formatDecimal, labelAt, mapResult, ServerSetEditor, splitLabelList } from 'pepsi-psi/core';
import { createIdFormat, eitherKey } from 'pepsi-psi/ids';
import { intersection } from 'pepsi-psi/intersection';
import { kthMatch } from 'pepsi-psi/kth-match';
import { labels } from 'pepsi-psi/labels';
import { createOprfKey, sealSet } from 'pepsi-psi/oprf';
import { openSet, saveItems, saveSet, updateSet } from 'pepsi-psi/store';
import { describe, expect, onTestFinished, test } from 'vitest';
import { distinguish } from '../src/leaks/distinguish.js';
import { open, packed, refusal, run } from './session.js';
import { SLOW } from '../../../test/fixtures/slow.js';

const { cardinality, sum } = circuits;
const FORMAT = createIdFormat({ eitherKey: true });
const SHAPE = { ...FORMAT, labelBytes: 48, values: [{ name: 'value', decimals: 2 }] };
const text = (label) => new TextDecoder().decode(label);

// Both columns draw on the same few keys, so rows share them, and a mix-up of the columns would show.
const key = fc.constantFrom('a', 'b', 'c', 'ab', 'bc', null);
const keys = fc.record({ a: key, b: key });
const idOf = ({ a, b }) => eitherKey(a, b);
const row = fc
  .tuple(keys, fc.bigInt(-(2n ** 50n), 2n ** 50n), fc.constantFrom('', 'x', 'y', 'z'))
  .map(([own, cents, label]) => ({ ...own, cents, label }));
const serverRows = fc.uniqueArray(row, { selector: idOf, maxLength: 10, size: 'max' });
const itemOf = (own) => ({ id: idOf(own), label: own.label, value: formatDecimal(own.cents, 2) });

const sameFirst = (x, y) => x.a !== null && x.a === y.a;
const sameSecond = (x, y) => x.b !== null && x.b === y.b;
const sharesKey = (x, y) => sameFirst(x, y) || sameSecond(x, y);

/** How a server's row is matched by a client's rows. */
function kindOf(own, asked) {
  if (asked.some((each) => sameFirst(own, each) && sameSecond(own, each))) return 'one row';
  const [first, second] = [sameFirst, sameSecond].map((same) => asked.some((x) => same(own, x)));
  return first && second ? 'two rows' : first ? 'first' : second ? 'second' : 'none';
}
const TIMES = { none: 0, first: 1, second: 1, 'one row': 1, 'two rows': 2 };
const timesOf = (own, asked) => TIMES[kindOf(own, asked)];
const distinct = (rows) => [...new Map(rows.map((each) => [idOf(each), each])).values()];

const DEFINITIONS = {
  intersection: {
    fn: intersection,
    expected: (rows, asked) =>
      distinct(asked)
        .filter((each) => rows.some((own) => sharesKey(own, each)))
        .map(idOf),
  },
  labels: {
    fn: labels,
    shown: (result) => result.map(({ id, label }) => id + text(label)).sort(),
    expected: (rows, asked) =>
      distinct(asked)
        .flatMap((each) =>
          rows.filter((own) => sharesKey(own, each)).map(({ label }) => idOf(each) + label),
        )
        .sort(),
  },
  cardinality: {
    fn: cardinality,
    expected: (rows, asked) => rows.reduce((count, own) => count + timesOf(own, asked), 0),
  },
  sum: {
    fn: sum,
    expected: (rows, asked) => ({
      value: formatDecimal(
        rows.reduce((total, own) => total + own.cents * BigInt(timesOf(own, asked)), 0n),
        2,
      ),
    }),
  },
};

/** Answers queries on any set of one shape, under one plan. */
async function session(fn, options) {
  const { client, server } = await open(fn, [], {
    setOptions: SHAPE,
    serverSize: 32,
    clientSize: 16,
    ...options,
  });
  const { backend = packed } = options;
  const fixed = { backend, function: fn, allowInsecureBackend: true, onWarning() {} };
  const serve = (rows) => {
    const set = createServerSet(rows.map(itemOf), SHAPE);
    return createServer({ ...fixed, plan: server.publishedPlan, set });
  };
  async function ask(rows, asked) {
    const query = await client.query(asked.map(idOf));
    return query.decode(await (await serve(rows)).respond(query.request));
  }
  return { client, serve, ask };
}

const CONSTANT_WEIGHT = { pins: { hammingWeight: 16 } };
const parse = (rows) =>
  rows.split(' ').map((each, at) => {
    const [a, b, cents = 10 ** at] = each.split(',').map((cell) => cell || null);
    return { a, b, cents: BigInt(cents), label: `row ${at}` };
  });

describe('results equal the definition', () => {
  test.for([
    ['intersection', 'interpolation', { matcher: 'interpolation' }],
    ['intersection', 'constant-weight', CONSTANT_WEIGHT],
    ['labels', 'interpolation', { matcher: 'interpolation' }],
    ['labels', 'constant-weight', CONSTANT_WEIGHT],
    ['cardinality', 'constant-weight', CONSTANT_WEIGHT],
    ['sum', 'constant-weight', CONSTANT_WEIGHT],
  ])('of %s by %s', async ([name, , options]) => {
    const { fn, expected, shown = (result) => result } = DEFINITIONS[name];
    const { ask } = await session(fn, options);
    const seen = new Set();
    await fc.assert(
      fc.asyncProperty(serverRows, fc.array(keys, { maxLength: 5 }), async (rows, asked) => {
        for (const own of rows) {
          seen.add(kindOf(own, asked));
          if (timesOf(own, asked) === 0) continue;
          if (rows.some((other) => other !== own && sharesKey(own, other))) seen.add('shared');
          if (own.a === null || own.b === null) seen.add('missing');
        }
        expect(shown(await ask(rows, asked))).toEqual(expected(rows, asked));
      }),
      { numRuns: SLOW ? 500 : 20, seed: 2, unbiased: true },
    );
    expect(seen).toEqual(new Set([...Object.keys(TIMES), 'shared', 'missing']));
  });

  test.for(Object.keys(DEFINITIONS))('of %s on simd', { tags: 'long' }, async (name) => {
    const { fn, expected, shown = (result) => result } = DEFINITIONS[name];
    const [rows, asked] = [parse('a,1 b,2 c,3 d,4 d, e,5 ,'), parse('a,1 b, ,3 d,9 x,4 ,')];
    const { ask } = await session(fn, { backend: simd });
    expect(shown(await ask(rows, asked))).toEqual(expected(rows, asked));
  });

  test('with each key under its own normalizer, and rows named as they were written', async () => {
    const setOptions = createIdFormat({ eitherKey: true, normalize: ['email', 'phone'] });
    const rows = [eitherKey('ANN@example.org', ' '), eitherKey(undefined, '(202) 555-0178')];
    const asked = [
      eitherKey('Ann <ann@example.org>', null),
      eitherKey('bo@example.org', '+1 202 555 0178'),
      eitherKey('ann@example.org', ''),
      eitherKey('cy@example.org', null),
    ];
    const { client, server } = await open(intersection, rows, { setOptions });
    const query = await client.query(asked);
    const resumed = await client.resume(await query.save());
    expect(await resumed.decode(await server.respond(query.request))).toEqual(asked.slice(0, 2));
  });
});

describe('an update', () => {
  /** A set's content, in no order. */
  const contentOf = (set) =>
    Array.from({ length: set.size }, (_, at) =>
      [
        set.keys.subarray(4 * at, 4 * at + 4),
        set.values.map(({ values }) => values[at]),
        splitLabelList(labelAt(set.labels, at)).map(text).sort(),
      ].join(' | '),
    ).sort();
  const SETTLE = {
    first: (old) => old,
    last: (_, next) => next,
    add: (old, next) => ({ ...old, cents: old.cents + next.cents }),
  };
  const edits = fc.record({
    rows: serverRows,
    remove: fc.array(keys, { maxLength: 12, size: 'max' }),
    add: fc.array(row, { maxLength: 6 }),
    duplicates: fc.constantFrom(...Object.keys(SETTLE)),
  });

  /** Expects `update` to give the set that the rows left over would. */
  const agrees = (numRuns, update) =>
    fc.assert(
      fc.asyncProperty(edits, async ({ rows, remove, add, duplicates }) => {
        const left = new Map(rows.map((own) => [idOf(own), own]));
        for (const each of remove) left.delete(idOf(each));
        const items = add.map((given) => {
          const old = left.get(idOf(given));
          const next = old && duplicates === 'add' ? { ...given, label: old.label } : given;
          left.set(idOf(next), old ? SETTLE[duplicates](old, next) : next);
          return itemOf(next);
        });
        const changes = { remove: remove.map(idOf), add: items };
        const updated = await update(rows.map(itemOf), changes, { duplicates });
        const rebuilt = createServerSet([...left.values()].map(itemOf), SHAPE);
        expect(contentOf(updated)).toEqual(contentOf(rebuilt));
        expect(updated.annotations).toEqual(rebuilt.annotations);
      }),
      { numRuns, unbiased: true },
    );

  function scratchPath() {
    const folder = mkdtempSync(join(tmpdir(), 'pepsi-either-'));
    onTestFinished(() => rmSync(folder, { recursive: true }));
    return join(folder, 'set');
  }

  test('in memory gives the set of the rows that are left', () =>
    agrees(100, (items, { remove, add }, options) => {
      const editor = new ServerSetEditor(createServerSet(items, SHAPE), options);
      for (const id of remove) editor.remove(id);
      for (const item of add) editor.add(item);
      return editor.build();
    }));

  test('of a stored set does too', () => {
    const path = scratchPath();
    return agrees(15, async (items, changes, options) => {
      await saveItems(path, (sink) => items.forEach((item) => sink.add(item)), SHAPE);
      await updateSet(path, changes, options);
      return (await openSet(path)).set;
    });
  });

  test("counts rows, and keeps a row's list of labels and a column's finer decimals", async () => {
    const path = scratchPath();
    const options = { ...FORMAT, duplicates: 'keep-labels', labelBytes: 16 };
    const item = (a, b, label, value) => ({ id: eitherKey(a, b), label, value });
    const kept = [item('a', '1', 'x', 1), item('a', '1', 'y', 1), item('b', '1', 'x', 2)];
    const add = [item('a', '1', 'z', 1), item('b', '2', 'w', '0.5')];
    await saveSet(path, createServerSet([...kept, item('a', null, 'x', 4)], options));
    const remove = [eitherKey('a', null), eitherKey('b', null)];
    expect(await updateSet(path, { remove, add })).toMatchObject({
      added: 1,
      repeated: 1,
      removed: 1,
      absent: 1,
    });
    const rebuilt = createServerSet([...kept, ...add], options);
    expect(contentOf((await openSet(path)).set)).toEqual(contentOf(rebuilt));
    // Releases 0.1 and 0.2 read up to versions 1 and 2.
    expect(readFileSync(path).readUInt32LE(8)).toBe(3);
  });
});

describe('the leak check', () => {
  const asked = parse('a,1 b,2 c,');
  // Two rows match in each, and their values add up to 30.
  const SETS = {
    'first keys': 'a,8,10 b,9,20',
    'second keys': 'x,1,10 y,2,20',
    'both keys': 'a,1,10 b,2,20 z,9,5',
    'one shared key': 'c,8,-10 c,,40',
    'one row by two': 'a,2,15',
  };
  const ONE_ROW = 'a,1,30';

  /** What tells the first set from each other one, if anything does. */
  async function differences(fn, sets) {
    const { client, serve } = await session(fn, {
      backend: createMock({ slots: 64 }),
      serverSize: 16,
      clientSize: 8,
      insecureSkipCodewordCheck: true,
      pins: { hammingWeight: 12, segments: 2, bins: 256 },
    });
    const query = await client.query(asked.map(idOf));
    const samples = [];
    for (const rows of sets) {
      const [server, views] = [await serve(parse(rows)), []];
      while (views.length < 64) {
        views.push(await query.decrypt(await server.respond(query.request)));
      }
      samples.push(views);
    }
    const [first, ...others] = samples;
    const moduli = first[0].map(() => client.plan.plaintextModulus);
    return others.flatMap((views) => distinguish(first, views, moduli) ?? []);
  }

  test('finds nothing of the keys in a count', { tags: 'long' }, async () => {
    expect(await differences(cardinality, Object.values(SETS))).toEqual([]);
  });

  test('finds nothing of the keys, nor the count, in a sum', { tags: 'long' }, async () => {
    expect(await differences(sum, [...Object.values(SETS), ONE_ROW])).toEqual([]);
  });

  test('does find the key in an intersection', { tags: 'long' }, async () => {
    const sets = [SETS['first keys'], SETS['second keys']];
    expect(await differences(intersection, sets)).toHaveLength(1);
  });

  test("a count's plan names none of the value columns", async () => {
    const { client } = await session(cardinality, CONSTANT_WEIGHT);
    expect(client.plan.values.map(({ name }) => name)).toEqual(['pepsi-psi/weight']);
  });
});

describe('what is refused', () => {
  const items = parse('a,1 a,2').map(itemOf);
  const set = createServerSet(items, FORMAT);
  const { annotations, values } = set;
  const planning = (fn, more?) => () =>
    createPlan({ backend: packed, function: fn, serverSize: 8, annotations, values, ...more });

  test('any other function, even one that is made of the four', () => {
    const { statistics, threshold, dpCardinality, innerProduct, shares, gateOnCount } = circuits;
    const derived = [{ ...sum }, gateOnCount(intersection), mapResult(cardinality, Boolean)];
    const others = [statistics, threshold, dpCardinality, innerProduct, shares, kthMatch];
    for (const fn of [...others, ...derived]) {
      expect(planning(fn)).toThrow(refusal('UNSUPPORTED', /none of them/));
    }
  });

  test('minMatches, a count by interpolation, and the formats of earlier releases', () => {
    for (const [fn, choices, message] of [
      [sum, { options: { minMatches: 2 } }, /no minMatches/],
      [cardinality, { matcher: 'interpolation' }, /cannot count/],
      [cardinality, { formatVersion: 2 }, /format version 3/],
      [intersection, { formatVersion: 1 }, /format version 3/],
    ]) {
      expect(planning(fn, choices)).toThrow(refusal('UNSUPPORTED', message));
    }
  });

  test('a sum without values, the PRF, and a set that has lost its annotations', async () => {
    await expect(run(sum, [eitherKey('a', '1')], [], { setOptions: FORMAT })).rejects.toEqual(
      refusal('INVALID_INPUT', /needs a set with values/),
    );
    await expect(sealSet(set, await createOprfKey())).rejects.toEqual(
      refusal('UNSUPPORTED', /either key/),
    );
    await expect(saveSet('unused', { ...set, annotations: {} })).rejects.toEqual(
      refusal('INVALID_INPUT', /annotations that it was built with/),
    );
  });

  test('a plain id, a key that its normalizer refuses, and too many rows', async () => {
    const setOptions = createIdFormat({ eitherKey: true, normalize: ['email', 'default'] });
    const { ask } = await open(intersection, [], { setOptions, clientSize: 3 });
    for (const [id, message] of [
      ['ann@example.org', /eitherKey\(first, second\)/],
      ['["ann@example.org",null]', /eitherKey\(first, second\)/],
      [eitherKey('NULL', '1'), /"NULL"/],
    ]) {
      expect(() => createServerSet([id], setOptions)).toThrow(refusal('INVALID_INPUT', message));
      await expect(ask([id])).rejects.toEqual(refusal('INVALID_INPUT', message));
    }
    await expect(
      ask([eitherKey('a@example.org', '1'), eitherKey('b@example.org', '2')]),
    ).rejects.toEqual(refusal('LIMIT_EXCEEDED', /these rows make 4/));
  });

  test('a repeated row with values, and shared labels beyond the limit', () => {
    expect(() => createServerSet([...items, items[0]], FORMAT)).toThrow(/same id is in item 1/);
    expect(() => createServerSet(items, { ...FORMAT, labelBytes: 8 })).toThrow(/one has 2/);
  });
});
