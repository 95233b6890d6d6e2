import { cardinality } from 'pepsi-psi/circuits';
import { checkFunction } from 'pepsi-psi/testing';
import { expect, test } from 'vitest';
import { packed, refusal } from './session.js';

const base = { function: cardinality, backend: packed, pins: { hammingWeight: 8 } };

async function casesOf(options) {
  const cases = [];
  await checkFunction({ ...base, accepts: (_, given) => cases.push(given) > 0, ...options });
  return cases;
}

test('starts with the edge cases, and covers repeats and both kinds of id', async () => {
  const cases = await casesOf({ runs: 8, serverSize: 6, clientSize: 4 });
  const shapes = cases.map((x) => [x.server.length, new Set(x.ids).size, x.matches.length].join());
  expect(shapes).toHaveLength(8);
  expect(shapes.slice(0, 5)).toEqual(['6,4,2', '0,4,0', '6,4,4', '6,0,0', '6,4,0']);
  expect(cases.some(({ ids }) => new Set(ids).size < ids.length)).toBe(true);
  expect(new Set(cases.flatMap(({ ids }) => ids.map((id) => typeof id))).size).toBe(2);
});

test('a seed fixes the cases', async () => {
  const [a, b, c] = await Promise.all([1, 1, 2].map((seed) => casesOf({ runs: 1, seed })));
  expect(b).toEqual(a);
  expect(c).not.toEqual(a);
});

test('a wrong result fails, with the case and both results', async () => {
  const expected = ({ matches }) => matches.length + 1;
  const error = await checkFunction({ ...base, expected }).catch((thrown) => thrown);
  expect(error.message).toMatch(/seed: [^]*Counterexample: .*"server"/);
  expect(error.cause.message).toBe('cardinality gave 6, and not 7.');
});

test('accepts must return true, so a predicate that forgets to return fails', async () => {
  await expect(checkFunction({ ...base, accepts: () => {} })).rejects.toThrow('Property failed');
});

test.each([
  [{}, /one of expected and accepts/],
  [{ expected: () => 0, accepts: () => true }, /one of expected and accepts/],
  [{ expected: () => 0, runs: 0 }, /runs/],
  [{ expected: () => 0, run: 5 }, /no such option/],
])('refuses the options %j', async (options, message) => {
  await expect(checkFunction({ ...base, ...options })).rejects.toThrow(
    refusal('INVALID_OPTION', message),
  );
});
