import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { createMock, mock } from 'pepsi-psi/backend-mock';
import { seal } from 'pepsi-psi/backend-seal';
import { simd } from 'pepsi-psi/backend-simd';
import { cardinality, sum, threshold } from 'pepsi-psi/circuits';
import { createPlan, planTradeOff } from 'pepsi-psi/core';
import { intersection } from 'pepsi-psi/intersection';
import { kthMatch } from 'pepsi-psi/kth-match';
import { labels } from 'pepsi-psi/labels';
import { refusal } from './support.js';

const headline = {
  function: intersection,
  matcher: 'constant-weight',
  serverSize: 2 ** 20,
  clientSize: 1024,
  ids: 'uint32',
  circuitPrivacy: false,
};
const totalBytes = ({ bytes }) => bytes.keys + bytes.request + bytes.response;

test('every plan keeps its failure bound', () => {
  const problem = fc.record({
    serverSize: fc.nat(2 ** 26),
    clientSize: fc.nat(30_000),
    ids: fc.constantFrom('text', 'uint32'),
    matcher: fc.constantFrom('constant-weight', 'interpolation'),
    failureBits: fc.integer({ min: 10, max: 50 }),
  });
  fc.assert(
    fc.property(problem, (options) => {
      const { failure, bins, tables, slots } = createPlan({
        backend: mock,
        function: intersection,
        ...options,
      });
      expect(Object.values(failure).reduce((a, b) => a + b)).toBeLessThanOrEqual(
        2 ** -options.failureBits,
      );
      expect(failure.falseMatch === 0).toBe(
        options.ids === 'uint32' && options.matcher === 'constant-weight',
      );
      expect(bins).toBe(tables * slots);
    }),
    { numRuns: 40 },
  );
});

test.each([seal, simd])(
  "on $name, the paper's workload takes under 5 MB without keys",
  (backend) => {
    const { bytes, hammingWeight, codeLength, securityBits } = createPlan({
      ...headline,
      backend,
      pins: { segments: 1 },
    });
    expect({ hammingWeight, codeLength, securityBits }).toEqual({
      hammingWeight: 8,
      codeLength: 27,
      securityBits: 128,
    });
    expect(bytes.request + bytes.response).toBeLessThanOrEqual(5e6);
  },
);

describe('on simd, with keys and both ways', () => {
  const defaults = { backend: simd, function: intersection, serverSize: 2 ** 20 };
  test.each([
    ['the defaults', 3, {}],
    ['one id', 1.2, { clientSize: 1 }],
    ['10,000 ids', 10, { clientSize: 10_000 }],
    ['32-byte labels', 5, { function: labels, labels: { limit: 32, lists: false } }],
    ['2^24 items', 5.5, { serverSize: 2 ** 24 }],
    ['no circuit privacy', 1.7, { circuitPrivacy: false }],
    ['no circuit privacy, and one id', 0.5, { circuitPrivacy: false, clientSize: 1 }],
    ['a count', 6.5, { function: cardinality }],
    ['constant-weight matching', 11, { matcher: 'constant-weight' }],
    ['that for 16 ids', 5.5, { matcher: 'constant-weight', clientSize: 16 }],
    ['a sum', 15, { function: sum, values: [{ name: 'value', decimals: 0 }] }],
    ['a k-th match', 22, { function: kthMatch }],
    ["the paper's setting", 3.5, { ...headline, goal: 'bytes' }],
    ['five ids against eight', 1, { clientSize: 5, serverSize: 8 }],
  ])('%s: at most %d MB', (_, megabytes, options) => {
    expect(totalBytes(createPlan({ ...defaults, ...options }))).toBeLessThanOrEqual(
      megabytes * 1e6,
    );
  });

  test('a rotation key goes where the goal gains by it, and a pin keeps it', () => {
    const options = { ...defaults, function: threshold, pins: { hammingWeight: 16, slots: 16384 } };
    const keysOf = (more) => createPlan({ ...options, ...more }).configurations[0].needs.rotations;
    expect(keysOf({ goal: 'bytes' }).length).toBeLessThan(
      keysOf({ goal: 'time', serverSize: 8 }).length,
    );
    const pins = { ...options.pins, segments: 8, rotationKeys: [1, 32, 1024] };
    expect(keysOf({ pins })).toEqual([1024, 'swapRows', 32, 1]);
    expect(() => keysOf({ pins: { ...pins, rotationKeys: [1, 1024] } })).toThrow(
      refusal('UNSUPPORTED', /shift by 512/),
    );
  });
});

test('an id has one bin in the plan for one id, two for two, and otherwise three', () => {
  const plans = [1, 2, 3, 4].map((clientSize) =>
    createPlan({ ...headline, backend: mock, clientSize }),
  );
  expect(plans.map(({ hashCount }) => hashCount)).toEqual([1, 2, 3, 3]);
  expect(plans.map(({ failure }) => failure.cuckoo > 0)).toEqual([false, false, false, true]);
  expect(plans[0].serverBinLoad).toBeLessThan(0.4 * plans[2].serverBinLoad);
});

