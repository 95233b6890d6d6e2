import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { createMock } from 'pepsi-psi/backend-mock';
import { openfhe } from 'pepsi-psi/backend-openfhe';
import { seal } from 'pepsi-psi/backend-seal';
import { simd } from 'pepsi-psi/backend-simd';
import { cardinality, gateOnCount, sum } from 'pepsi-psi/circuits';
import { createClient, createPlan, createServer, createServerSet, mapResult } from 'pepsi-psi/core';
import { intersection } from 'pepsi-psi/intersection';
import { labels } from 'pepsi-psi/labels';
import { leaveToSlowRun } from '../../../test/fixtures/slow.js';
import { deal } from '../src/interpolation/dealing.js';
import { SeededStream } from '../src/random.js';
import { parties, range, refusal, smallMock } from './support.js';

const SEED = '3c'.repeat(32);
const FUNCTIONS = [intersection, labels, cardinality];
const labelOf = (id) => Uint8Array.from(range(id % 4), (at) => 255 - ((id * at) % 256));

/** The three results in the clear. */
function expected(fn, held, asked) {
  const matches = asked.filter((id) => held.includes(id));
  if (fn === labels) return matches.map((id) => ({ id, label: labelOf(Number(id)) }));
  return fn === cardinality ? matches.length : matches;
}

const open = (held, options) =>
  parties(
    held.map((id) => ({ id, label: labelOf(Number(id)) })),
    { onWarning() {}, ids: typeof held[0] === 'string' ? 'text' : 'uint32', ...options },
  );

const sets = (most) =>
  fc.tuple(
    fc.uniqueArray(fc.nat(2 * most), { minLength: 1, maxLength: most, size: 'max' }),
    fc.uniqueArray(fc.nat(2 * most), { maxLength: 8, size: 'max' }),
    fc.constantFrom(Number, String),
  );

describe.each(FUNCTIONS)('$name by interpolation', (fn) => {
  const both = ['interpolation', 'constant-weight'];
  async function agrees([numbers, others, kind], options, matchers = ['interpolation']) {
    const [held, asked] = [numbers.map(kind), others.map(kind)];
    for (const matcher of matchers) {
      const { server, ask } = await open(held, { function: fn, matcher, ...options });
      expect(server.plan.matcher).toBe(matcher);
      expect(await ask(asked)).toEqual(expected(fn, held, asked));
    }
  }

  test('equals the cleartext result in any shape', () => {
    const shapes = fc.record({
      slots: fc.constantFrom(16, 64),
      rows: fc.constantFrom(1, 2),
      segments: fc.constantFrom(1, 2, 4),
      rounds: fc.integer({ min: 1, max: 3 }),
      giantSteps: fc.constantFrom(1, 2, 3, 5),
    });
    const property = fc.asyncProperty(sets(60), shapes, (given, shape) => {
      const { slots, rows, segments, rounds, giantSteps } = shape;
      const pins = { seed: SEED, segments, giantSteps, groups: 4 * rounds };
      return agrees(given, { backend: createMock({ slots, rows }), pins });
    });
    return fc.assert(property, { numRuns: 25 });
  });

  test('equals it as constant-weight matching does', () => {
    const property = fc.asyncProperty(sets(20), (given) => agrees(given, {}, both));
    return fc.assert(property, { numRuns: 3 });
  });

  for (const [backend, scheme] of [
    [simd, 'bgv'],
    [seal, 'bgv'],
    [seal, 'bfv'],
    [openfhe, 'bgv'],
    [openfhe, 'bfv'],
  ]) {
    test(
      `and on ${backend.name} with ${scheme}`,
      { tags: 'long', timeout: 600_000 },
      async ({ skip }) => {
        leaveToSlowRun(skip, fn !== cardinality || scheme === 'bgv');
        const { missing } = await backend.status();
        skip(missing !== undefined, missing);
        // With many segments there are few bins, which keeps the count's shuffle short.
        const pins = { backend: { scheme }, segments: 32 };
        const property = fc.asyncProperty(sets(12), (given) =>
          backend === simd ? agrees(given, { backend }, both) : agrees(given, { backend, pins }),
        );
        await fc.assert(property, { numRuns: 2, unbiased: true });
        const deep = { ...pins, seed: SEED, giantSteps: 2 };
        await agrees([range(3000), range(8, 2996), String], { backend, pins: deep });
      },
    );
  }

  test('is right when no id matches, when all do, and with nearly all bins empty', async () => {
    for (const [held, asked] of [
      [range(40), range(8, 40)],
      [range(40), range(8)],
      [range(40), []],
      [[99], range(8)],
    ]) {
      await agrees([held, asked, Number], { serverSize: 40 });
    }
  });

  test('is right when its groups are full', async () => {
    // One id takes one bin, which then holds the whole set.
    const backend = createMock({ slots: 4, rows: 1 });
    const pins = { seed: SEED, segments: 4, groups: 4, babySteps: 4, giantSteps: 2 };
    const { server, ask } = await open(range(32), { backend, function: fn, clientSize: 1, pins });
    expect(server.plan.bins / server.plan.segments).toBe(1);
    for (const id of range(34)) expect(await ask([id])).toEqual(expected(fn, range(32), [id]));
  });
});

