// The paper's analysis, and the places where following it would give wrong answers.
import { describe, expect, test } from 'vitest';
import { createMock } from 'pepsi-psi/backend-mock';
import { createPlan } from 'pepsi-psi/core';
import { intersection } from 'pepsi-psi/intersection';
import { codeLength } from '../src/constant-weight/code-length.js';
import {
  cuckooCapacity,
  cuckooFailureProbability,
  falseMatchProbability,
  overflowProbability,
  serverBinLoad,
} from '../src/hashing/bounds.js';
import { createHasher, exactTagCount } from '../src/hashing/hasher.js';
import { range, sharedBins } from './support.js';

const headline = {
  backend: createMock({ slots: 8192 }),
  function: intersection,
  matcher: 'constant-weight',
  serverSize: 2 ** 20,
  clientSize: 1024,
};

describe("the paper's analysis", () => {
  test('19 bits at weight 8 take 24 positions', () => {
    expect(codeLength(2n ** 19n, 8)).toBe(24);
  });

  // Its table of moduli: the largest weight of each column, log2 N and log2 q.
  const moduli = [
    [1, 12, 72],
    [2, 13, 144],
    [4, 13, 168],
    [8, 13, 204],
    [16, 14, 240],
    [32, 14, 276],
    [64, 14, 312],
  ];

  test.each([
    [16, 8],
    [32, 8],
    [48, 23],
  ])('at %i bits, weight %i sends the fewest bytes', (bits, best) => {
    const requestBits = (weight) => {
      const [, logDegree, logModulus] = moduli.find(([largest]) => weight <= largest);
      return codeLength(2n ** BigInt(bits), weight) * 2 ** logDegree * logModulus;
    };
    const sizes = range(64, 1).map(requestBits);
    expect(1 + sizes.indexOf(Math.min(...sizes))).toBe(best);
  });
});

describe('departures from the paper', () => {
  test("without the hash function's index in the tag, different ids match", () => {
    const bins = 8192;
    const hasher = createHasher({
      ...sharedBins(bins),
      slots: bins,
      rows: 2,
      ids: 'uint32',
      effectiveBits: 21,
      seed: new Uint8Array(32),
    });
    const ids = Uint32Array.from(range(2 ** 17));
    const cells = (tagOf) =>
      [0, 1, 2].flatMap((index) => {
        const located = hasher.locate(ids, index);
        return Array.from(located.bins, (bin, row) => tagOf(located.tags[row]) * bins + bin);
      });
    expect(new Set(cells((tag) => tag)).size).toBe(3 * ids.length);
    expect(new Set(cells((tag) => Math.floor(tag / 3))).size).toBeLessThan(3 * ids.length);
    expect(codeLength(BigInt(exactTagCount(sharedBins(bins))), 8)).toBe(27);
  });

  test('a bin load of 526 overflows at 2^-25, and 2^-40 takes 556', () => {
    expect(Math.log2(overflowProbability(2 ** 20, sharedBins(8192), 526))).toBeCloseTo(-25, 0);
    expect(serverBinLoad(2 ** 20, sharedBins(8192), 2 ** -40)).toBe(556);
    expect(() => createPlan({ ...headline, pins: { serverBinLoad: 526 } })).toThrow(/load of 526/);
  });

  test('40 + log2 μ bits protect one item, not a query', () => {
    const plan = createPlan({ ...headline, ids: 'text', pins: { segments: 1 } });
    const paperBits = 40 + Math.ceil(Math.log2(plan.serverBinLoad));
    expect(falseMatchProbability(1024, plan.serverBinLoad, paperBits, 1)).toBeGreaterThan(2 ** -31);
    expect(plan.effectiveBits).toBe(60);
    expect(() => createPlan({ ...headline, pins: { effectiveBits: paperBits } })).toThrow(
      /Tags of 50/,
    );
  });

  test('1.27 bins an item are too few for a small set', () => {
    expect(cuckooFailureProbability(100, sharedBins(127))).toBeGreaterThan(2 ** -24);
    expect([8192, 16384].map(sharedBins).map(cuckooCapacity)).toEqual([5535, 11041]);
    const binsFor = (clientSize) => createPlan({ ...headline, clientSize }).bins;
    expect([5535, 5536, 11041, 11042].map(binsFor)).toEqual([8192, 16384, 16384, 24576]);
  });
});
