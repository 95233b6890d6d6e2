import { checkPrimeSync } from 'node:crypto';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { offers, resolve, spaces } from '#rlwe';
import { codeOf, configure, HYBRID, layer, MILLION, NARROW, needsOf, WIDE } from './circuits.js';

/** The security guidelines of 2024, less the margin for flat secrets. */
const LIMIT = { 4096: 105, 8192: 213, 16384: 428, 32768: 864 };
const bitsOf = (primes) => primes.reduce((q, p) => q * BigInt(p), 1n).toString(2).length;

const anyLayer = fc.record({
  operation: fc.constantFrom('multiply', 'multiplyPlain'),
  terms: fc.oneof(fc.constant(1), fc.integer({ min: 1, max: 5000 })),
  weight: fc.oneof(fc.constant(1), fc.double({ min: 1, max: 32768, noNaN: true })),
  rotates: fc.boolean(),
});

const anyNeeds = (slots) =>
  fc
    .tuple(
      fc.array(anyLayer, { maxLength: 6 }),
      fc.record({
        slots,
        t: fc.integer({ min: 1, max: 26 }).map((bits) => 2 ** bits),
        floodBits: fc.constantFrom(0, 40, 64),
      }),
    )
    .map(([products, options]) => ({
      ...needsOf(products, options),
      rotations: [1],
      formatVersion: 2,
    }));

describe('the search', () => {
  test('offers only secure, well-formed chains, and a pinned offer is itself', () => {
    const slots = fc.constantFrom(4096, 8192, 16384, 32768);
    fc.assert(
      fc.property(anyNeeds(slots), fc.constantFrom(WIDE, NARROW, HYBRID), (needs, profile) => {
        fc.pre(codeOf(() => offers(profile, needs, {})) !== 'UNSUPPORTED');
        for (const offer of offers(profile, needs, {})) {
          const { parameters } = offer;
          const all = [parameters.primes, parameters.specialPrimes ?? parameters.specialPrime]
            .flat()
            .map(BigInt);
          expect(bitsOf(all)).toBeLessThanOrEqual(LIMIT[needs.space.slots]);
          expect(new Set(all).size).toBe(all.length);
          for (const prime of all) {
            expect(checkPrimeSync(prime, { checks: 8 })).toBe(true);
            expect(prime % BigInt(2 * needs.space.slots)).toBe(1n);
            expect(prime > needs.space.plaintextModulus).toBe(true);
            expect(prime < 2n ** BigInt(profile.maxPrimeBits)).toBe(true);
          }
          expect(offers(profile, needs, parameters)).toEqual([offer]);
          expect(offers(WIDE, needs, parameters)[0].parameters).toEqual(parameters);
          expect(resolve({ needs, parameters }, profile).forecast.spareBits).toBeGreaterThan(0);
        }
      }),
      { numRuns: 60 },
    );
  });

  test('finds a chain for each scheme whenever the ring has ample room', () => {
    fc.assert(
      fc.property(anyNeeds(fc.constant(32768)), (needs) => {
        expect(offers(WIDE, needs, { scheme: 'bfv' })).not.toEqual([]);
        expect(offers(WIDE, needs, { scheme: 'bgv' })).not.toEqual([]);
        expect(offers(NARROW, needs, {})).not.toEqual([]);
        expect(offers(HYBRID, needs, {})[0].parameters.keys).toHaveProperty('1');
      }),
      { numRuns: 100 },
    );
  });

  test.each([
    ['60-bit', WIDE, 3],
    ['30-bit', NARROW, 5],
  ])('fits a million items in 5 MB with %s primes', (_, profile, count) => {
    const [{ parameters, sizes }] = offers(profile, needsOf(MILLION), { scheme: 'bgv' });
    expect(parameters.primes).toHaveLength(count);
    expect(27 * sizes.input + sizes.output).toBeLessThanOrEqual(5e6);
    const flooded = configure(needsOf(MILLION, { floodBits: 40 }), { scheme: 'bgv' }, profile);
    expect(flooded.parameters.outputLevel).toBe(1);
  });

  test('floods by the statistical level, the slots and the noise', () => {
    for (const floodBits of [40, 80]) {
      const configuration = configure(needsOf(MILLION, { floodBits, slots: 16384 }));
      const { forecast, plaintextModulus } = resolve(configuration, WIDE);
      const shiftBits = 14 + forecast.layers.at(-1).rmsBits - Math.log2(plaintextModulus);
      expect(forecast.floodWidth - shiftBits).toBeGreaterThan(floodBits);
      expect(forecast.floodWidth - shiftBits).toBeLessThan(floodBits + 1.5);
    }
  });

  test('sends only the keys that the circuit uses', () => {
    const pins = { scheme: 'bfv', primeBits: [50, 50], specialPrimeBits: 50 };
    const part = 64 + (8192 * 150) / 8;
    const parts = (...args) => offers(WIDE, needsOf(...args), pins)[0].sizes.publicKeys / part;
    expect(parts([layer('multiplyPlain')])).toBe(1);
    expect(parts([layer('multiply')])).toBe(3);
    expect(parts([layer('multiplyPlain', 1, 2, true)], { rotations: [1, 'swapRows', 1] })).toBe(5);
  });

  test.each([
    ['a circuit too deep for the ring', needsOf(MILLION, { slots: 4096 })],
    ['a lookup', needsOf([layer('lookup')])],
    ['a second encrypt layer', needsOf([layer('encrypt')])],
    ['a weight that is not a number', needsOf([layer('multiply', 1, NaN)])],
    ['a shift by a whole row', needsOf([], { rotations: [4096] })],
    ['a negative flood', needsOf([], { floodBits: -1 })],
    ['an enormous flood', needsOf([], { floodBits: 5000 })],
    ['a small ring', { ...needsOf([]), space: { slots: 2048, plaintextModulus: 65537, rows: 2 } }],
    ['a bad t', { ...needsOf([]), space: { slots: 8192, plaintextModulus: 16385, rows: 2 } }],
  ])('refuses %s', (_, needs) => {
    expect(codeOf(() => offers(WIDE, needs, {}))).toBe('UNSUPPORTED');
  });

  test('has no space at or above 2^30', () => {
    expect(spaces(2 ** 29).map((space) => space.slots)).toEqual([4096, 8192, 16384, 32768]);
    expect(spaces(2 ** 30 - 1)).toEqual([]);
  });
});

