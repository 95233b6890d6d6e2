import fc from 'fast-check';
import { tfhe } from 'pepsi-psi/backend-tfhe';
import { describe, expect, test } from 'vitest';
import { NoiseTerms } from '../src/noise-terms.js';
import { bootstrapDeviation, LOOKUP_LIMIT, outputLimit, shrinkVariance } from '../src/noise.js';
import { equality, labelled, needsOf, refusal, space } from './circuits.js';

/** log2 of the chance that a normal variable of this variance exceeds `bound` in size. */
function log2Tail(bound, variance) {
  const z = bound / Math.sqrt(variance);
  return Math.log2((Math.exp(-(z ** 2) / 2) * Math.sqrt(2 / Math.PI) * (1 - z ** -2)) / z);
}

const offer = (needs, pins = {}) => tfhe.offers(needs, pins)[0];

describe('the noise model', () => {
  test('gives the failure probability that the library publishes for its 2-norm of 5', () => {
    const variance = (5 * bootstrapDeviation(1)) ** 2 + shrinkVariance(12);
    expect(log2Tail(1 / 64, variance)).toBeCloseTo(-129.581, 1);
  });

  test('puts each limit at 2^-128', () => {
    const tails = [11, 12, 16].map((bits) =>
      log2Tail(1 / 32, (2 * outputLimit(bits)) ** 2 + shrinkVariance(bits)),
    );
    for (const tail of [...tails, log2Tail(1 / 64, LOOKUP_LIMIT ** 2 + shrinkVariance(12))]) {
      expect(tail).toBeLessThan(-128);
      expect(tail).toBeGreaterThan(-128.1);
    }
  });

  test('adds shared noise in full, and independent noise in quadrature', () => {
    const [a, b] = [NoiseTerms.source(3), NoiseTerms.source(4)];
    expect(a.plus(b).deviation()).toBe(5);
    expect(a.plus(a).deviation()).toBe(6);
    expect(a.plus(b).plus(a.times(-1)).deviation()).toBe(4);
  });
});

describe('offers', () => {
  test('has the one space', () => {
    expect([2, 16, 17].map(tfhe.spaces)).toEqual([[space], [space], []]);
  });

  test("keeps the library's decomposition for equality, and refines it for labels", () => {
    expect(offer(equality)).toMatchObject({
      parameters: { bootstrapLevels: 1, outputBits: 11 },
      sizes: { publicKeys: 30_163_000, input: 24, output: 1272 },
    });
    expect(offer(labelled).parameters).toEqual({ bootstrapLevels: 2, outputBits: 11 });
  });

  test('offers only what meets the bound, and refuses only what cannot', () => {
    const terms = fc.integer({ min: 1, max: 400 });
    const weight = fc.integer({ min: 1, max: 8 });
    fc.assert(
      fc.property(terms, terms, weight, (load, products, weight) => {
        const needs = needsOf(['lookup', load], ['multiplyPlain', products, weight]);
        const units = Math.sqrt(load) * (1 + 8 * Math.sqrt(products) * weight);
        const tail = ({ bootstrapLevels, outputBits }) =>
          log2Tail(
            1 / 32,
            (2 * units * bootstrapDeviation(bootstrapLevels)) ** 2 + shrinkVariance(outputBits),
          );
        if (tail({ bootstrapLevels: 2, outputBits: 16 }) > -128) {
          expect(() => offer(needs)).toThrow(refusal('UNSUPPORTED', /times the noise/));
        } else if (tail({ bootstrapLevels: 2, outputBits: 16 }) < -128.1) {
          expect(tail(offer(needs).parameters)).toBeLessThan(-128);
        }
      }),
    );
  });

  test.each([
    [/circuit privacy/, { ...equality, floodBits: 40 }],
    [/cannot rotate/, { ...equality, rotations: [1] }],
    [/cannot multiply/, needsOf(['multiply'])],
    [/one layer of lookups/, needsOf(['lookup'], ['lookup'])],
    [/no other space/, { ...equality, space: { ...space, plaintextModulus: 8 } }],
    [/times the noise/, needsOf(['multiplyPlain', 1, 2 ** 34], ['lookup'])],
  ])('refuses with the reason %s', (reason, needs) => {
    expect(() => offer(needs)).toThrow(refusal('UNSUPPORTED', reason));
  });

  test.each([
    ['UNSAFE_PARAMETERS', { bootstrapLevels: 1 }],
    ['UNSAFE_PARAMETERS', { outputBits: 10 }],
    ['INVALID_OPTION', { bootstrapLevels: '2' }],
    ['INVALID_OPTION', { outputBits: 64 }],
    ['INVALID_OPTION', { outputBits: null }],
    ['INVALID_OPTION', { outputbits: 12 }],
  ])('gives %s for the pins %j, in both roles too', async (code, parameters) => {
    const configuration = { needs: labelled, parameters };
    expect(() => offer(labelled, parameters)).toThrow(refusal(code));
    await expect(tfhe.createKeyHolder(configuration)).rejects.toEqual(refusal(code));
    await expect(tfhe.createEvaluator(configuration, new Uint8Array())).rejects.toEqual(
      refusal(code),
    );
  });
});
