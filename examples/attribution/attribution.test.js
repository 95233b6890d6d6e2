import fc from 'fast-check';
import { createMock } from 'pepsi-psi/backend-mock';
import { simd } from 'pepsi-psi/backend-simd';
import { createPlan } from 'pepsi-psi/core';
import { checkFunction, checkLeaks } from 'pepsi-psi/testing';
import { threads } from 'pepsi-psi/threads';
import { expect, test } from 'vitest';
import attribution from './attribution.js';

// Times lie close together, so that about half of the purchases count.
const time = fc.integer({ min: 2 ** 32 - 12, max: 2 ** 32 - 1 });
const definition = {
  function: attribution,
  options: { window: 7 },
  repeats: false,
  columns: [
    { name: 'bought', value: time.map(BigInt) },
    { name: 'spent', value: fc.bigInt(-999n, 999n) },
  ],
  input: (ids) => fc.record({ values: fc.tuple(...ids.map(() => time)) }),
  expected({ matches, input, options: { window, minMatches = 0 } }) {
    const counted = matches.filter(({ values, position }) => {
      const delay = Number(values.bought) - input.values[position];
      return delay > 0 && delay <= window;
    });
    const spent = String(counted.reduce((sum, { values }) => sum + values.spent, 0n));
    return counted.length < minMatches ? null : { spent };
  },
};

test('adds up what was bought within the window', { tags: 'long' }, () =>
  checkFunction({
    ...definition,
    backend: createMock({ slots: 128 }),
    pins: { hammingWeight: 16 },
    options: fc.record(
      { window: fc.integer({ min: 1, max: 12 }), minMatches: fc.constantFrom(1, 3) },
      { requiredKeys: ['window'] },
    ),
    runs: 5,
  }),
);

test('works on threads, over many tables', { tags: 'long' }, () =>
  checkFunction({
    ...definition,
    backend: createMock({ slots: 64 }),
    pins: { hammingWeight: 16, bins: 256 },
    executor: threads({ count: 2 }),
    runs: 1,
  }),
);

test('shows nothing else', { tags: 'long' }, () =>
  checkLeaks({
    ...definition,
    clientSize: 3,
    serverSize: 3,
    // A purchase at a time that does not count must look like no purchase.
    variants: ({ server }) => [
      server.map((row) => ({ ...row, values: { ...row.values, bought: 0n } })),
      [],
    ],
  }),
);

test('sends at most 25 MB for 1,024 ids and 2^20 items', { tags: 'long' }, () => {
  const values = [
    { name: 'bought', decimals: 0 },
    { name: 'spent', decimals: 2 },
  ];
  const { bytes } = createPlan({
    backend: simd,
    function: attribution,
    serverSize: 2 ** 20,
    values,
  });
  expect(bytes.keys + bytes.request + bytes.response).toBeLessThan(25e6);
});
