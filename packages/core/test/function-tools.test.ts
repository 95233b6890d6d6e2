import fc from 'fast-check';
import { nonZeroMask, sumSlots, WideSlots, zeroSumMask } from 'pepsi-psi/core';
import { expect, test } from 'vitest';
import { SeededStream } from '../src/random.js';

const random = new SeededStream(new Uint8Array(32), 'test');

test('wide integers are cut into their digits, and joined again', () => {
  const moduli = fc.oneof(fc.constantFrom(2, 16, 65537), fc.integer({ min: 2, max: 2 ** 30 - 1 }));
  const values = fc.array(fc.bigInt(-(2n ** 200n), 2n ** 200n), { minLength: 1, maxLength: 4 });
  fc.assert(
    fc.property(moduli, fc.integer({ min: 1, max: 200 }), values, (t, bits, given) => {
      const space = { slots: given.length, plaintextModulus: t };
      const wide = new WideSlots(space, bits);
      given.forEach((value, slot) => wide.set(slot, value));
      const limbs = wide.toLimbs();
      const limbBits = Math.floor(Math.log2(t));
      expect(limbs).toHaveLength(Math.ceil(bits / limbBits));

      const reduced = given.map((value) => BigInt.asUintN(bits, value));
      const digit = (value, at) => Number(BigInt.asUintN(limbBits, value >> BigInt(at * limbBits)));
      limbs.forEach((limb, at) => expect([...limb]).toEqual(reduced.map((x) => digit(x, at))));

      const rest = [...limbs, 'the next'].values();
      const joined = WideSlots.fromLimbs(space, bits, rest);
      expect([...rest]).toEqual(['the next']);
      expect(given.map((_, slot) => joined.get(slot))).toEqual(reduced);
    }),
  );
});

test('joining refuses a limb that is missing or too wide', () => {
  const space = { slots: 1, plaintextModulus: 17 };
  for (const limbs of [[1], [16, 0], [0, 4]]) {
    const plaintexts = limbs.map((limb) => Uint32Array.of(limb));
    expect(() => WideSlots.fromLimbs(space, 6, plaintexts.values())).toThrow('out of range');
  }
});

test('a zero-sum mask takes every vector that sums to zero, and no other', () => {
  const masks = Array.from({ length: 500 }, () => zeroSumMask(random, 3, 4));
  expect(new Set(masks.map((mask) => sumSlots(mask, 4)))).toEqual(new Set([0]));
  expect(new Set(masks.map(String)).size).toBe(16);
});

test('a non-zero mask takes every value but zero', () => {
  expect(new Set(nonZeroMask(random, 500, 5))).toEqual(new Set([1, 2, 3, 4]));
});
