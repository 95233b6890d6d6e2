import fc from 'fast-check';
import * as circuits from 'pepsi-psi/circuits';
import { kthMatch } from 'pepsi-psi/kth-match';
import { labels } from 'pepsi-psi/labels';

/* Each built-in function in the clear, as arguments to checkFunction. */

const columns = [
  { name: 'count', decimals: 0 },
  { name: 'price', decimals: 2 },
];

const total = (terms) => terms.reduce((sum, term) => sum + term, 0n);
const cents = (units) => {
  const size = units < 0n ? -units : units;
  return `${units < 0n ? '-' : ''}${size / 100n}.${String(size % 100n).padStart(2, '0')}`;
};
const totals = (matches, weight) => ({
  count: String(total(matches.map((match) => weight(match) * match.values.count))),
  price: cents(total(matches.map((match) => weight(match) * match.values.price))),
});

const int64 = fc.oneof(fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n), fc.bigInt(-9n, 9n));

export const definitions = {
  labels: {
    function: labels,
    expected: ({ matches }) => matches.map(({ id, label }) => ({ id, label })),
  },
  cardinality: { function: circuits.cardinality, expected: ({ matches }) => matches.length },
  sum: { function: circuits.sum, columns, expected: ({ matches }) => totals(matches, () => 1n) },
  innerProduct: {
    function: circuits.innerProduct,
    columns,
    repeats: false,
    input: (ids) => fc.record({ values: fc.tuple(...ids.map(() => int64)) }),
    expected: ({ matches, input }) => totals(matches, ({ position }) => input.values[position]),
  },
  threshold: {
    function: circuits.threshold,
    options: fc.record({ atLeast: fc.integer({ min: 1, max: 14 }) }),
    expected: ({ matches, options }) => matches.length >= options.atLeast,
  },
  // The order of matches is the plan's, so one query can only show that the id is among them.
  kthMatch: {
    function: kthMatch,
    input: () => fc.record({ k: fc.integer({ min: 1, max: 14 }) }),
    accepts: (id, { matches, input }) =>
      input.k > matches.length ? id === null : matches.some((match) => match.id === id),
  },
  // At these budgets the noise is 0 but for a chance below e^-400. Other tests measure it.
  dpCardinality: {
    function: circuits.dpCardinality,
    options: { epsilon: 1000 },
    expected: ({ matches }) => matches.length,
  },
  dpSum: {
    function: circuits.dpSum,
    options: { epsilon: 1e6, bound: '10' },
    columns,
    value: fc.bigInt(-10n, 10n),
    expected: ({ matches }) => totals(matches, () => 1n),
  },
};