describe('at a tiny t', () => {
  const backend = createMock({ slots: 16, plaintextModulus: 257 });

  test('ids of one bin share keys, and are all found', async () => {
    // 600 ids in a bin have only about 250 keys among them.
    const pins = { seed: SEED, segments: 8, giantSteps: 2 };
    const { server, ask } = await open(range(1200), { backend, clientSize: 1, pins });
    expect(server.plan.bins / server.plan.segments).toBe(2);
    for (const id of range(40, 1170)) expect(await ask([id])).toEqual(id < 1200 ? [id] : []);
  });

  test('false matches happen, and no more often than the plan says', async () => {
    const pins = { seed: SEED, segments: 4, groups: 8, giantSteps: 1, fingerprintLimbs: 1 };
    const both = { backend, function: intersection, allowInsecureBackend: true };
    const set = createServerSet(range(8), { ids: 'uint32' });
    const server = await createServer({ ...both, set, clientSize: 1, failureBits: 3, pins });
    const client = await createClient({ ...both, plan: server.publishedPlan, minFailureBits: 3 });
    const [queries, bound] = [1500, server.plan.failure.falseMatch];
    let wrong = 0;
    for (const id of range(queries, 100)) {
      const query = await client.query([id]);
      // Two false matches at once are refused, and count as one.
      const found = await query.decode(await server.respond(query.request)).catch(() => [id]);
      wrong += found.length;
    }
    // The bound is nearly tight, so each side is six standard deviations away.
    const spread = 6 * Math.sqrt(queries * bound);
    expect(Math.abs(wrong - queries * bound)).toBeLessThan(spread);
    expect(queries * bound).toBeGreaterThan(spread);
  });
});

describe('dealing', () => {
  const random = (seed) => new SeededStream(new Uint8Array(32), `${seed}`);

  test('places every entry once, and no key twice in a group', () => {
    const bins = fc.tuple(fc.integer({ min: 1, max: 6 }), fc.integer({ min: 1, max: 6 }), fc.nat());
    const property = fc.property(bins, fc.array(fc.nat(9)), ([groups, size, seed], all) => {
      const keys = Uint32Array.from(all.slice(0, groups * size));
      const dealing = () => deal(keys, groups, size, random(seed));
      if (keys.some((key) => keys.filter((other) => other === key).length > groups)) {
        return void expect(dealing).toThrow(refusal('HASHING_FAILED', /share a bin and a key/));
      }
      const dealt = [...dealing()];
      expect(dealt.filter((entry) => entry >= 0).sort((a, b) => a - b)).toEqual(range(keys.length));
      for (const group of range(groups)) {
        const own = dealt.slice(group * size, (group + 1) * size).filter((entry) => entry >= 0);
        expect(new Set(own.map((entry) => keys[entry])).size).toBe(own.length);
      }
    });
    fc.assert(property, { numRuns: 500 });
  });

  test("shows nothing of the set's order", () => {
    // In four groups of two, the first entry is with any other in one dealing out of seven.
    const together = range(8).fill(0);
    for (const seed of range(7000)) {
      const dealt = deal(Uint32Array.from(range(8)), 4, 2, random(seed));
      together[dealt[dealt.indexOf(0) ^ 1]]++;
    }
    for (const count of together.slice(1)) expect(Math.abs(count - 1000)).toBeLessThan(150);
  });
});

