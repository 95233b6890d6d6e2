import fc from 'fast-check';
import { openfhe } from 'pepsi-psi/backend-openfhe';
import { describe, expect, it } from 'vitest';
import { code, layer, needsOf } from './support.js';

/** The Homomorphic Encryption Standard: 128 classical bits, ternary secret. */
const STANDARD = { 4096: 109, 8192: 218, 16384: 438, 32768: 881 };

const equality = (depth) => [
  layer('multiplyPlain', 64, 8),
  ...Array(depth).fill(layer('multiply', 1, 64)),
];

const anyNeeds = fc
  .tuple(
    fc.constantFrom(4096, 8192, 16384, 32768),
    fc.nat(6),
    fc.integer({ min: 2, max: 2 ** 29 }),
    fc.constantFrom(0, 40, 64),
  )
  .map(([slots, depth, t, floodBits]) => needsOf(slots, equality(depth), { t, floodBits }));

describe('offers, which need no library', () => {
  it('stay within the standard, and are reproduced by pinning', () => {
    let offered = 0;
    fc.assert(
      fc.property(anyNeeds, (needs) => {
        let offers = [];
        try {
          offers = openfhe.offers(needs, {});
        } catch (error) {
          expect(error).toEqual(code('UNSUPPORTED'));
        }
        for (const offer of offers) {
          const { primeBits, primeCount } = offer.parameters;
          expect(primeBits * primeCount).toBeLessThanOrEqual(STANDARD[needs.space.slots]);
          expect(openfhe.offers(needs, offer.parameters)).toEqual([offer]);
          const shorter = { ...offer.parameters, primeCount: primeCount - 1 };
          expect(() => openfhe.offers(needs, shorter)).toThrow(code('UNSAFE_PARAMETERS'));
          offered++;
        }
      }),
    );
    expect(offered).toBeGreaterThan(20);
  });

  it('cover depth 5 with flooding, in both schemes', () => {
    const offers = openfhe.offers(needsOf(32768, equality(5), { floodBits: 52 }), {});
    expect(offers.map(({ parameters }) => parameters.scheme)).toEqual(['bfv', 'bgv']);
  });

  it('refuse a chain that is too long to be secure', () => {
    const needs = needsOf(8192, equality(1));
    expect(openfhe.offers(needs, { scheme: 'bfv', primeBits: 54, primeCount: 4 })).toHaveLength(1);
    expect(() => openfhe.offers(needs, { primeBits: 55, primeCount: 4 })).toThrow(
      code('UNSAFE_PARAMETERS'),
    );
  });

  it.each([{ scheme: 'ckks' }, { primeBits: '50' }, { primeCount: 2.5 }, { depth: 3 }])(
    'refuse the pins %o',
    (pins) => {
      const needs = needsOf(8192, equality(1));
      expect(() => openfhe.offers(needs, pins)).toThrow(code('INVALID_OPTION'));
    },
  );

  it.each([0, -1, 4096])('refuse a shift by %i, which OpenFHE reads as something else', (shift) => {
    const needs = needsOf(8192, equality(1), { rotations: [shift] });
    expect(() => openfhe.offers(needs, {})).toThrow(code('UNSUPPORTED'));
  });
});
