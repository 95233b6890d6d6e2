import { openfhe } from 'pepsi-psi/backend-openfhe';
import * as circuits from 'pepsi-psi/circuits';
import { createClient, createPlan, createServer, createServerSet } from 'pepsi-psi/core';
import { intersection } from 'pepsi-psi/intersection';
import { kthMatch } from 'pepsi-psi/kth-match';
import { labels } from 'pepsi-psi/labels';
import { expect, test } from 'vitest';
import { withOpenFhe } from './support.js';

const records = Array.from({ length: 20 }, (_, id) => ({
  id,
  label: `#${id}`,
  value: 1000 * id - 7,
}));
const set = createServerSet(records, { ids: 'uint32' });
const ids = [12, 99, 0, 4294967295, 5];
const matches = ['12', '0', '5'];
const text = (bytes) => new TextDecoder().decode(bytes);

/** With ε = 1, noise passes 30 times the sensitivity with probability e^-30. */
const near = (truth, sensitivity) => (result) => Math.abs(result - truth) < 30 * sensitivity;

const cases = [
  { fn: intersection, check: (result) => expect(result.map(String)).toEqual(matches) },
  {
    fn: labels,
    check: (result) =>
      expect(result.map(({ id, label }) => `${id}${text(label)}`)).toEqual(['12#12', '0#0', '5#5']),
  },
  { fn: circuits.cardinality, check: (result) => expect(result).toBe(3) },
  { fn: circuits.sum, check: (result) => expect(result).toEqual({ value: '16979' }) },
  {
    fn: circuits.innerProduct,
    input: { values: [2, 9, 1, 9, -3] },
    check: (result) => expect(result).toEqual({ value: String(2 * 11993 - 7 - 3 * 4993) }),
  },
  { fn: circuits.threshold, options: { atLeast: 3 }, check: (result) => expect(result).toBe(true) },
  {
    fn: circuits.threshold,
    options: { atLeast: 4 },
    check: (result) => expect(result).toBe(false),
  },
  { fn: kthMatch, input: { k: 3 }, check: (result) => expect(matches).toContain(String(result)) },
  { fn: kthMatch, input: { k: 4 }, check: (result) => expect(result).toBeNull() },
  {
    fn: circuits.dpCardinality,
    options: { epsilon: 1 },
    check: (result) => expect(result).toSatisfy(near(3, 1)),
  },
  {
    fn: circuits.dpSum,
    options: { epsilon: 1, bound: '20000' },
    check: ({ value }) => expect(Number(value)).toSatisfy(near(16979, 40000)),
  },
];

for (const { fn, options, input, check } of cases) {
  const name = [fn.name, options && JSON.stringify(options), input?.k && `k = ${input.k}`];
  withOpenFhe(`${name.filter(Boolean).join(' ')} is right, with circuit privacy`, async () => {
    const common = { backend: openfhe, function: fn };
    const server = await createServer({ ...common, options, set, clientSize: ids.length });
    const client = await createClient({ ...common, plan: server.publishedPlan });
    const query = await client.query(ids, { input });
    check(await query.decode(await server.respond(query.request)));
    await server.close();
  });
}

test('a query is planned without the library', () => {
  const plan = createPlan({ backend: openfhe, function: circuits.threshold, serverSize: 2 ** 14 });
  expect(plan.circuitPrivacyBits).toBe(40);
});