test('a backend that cannot rotate gets no packing, and neither does version 1', () => {
  const options = { ...headline, backend: mock, clientSize: 4, goal: 'bytes' };
  const still = createMock({ capabilities: { rotate: false } });
  const plans = [{}, { backend: still }, { formatVersion: 1 }].map((more) =>
    createPlan({ ...options, ...more }),
  );
  expect(plans.map(({ segments }) => segments > 1)).toEqual([true, false, false]);
  for (const more of [{ backend: still }, { formatVersion: 1 }]) {
    expect(() => createPlan({ ...options, ...more, pins: { segments: 2 } })).toThrow(
      refusal('UNSUPPORTED'),
    );
  }
});

test('each goal picks the best of the trade-off', () => {
  const options = { ...headline, backend: simd, ids: 'text' };
  const [fast, small] = ['time', 'bytes'].map((goal) => createPlan({ ...options, goal }));
  const all = planTradeOff(options);
  expect(all.length).toBeGreaterThan(10);
  expect(Math.min(...all.map((plan) => plan.estimate.serverSeconds))).toBeGreaterThanOrEqual(
    fast.estimate.serverSeconds,
  );
  expect(Math.min(...all.map(totalBytes))).toBeGreaterThanOrEqual(totalBytes(small));
});

test('sampling finds a plan as small as that of any one weight', () => {
  const options = { ...headline, backend: simd, ids: 'text', goal: 'bytes' };
  const best = totalBytes(createPlan({ ...options, matcher: 'constant-weight' }));
  const pinned = Array.from({ length: 24 }, (_, at) => ({ hammingWeight: 9 + at }));
  expect(best).toBe(
    Math.min(...pinned.map((pins) => totalBytes(createPlan({ ...options, pins })))),
  );
});

test.each([
  [3, 2],
  [2, 3],
])('in format %i, a checked plan of weight 4 is %i products deep', (formatVersion, depth) => {
  const pins = { hammingWeight: 4 };
  const plan = createPlan({ backend: simd, ...headline, formatVersion, pins });
  const { layers } = plan.configurations[0].needs;
  expect(plan.codewordCheck).toBe(true);
  expect(layers.filter(({ operation }) => operation === 'multiply')).toHaveLength(depth);
});

test('safe pins are kept', () => {
  const pins = {
    slots: 16384,
    bins: 32768,
    serverBinLoad: 300,
    hammingWeight: 5,
    codeLength: 60,
    equality: 'literal',
  };
  const plan = createPlan({
    ...headline,
    backend: seal,
    pins: { ...pins, backend: { scheme: 'bfv' } },
  });
  expect(plan).toMatchObject(pins);
  expect(plan.configurations[0].parameters.scheme).toBe('bfv');
});

describe('refusals', () => {
  test.each([
    ['too few bins', { clientSize: 6000, pins: { bins: 8192 } }, 'UNSAFE_PARAMETERS', /8192 bins/],
    [
      'too small a load',
      { pins: { bins: 8192, serverBinLoad: 400 } },
      'UNSAFE_PARAMETERS',
      /load of 400/,
    ],
    [
      'too short a code',
      { pins: { slots: 8192, hammingWeight: 8, codeLength: 24 } },
      'UNSAFE_PARAMETERS',
      /27 bits/,
    ],
    [
      'too small a modulus',
      { pins: { slots: 8192, hammingWeight: 8, backend: { primeBits: [40, 40] } } },
      'UNSAFE_PARAMETERS',
      /noise/,
    ],
    [
      'an insecure modulus',
      { pins: { slots: 4096, backend: { primeBits: [60, 60, 60] } } },
      'UNSAFE_PARAMETERS',
      /128-bit/,
    ],
    ['too small a ring', { pins: { slots: 4096, hammingWeight: 8 } }, 'UNSUPPORTED', /noise/],
    ['weak circuit privacy', { circuitPrivacy: 20 }, 'INVALID_OPTION', /circuitPrivacy/],
    ['a mistyped option', { circuitprivacy: true }, 'INVALID_OPTION', /circuitprivacy/],
    ['a mistyped pin', { pins: { weight: 8 } }, 'INVALID_OPTION', /weight/],
    [
      "a mistyped backend's pin",
      { pins: { backend: { sheme: 'bfv' } } },
      'INVALID_OPTION',
      /sheme/,
    ],
    ['an option of another function', { options: { atLeast: 2 } }, 'INVALID_OPTION', /atLeast/],
    ['labels that are not there', { function: labels }, 'INVALID_INPUT', /labels/],
    [
      'flooding that is not there',
      { backend: createMock({ capabilities: { flood: false } }), circuitPrivacy: true },
      'UNSUPPORTED',
      /no-circuit-privacy/,
    ],
    [
      'rotations that are not there',
      { backend: createMock({ capabilities: { rotate: false } }), function: threshold },
      'UNSUPPORTED',
      /rotations/,
    ],
  ])('%s', (_, options, code, pattern) => {
    expect(() => createPlan({ ...headline, backend: seal, ...options })).toThrow(
      refusal(code, pattern),
    );
  });
});
