import { innerProduct, sum } from 'pepsi-psi/circuits';
import { addAll, sumSlots, zeroSumMask } from 'pepsi-psi/core';
import { describe, expect, test } from 'vitest';
import { idsUpTo, open, refusal, run, tampered } from '../../testing/test/session.js';

const T = 65537n;
const [MIN, MAX] = [-(2n ** 63n), 2n ** 63n - 1n];
const pins = { hammingWeight: 8 };

const itemsOf = (values) => values.map((value, index) => ({ id: `id${index}`, value }));

/** The total over all the given values, beside an item and an id that do not match. */
async function totalOf(fn, values) {
  const items = [...itemsOf(values), { id: 'other', value: 0 }];
  return (await run(fn, items, [...idsUpTo(values.length), 'absent'], { pins })).value;
}

describe('sum', () => {
  test.each([T - 1n, T, T + 1n, 2n ** 32n, 2n ** 53n + 1n, MAX, MIN, -1n, 0n])(
    'is exact for a total of %s',
    async (total) => {
      expect(await totalOf(sum, [total / 2n, total - total / 2n])).toBe(String(total));
    },
  );

  test('is exact for decimals', async () => {
    expect(await totalOf(sum, ['19.99', '-5.00', '0.01'])).toBe('15.00');
  });

  test('gives one total for each column, whatever its name', async () => {
    const values = (a, b) =>
      Object.fromEntries([
        ['__proto__', a],
        ['kg', b],
      ]);
    const items = [
      { id: 'a', values: values(1, '0.5') },
      { id: 'b', values: values(2, '-0.75') },
      { id: 'c', values: values(4, 9) },
    ];
    const result = await run(sum, items, ['a', 'b', 'b'], { pins });
    expect(Object.entries(result)).toEqual([
      ['__proto__', '3'],
      ['kg', '-0.25'],
    ]);
  });

  test('a set on which it could overflow is refused', async () => {
    await expect(totalOf(sum, [MAX, -5n, 1n])).rejects.toThrow(
      refusal('INVALID_INPUT', /could leave the supported range/),
    );
  });

  test('an id with two values is refused, unless a policy is chosen', async () => {
    const items = [1, 2].map((value) => ({ id: 'a', value }));
    const under = (duplicates) => run(sum, items, ['a'], { setOptions: { duplicates }, pins });
    await expect(under(undefined)).rejects.toThrow(/item 2.*item 1/);
    const results = await Promise.all(['first', 'last', 'add'].map(under));
    expect(results.map(({ value }) => value)).toEqual(['1', '2', '3']);
  });

  test("the paper's version wraps at t", async () => {
    const papers = {
      ...sum,
      batch({ circuit, match, set, entries }) {
        const v = Uint32Array.from(entries, (row) => Number(set.values[0].values[row] ?? 0));
        return [circuit.multiplyPlain(match, v)];
      },
      finish: ({ circuit, totals, random, slots, plaintextModulus: t }) => [
        circuit.addPlain(addAll(circuit, totals.flat()), zeroSumMask(random('r'), slots, t)),
      ],
      decode: ([slots], { plaintextModulus: t }) => ({ value: String(sumSlots(slots, t)) }),
    };
    expect(await totalOf(papers, [T - 2n, 1n])).toBe(String(T - 1n));
    expect(await totalOf(papers, [T - 2n, 3n])).toBe('1');
  });

  test('decode refuses a limb that is out of range', async () => {
    const fn = tampered(sum, ([limb]) => (limb[0] = 65536));
    await expect(totalOf(fn, [1])).rejects.toThrow(refusal('MALFORMED_MESSAGE', /limb/));
  });
});

describe('inner product', () => {
  const productOf = async (server, values, fn = innerProduct) =>
    (await run(fn, itemsOf(server), idsUpTo(values.length), { input: { values }, pins })).value;

  test.each([
    [MIN, MAX],
    [MAX, MIN],
  ])('is exact at the extremes, with client values %s and %s', async (a, b) => {
    expect(await productOf([MIN, MAX], [a, b])).toBe(String(a * MIN + b * MAX));
  });

  test('has the decimals of both sides', async () => {
    expect(await productOf(['19.99', '-5.00'], ['0.5', 2, 1000])).toBe('-0.005');
  });

  test('survives saving the query', async () => {
    const { server, client } = await open(innerProduct, itemsOf([3, 1]), { pins });
    const query = await client.query(idsUpTo(2), { input: { values: [MIN, 5n] } });
    const resumed = await client.resume(await query.save());
    const result = await resumed.decode(await server.respond(query.request));
    expect(result).toEqual({ value: String(3n * MIN + 5n) });
  });

  test('refuses values that do not go with the ids', async () => {
    const { ask } = await open(innerProduct, itemsOf([1]), { pins });
    for (const [ids, input, message] of [
      [['a', 'b', 'a'], { values: [1, 2, 3] }, /Ids 1 and 3 are the same/],
      [['a'], undefined, /one for each of 1 ids/],
      [['a'], { values: [1, 2] }, /one for each of 1 ids/],
      [['a', 'b'], { values: [1, 0.5] }, /Value 2: .*safe integer/],
      [['a'], { values: Array(1) }, /Value 1: /],
      [['a'], { values: [MAX + 1n] }, /Value 1 does not fit/],
      [['a', 'b'], { values: ['0.1', MAX] }, /Value 2 does not fit 64 signed bits with 1 decimals/],
    ]) {
      await expect(ask(ids, input)).rejects.toThrow(refusal('INVALID_INPUT', message));
    }
  });

  test('decode refuses residues that disagree with each other', async () => {
    const fn = tampered(innerProduct, (outputs) => (outputs.at(-1)[0] ^= 1));
    await expect(productOf([1], [1], fn)).rejects.toThrow(refusal('MALFORMED_MESSAGE', /total/));
  });
});
