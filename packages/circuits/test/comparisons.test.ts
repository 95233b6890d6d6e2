import fc from 'fast-check';
import { createMock } from 'pepsi-psi/backend-mock';
import { seal } from 'pepsi-psi/backend-seal';
import { simd } from 'pepsi-psi/backend-simd';
import * as circuits from 'pepsi-psi/circuits';
import { combine, createPlan } from 'pepsi-psi/core';
import { describe, expect, test } from 'vitest';
import { narrow, open, packed, refusal, run } from '../../testing/test/session.js';
import { leaveToSlowRun, SLOW } from '../../../test/fixtures/slow.js';

const { addConstant, idInputs, not, subtract } = circuits;
const WIDTHS = Array.from({ length: 32 }, (_, at) => at + 1);

const RELATIONS = {
  lessThan: (x, y) => x < y,
  lessOrEqual: (x, y) => x <= y,
  greaterThan: (x, y) => x > y,
  greaterOrEqual: (x, y) => x >= y,
  equalTo: (x, y) => x === y,
};

/** For each id, the answer of each named comparison, as 0 or 1. It hides nothing. */
function comparing(field, names, change = (encoded) => encoded) {
  const inputs = idInputs({ x: field });
  return {
    name: 'comparing',
    reads: ['values'],
    encode: (context) => change(inputs.encode(context, { x: context.input }), context),
    batch: (context) =>
      names.map((name) =>
        context.circuit.multiply(
          context.match,
          circuits[name](context, inputs.read(context).x, 'value'),
        ),
      ),
    finish: ({ totals }) => totals.flat(),
    decode: (outputs, { items }) =>
      items.map(({ table, slot }) =>
        names.map((_, at) => outputs[table * names.length + at][slot]),
      ),
  };
}

/** Pairs of a client's and an entry's value: the extremes, their neighbours, and near and far ones. */
function pairsOf(bits, gap = 0) {
  const most = 2 ** bits - 1;
  const any = fc.integer({ min: 0, max: most });
  const around = (x) => [...new Set([x - 1, x, x + 1, x + gap, x + gap + 1])].map((y) => [x, y]);
  const flipped = fc.tuple(any, fc.nat(bits - 1)).map(([x, bit]) => [x, (x ^ (1 << bit)) >>> 0]);
  return fc
    .tuple(any, fc.array(fc.oneof(fc.tuple(any, any), flipped), { minLength: 8, maxLength: 8 }))
    .map(([x, others]) => [
      ...[0, most, x].flatMap(around),
      ...others,
      [0, most],
      [most, 0],
      [x, 2 ** 50],
      [x, -(2 ** 50)],
    ]);
}

async function agrees(field, relations, pairs, options) {
  const ids = Array.from({ length: pairs.length + 1 }, (_, id) => id);
  const items = pairs.map(([, value], at) => ({ id: ids[at], value }));
  const input = [...pairs.map(([x]) => x), 0];
  const result = await run(comparing(field, Object.keys(relations)), items, ids, {
    clientSize: 32,
    setOptions: { ids: 'uint32' },
    input,
    ...options,
  });
  const tests = Object.values(relations);
  expect(result).toEqual([
    ...pairs.map(([x, y]) => tests.map((holds) => Number(holds(x, y)))),
    tests.map(() => 0),
  ]);
}

const inWindow = (window) => ({ within: (x, y) => x < y && y <= x + window });

describe('on the mock', () => {
  const layouts = fc.constantFrom(
    ...(SLOW ? [1, 2, 4, 16, 64] : [1, 2, 4]).map((segments) => ({
      backend: packed,
      pins: { segments, hammingWeight: 16 },
    })),
    { backend: narrow, pins: { segments: 4, hammingWeight: 16 } },
  );
  const runs = (seed) => ({ seed, numRuns: SLOW ? 4 : 1, endOnFailure: true });

  test.for(WIDTHS)('every comparison is right at %i bits', { tags: 'long' }, (bits) =>
    fc.assert(
      fc.asyncProperty(pairsOf(bits), layouts, (pairs, layout) =>
        agrees(bits, RELATIONS, pairs, layout),
      ),
      { ...runs(bits), unbiased: true },
    ),
  );

  test.for(SLOW ? WIDTHS : [1, 2, 3, 9, 17, 25, 32])(
    'a window is right at %i bits',
    { tags: 'long' },
    (bits) => {
      const windows = fc.oneof(
        fc.constantFrom(1, 2, 2 ** bits),
        fc.nat(bits).chain((size) => fc.integer({ min: 1, max: 2 ** size })),
      );
      const cases = windows.chain((window) => fc.tuple(fc.constant(window), pairsOf(bits, window)));
      return fc.assert(
        fc.asyncProperty(cases, layouts, ([window, pairs], layout) =>
          agrees({ bits, window }, inWindow(window), pairs, layout),
        ),
        { ...runs(bits), unbiased: true },
      );
    },
  );
});

describe.each([simd, seal])('on $name', (backend) => {
  const options = {
    backend,
    circuitPrivacy: false,
    insecureSkipCodewordCheck: true,
    pins: { hammingWeight: 8 },
  };

  test.for(WIDTHS)('the comparisons are right at %i bits', { tags: 'long' }, (bits, { skip }) => {
    leaveToSlowRun(skip, backend === simd && bits === 5);
    // The other three are these with the entry's value moved by one, or the answer negated.
    const { lessThan, equalTo } = RELATIONS;
    const [pairs] = fc.sample(pairsOf(bits), { seed: bits, numRuns: 1, unbiased: true });
    return agrees(bits, { lessThan, equalTo }, pairs, options);
  });

  test('a window is right', { tags: 'long' }, ({ skip }) => {
    leaveToSlowRun(skip);
    const [pairs] = fc.sample(pairsOf(32, 604_800), { seed: 1, numRuns: 1, unbiased: true });
    return agrees({ bits: 32, window: 604_800 }, inWindow(604_800), pairs, {
      ...options,
      circuitPrivacy: true,
      insecureSkipCodewordCheck: false,
    });
  });
});