describe('the choice of a matcher', () => {
  const sizes = { backend: simd, serverSize: 2 ** 20, values: [{ name: 'value', decimals: 0 }] };
  const pinned = { hammingWeight: 16 };

  test.each([
    ['a copy', { ...intersection }],
    ['a copy with another last step', { ...cardinality, finish: (c) => cardinality.finish(c) }],
    ['a gate', gateOnCount(intersection)],
    ['a sum', sum],
  ])('%s never gets interpolation', (_, fn) => {
    const given = { backend: smallMock, serverSize: 9, values: sizes.values, function: fn };
    const options = fn.name.includes('gate') ? { minMatches: 2 } : {};
    expect(createPlan({ ...given, options }).matcher).toBe('constant-weight');
    expect(() => createPlan({ ...given, options, matcher: 'interpolation' })).toThrow(
      refusal('UNSUPPORTED', /built-in/),
    );
  });

  test.each([
    [{}, 'interpolation'],
    [{ pins: pinned }, 'constant-weight'],
    [{ formatVersion: 2, pins: pinned }, 'constant-weight'],
    [{ pins: { hammingWeight: 0, codeLength: 0 } }, 'interpolation'],
  ])('%j gives %s', (options, matcher) => {
    expect(createPlan({ ...sizes, function: intersection, ...options }).matcher).toBe(matcher);
  });

  test('options that contradict each other, or miss the bound, are refused', () => {
    const plan = (options) => () => createPlan({ ...sizes, function: intersection, ...options });
    expect(plan({ matcher: 'interpolation', pins: pinned })).toThrow(refusal('INVALID_OPTION'));
    expect(plan({ matcher: 'interpolation', formatVersion: 2 })).toThrow(refusal('UNSUPPORTED'));
    const pins = { plaintextModulus: 65537, fingerprintLimbs: 2 };
    expect(plan({ pins })).toThrow(refusal('UNSAFE_PARAMETERS'));
  });

  test.each([
    [intersection, {}, 3],
    [intersection, { clientSize: 1 }, 1.2],
    [intersection, { clientSize: 10_000 }, 10],
    [intersection, { serverSize: 2 ** 24 }, 5.5],
    [labels, { labels: { limit: 32, lists: false } }, 5],
    [cardinality, {}, 6.5],
  ])('the default plan is small and keeps its bound: %#', (fn, options, megabytes) => {
    const { bytes, failure } = createPlan({ ...sizes, function: fn, ...options });
    expect(bytes.keys + bytes.request + bytes.response).toBeLessThan(megabytes * 1e6);
    expect(Object.values(failure).reduce((a, b) => a + b)).toBeLessThanOrEqual(2 ** -40);
  });

  test('a client may map the result of a built-in function that the server runs', async () => {
    const { server } = await parties(range(9), { matcher: 'interpolation' });
    const fn = { ...mapResult(intersection, (ids) => ids.join('+')), name: intersection.name };
    const plan = server.publishedPlan;
    const client = await createClient({
      backend: smallMock,
      function: fn,
      plan,
      allowInsecureBackend: true,
    });
    const query = await client.query([3, 12, 4]);
    expect(await query.decode(await server.respond(query.request))).toBe('3+4');
  });
});

test('a table larger than its memory is made again window by window, with the same results', async () => {
  const pins = { seed: SEED, segments: 2, giantSteps: 6 };
  const options = {
    backend: createMock({ slots: 16 }),
    function: labels,
    pins,
    memory: { tableBytes: 0 },
  };
  const { server, ask } = await open(range(500), options);
  expect(server.plan.tables).toBeGreaterThan(2);
  for (const asked of [range(8, 495), range(8)]) {
    expect(await ask(asked)).toEqual(expected(labels, range(500), asked));
  }
});
