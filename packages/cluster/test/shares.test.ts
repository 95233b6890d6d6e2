import fc from 'fast-check';
import { createServerSet } from 'pepsi-psi/core';
import { expect, it } from 'vitest';
import { divide } from '../src/coordinator/shares.js';
import { digestOfSet } from '../src/digests.js';
import { decodePartial, encodePartial } from '../src/partial.js';

const batchesOf = ({ start, end }) => Array.from({ length: end - start }, (_, at) => start + at);

it('gives each batch to one worker, in proportion to its threads', () => {
  const threads = fc.array(fc.integer({ min: 1, max: 64 }), { minLength: 1 });
  const property = fc.property(fc.nat(1000), fc.nat(300), threads, (start, length, counts) => {
    const whole = { start, end: start + length };
    const shares = divide(
      whole,
      counts.map((threads) => ({ threads })),
    );
    expect(shares.flatMap(({ range }) => batchesOf(range))).toEqual(batchesOf(whole));
    const perThread = length / counts.reduce((a, b) => a + b);
    for (const { member, range } of shares) {
      expect(Math.abs(range.end - range.start - perThread * member.threads)).toBeLessThan(1);
    }
  });
  fc.assert(property);
});

it('accepts sums over exactly the range that was ordered', () => {
  const operations = { multiplyPlain: 1, multiply: 2, lookup: 3, rotate: 4 };
  const partialOver = (...pairs) => ({
    ranges: pairs.map(([start, end]) => ({ start, end })),
    tables: [[1, [Uint8Array.of(7)]]],
    operations,
  });
  const read = (partial) => decodePartial(encodePartial(partial), { start: 2, end: 9 });
  expect(read(partialOver([5, 9], [2, 5]))).toEqual(partialOver([5, 9], [2, 5]));
  for (const wrong of [
    partialOver(),
    partialOver([2, 8]),
    partialOver([0, 9]),
    partialOver([2, 9], [2, 9]),
  ]) {
    expect(() => read(wrong)).toThrow(/other batches/);
  }
});

it('tells sets apart by any id, label, value or order, and by nothing else', async () => {
  const ann = { id: 'ann', label: 'ab', value: 1 };
  const bo = { id: 'bo', label: 'c', value: 2 };
  const versions = [
    [ann, bo],
    [bo, ann],
    [ann, { ...bo, id: 'cy' }],
    [ann, { ...bo, label: 'd' }],
    [
      { ...ann, label: 'a' },
      { ...bo, label: 'bc' },
    ],
    [ann, { ...bo, value: 3 }],
    [
      { ...ann, value: '0.1' },
      { ...bo, value: '0.2' },
    ],
  ];
  const digests = await Promise.all(versions.map((items) => digestOfSet(createServerSet(items))));
  expect(new Set(digests).size).toBe(versions.length);
  expect(await digestOfSet(createServerSet([ann, bo]))).toBe(digests[0]);
});