describe('pins', () => {
  const needs = needsOf(MILLION);
  const good = configure(needs, { scheme: 'bgv' }).parameters;
  const [first, second] = good.primes;
  const withLast = (prime) => ({ ...good, primes: [first, second, `${prime}`] });

  test('by size choose the primes and the schedule', () => {
    const pins = { primeBits: [60, 55, 60], specialPrimeBits: 42 };
    const found = offers(WIDE, needs, pins).map((offer) => offer.parameters);
    expect(found.map(({ scheme }) => scheme)).toEqual(['bgv', 'bfv']);
    expect(found[0].primes.map((prime) => bitsOf([prime]))).toEqual([60, 55, 60]);
    expect(bitsOf([found[0].specialPrime])).toBe(42);
    expect(found[0].levels).toEqual([3, 3, 3, 2, 1]);
  });

  test.each([
    ['one bit too many', { primeBits: [60, 60, 60], specialPrimeBits: 38 }, /217 bits/],
    ['no room for a special prime', { primeBits: [54, 54, 54, 54] }, /special prime/],
    ['too few bits', { primeBits: [40, 40, 40] }, /noise/],
    ['a size without primes', { primeBits: [60, 60, 19] }, /no distinct primes/],
    ['a size above 60', { primeBits: [61, 60] }, /no distinct primes/],
    ['a composite', withLast(65537n * 114689n), /not a prime/],
    ['a prime of the wrong residue', withLast(2n ** 31n - 1n), /1 modulo 16384/],
    ['a repeated prime', withLast(first), /distinct/],
    ['t as a prime', withLast(65537), /plaintext modulus/],
    ['a tiny special prime', { ...good, specialPrime: '114689' }, /noise/],
    ['no switching', { ...good, levels: [3, 3, 3, 3, 3] }, /noise/],
    ['rising levels', { ...good, levels: [3, 3, 2, 3, 1] }, /never rise/],
    ['a low start', { ...good, levels: [2, 2, 2, 2, 1] }, /start at 3/],
    ['too few levels', { ...good, levels: [3, 3, 3, 2] }, /5 levels/],
    ['an output above the last layer', { ...good, outputLevel: 2 }, /output level/],
  ])('with %s are unsafe', (_, pins, reason) => {
    expect(codeOf(() => offers(WIDE, needs, pins))).toBe('UNSAFE_PARAMETERS');
    expect(() => offers(WIDE, needs, pins)).toThrow(reason);
  });

  test('may reach the older table, but not with hybrid keys', () => {
    const pins = { scheme: 'bgv', primeBits: [30, 30, 30, 30, 23] };
    const specialPrimes = ['16760833', '16580609', '33538049'];
    expect(
      bitsOf([
        offers(WIDE, needs, { primeBits: [60, 55, 60], specialPrimeBits: 42 })[0].parameters
          .specialPrime,
      ]),
    ).toBe(42);
    expect(() =>
      offers(HYBRID, { ...needs, formatVersion: 2 }, { ...pins, specialPrimes }),
    ).toThrow(/allows 213 bits of primes, not 216/);
  });

  test('that leave no room for the flood are unsafe', () => {
    expect(codeOf(() => offers(WIDE, { ...needs, floodBits: 40 }, good))).toBe('UNSAFE_PARAMETERS');
  });

  test.each([
    { shceme: 'bgv' },
    { scheme: 'ckks' },
    { scheme: null },
    { primes: [] },
    { primes: [114689] },
    { primes: ['0x1c001'] },
    { primeBits: [40.5] },
    { primeBits: [60], primes: [first] },
    { primeBits: [60], specialPrime: first, specialPrimeBits: 60 },
    { levels: [3, 3, 3, 2, 1] },
    { ...good, outputLevel: 0 },
  ])('like %j are invalid', (pins) => {
    expect(codeOf(() => offers(WIDE, needs, pins))).toBe('INVALID_OPTION');
  });

  test('beyond an engine are unsupported', () => {
    expect(codeOf(() => offers(NARROW, needs, good))).toBe('UNSUPPORTED');
    expect(codeOf(() => offers(NARROW, needs, { scheme: 'bfv' }))).toBe('UNSUPPORTED');
  });

  test('are all required of a configuration', () => {
    const parameters = { ...good, levels: undefined };
    expect(codeOf(() => resolve({ needs, parameters }, WIDE))).toBe('INVALID_OPTION');
  });
});
