import { createPlan, defineFunction } from 'pepsi-psi/core';
import { intersection } from 'pepsi-psi/intersection';
import { expect, test } from 'vitest';
import { parties, refusal, smallMock } from './support.js';

const ask = async (options) => (await parties([1, 2], options)).ask([1]);

test.each([
  ['a misspelt need', { needs: () => ({ plaintextModulus: 1e6 }) }, /needs step.*no such option/],
  ['a bare modulus', { needs: () => 1e6 }, /needs step/],
  ['no needs', { needs() {} }, /needs step/],
  ['NaN for a modulus', { needs: () => ({ minPlaintextModulus: NaN }) }, /expected a number/],
  ['a bigint for one', { needs: () => ({ minPlaintextModulus: 9n }) }, /expected a number/],
  ['a verdict from check', { check: () => false }, /by throwing/],
  ['a promise', { check: () => Promise.reject(new Error('late')) }, /must not be async/],
  ['a bigint among options', { options: () => ({ list: [1n] }) }, /JSON/],
  ['a set among them', { options: () => ({ ids: new Set() }) }, /JSON/],
  ['a list from encode', { encode: () => [] }, /main/],
  ['nothing from batch', { batch() {} }, /batch step.*array/],
  ['a bare term', { batch: ({ match }) => match }, /batch step.*array/],
  ['nothing from finish', { finish() {} }, /finish step.*array/],
])('a function that returns %s is refused', async (_, steps, message) => {
  await expect(ask({ function: { ...intersection, ...steps } })).rejects.toEqual(
    refusal('INVALID_OPTION', message),
  );
});

test('needs may refuse a setting before check meets it', async () => {
  const throwing = (message) => () => {
    throw new Error(message);
  };
  const fn = { ...intersection, needs: throwing('needs'), check: throwing('check') };
  await expect(ask({ function: fn })).rejects.toThrow('needs');
  expect(() => createPlan({ backend: smallMock, function: fn, serverSize: 1 })).toThrow('needs');
});

test('a definition reads only labels and values', () => {
  expect(() => defineFunction({ ...intersection, reads: ['value'] })).toThrow('reads');
});

test('an evaluator without a method that its backend claims is refused', async () => {
  const createEvaluator = async (...given) =>
    Object.assign(await smallMock.createEvaluator(...given), { multiply: undefined });
  await expect(ask({ backend: { ...smallMock, createEvaluator } })).rejects.toEqual(
    refusal('INVALID_OPTION', /has no "multiply"/),
  );
});