describe('inputs for each id', () => {
  const items = [
    { id: 'a', value: 5 },
    { id: 'b', value: 5 },
  ];
  const pins = { segments: 4, hammingWeight: 16 };
  const less = comparing(8, ['lessThan']);

  test('share ciphertexts, as many to each as there are segments', () => {
    const requestOf = (fields) => {
      const inputs = idInputs(fields);
      const fn = {
        name: 'reader',
        batch: (context) => (inputs.read(context), [context.match]),
        finish: () => [],
        decode() {},
      };
      const { bytes, tables, slots } = createPlan({
        backend: createMock({ slots: 1024 }),
        function: fn,
        clientSize: 2,
        serverSize: 2,
        pins: { ...pins, segments: 16 },
        circuitPrivacy: false,
      });
      return bytes.request / tables / (4 * slots + 32);
    };
    const flags = Object.fromEntries(WIDTHS.slice(0, 16).map((at) => [`flag ${at}`, 1]));
    expect(requestOf(flags) - requestOf({})).toBeCloseTo(1);
    expect(requestOf({ time: 32 }) - requestOf({})).toBeCloseTo(8);
  });

  test('keep fields and parts apart, over several tables', async () => {
    const inputs = idInputs({ flag: 1, low: 5, wide: 20, high: 6 });
    const several = {
      ...less,
      encode: (context) =>
        inputs.encode(context, { flag: [1, 0], low: [4, 5], wide: ['5', 4n], high: [63, 0] }),
      batch(context) {
        const { circuit, match } = context;
        const { flag, ...numbers } = inputs.read(context);
        const answers = Object.values(numbers).map((x) => circuits.lessThan(context, x, () => 5));
        const code = [...answers, flag.digits[0][1]].reduce((sum, bit) =>
          circuit.add(circuit.multiplyScalar(sum, 10), bit),
        );
        return [circuit.multiply(match, code)];
      },
    };
    const options = { input: { less: [9, 4], again: [4, 9] }, pins: { ...pins, bins: 1024 } };
    expect(await run(combine({ less, several, again: less }), items, ['a', 'b'], options)).toEqual({
      less: [[0], [1]],
      several: [[1001], [110]],
      again: [[1], [0]],
    });
  });

  test('are refused unless each id has one number that fits', async () => {
    const { ask } = await open(less, items, { pins });
    for (const input of [
      undefined,
      [1],
      [1, 256],
      [1, -1],
      [1, '1.5'],
      [1, 'x'],
      [1, NaN],
      [1, null],
    ]) {
      await expect(ask(['a', 'b'], input)).rejects.toEqual(refusal('INVALID_INPUT', /"x"/));
    }
    await expect(ask(['a', 'b', 'a'], [1, 2, 3])).rejects.toEqual(
      refusal('INVALID_INPUT', /ids 1 and 3/),
    );
    expect(await ask(['a', 'b', 'a'], [1, '255.0', 1])).toEqual([[1], [0]]);
  });

  test('refuse a wrong width, a column with decimals and an old format', async () => {
    for (const x of [
      0,
      33,
      1.5,
      null,
      { bits: 4, window: 17 },
      { bits: 4, window: 0 },
      { bits: 4 },
    ]) {
      expect(() => idInputs({ x })).toThrow(refusal('INVALID_OPTION'));
    }
    await expect(open(less, [{ id: 'a', value: '1.5' }])).rejects.toEqual(
      refusal('INVALID_INPUT', /whole numbers/),
    );
    await expect(open(less, items, { formatVersion: 2 })).rejects.toEqual(
      refusal('UNSUPPORTED', /version 3/),
    );
  });

  test.each([
    ['a bit of 2', (main, slot) => (main[0][slot] = 2)],
    ['two values of one digit', (main, slot) => (main[1][slot] = 1)],
  ])("with %s, bury that id's totals", async (_, cheat) => {
    const cheating = comparing(
      8,
      ['lessThan'],
      ({ main }, { items: [{ slot }] }) => (cheat(main, slot), { main }),
    );
    async function answers(more) {
      const { ask, server } = await open(cheating, items, { pins, clientSize: 1, ...more });
      expect(server.plan.tables).toBe(1);
      return new Set((await Promise.all([1, 2, 3, 4].map(() => ask(['a'], [0])))).flat(2)).size;
    }
    expect(await answers({})).toBeGreaterThan(2);
    expect(await answers({ insecureSkipCodewordCheck: true })).toBe(1);
  });
});

test('subtract, addConstant and not', async () => {
  const fn = {
    name: 'arithmetic',
    finish(context) {
      const [[match]] = context.totals;
      const missing = not(context, match);
      return [missing, addConstant(context, match, -3), subtract(context, match, missing)];
    },
    decode: (outputs, { items }) => items.map(({ slot }) => outputs.map((output) => output[slot])),
  };
  expect(await run(fn, ['a'], ['a', 'b'], { clientSize: 2, pins: { bins: 256 } })).toEqual([
    [0, 65535, 1],
    [1, 65534, 65536],
  ]);
});
