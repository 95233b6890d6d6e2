import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { createServerSet } from 'pepsi-psi/core';
import { binomial } from '#backend';
import { rangeOf } from '../src/hashing/bin-shape.js';
import { cuckooFailureProbability, overflowProbability } from '../src/hashing/bounds.js';
import { placeCuckoo } from '../src/hashing/cuckoo.js';
import { createHasher } from '../src/hashing/hasher.js';
import { ServerTable } from '../src/constant-weight/server-table.js';
import { SeededStream } from '../src/random.js';
import { partitionedBins, range, refusal, sharedBins } from './support.js';

const seed = new Uint8Array(32).fill(7);

describe('bounds', () => {
  test('the overflow bound is the exact binomial tail, times the bins', () => {
    fc.assert(
      fc.property(
        fc.integer({ min: 20, max: 90 }),
        fc.constantFrom(8, 16, 64),
        fc.integer({ min: 15, max: 50 }),
        fc.constantFrom(0, 1, 4),
        (size, bins, above, segments) => {
          // In three parts, a bin is one of `bins` for the entries of one hash function.
          const shape = segments ? partitionedBins(3 * bins, segments) : sharedBins(bins);
          const entries = segments ? size : 3 * size;
          const load = Math.ceil(entries / bins) + above;
          const ways = range(Math.max(0, entries - load), load + 1).reduce(
            (sum, count) =>
              sum + binomial(entries, count) * BigInt(bins - 1) ** BigInt(entries - count),
            0n,
          );
          const exact =
            Number(((BigInt(shape.bins) * ways) << 600n) / BigInt(bins) ** BigInt(entries)) /
            2 ** 600;
          expect(Math.abs(overflowProbability(size, shape, load) - exact)).toBeLessThanOrEqual(
            exact * 1e-6,
          );
        },
      ),
    );
  });

  test.each([
    [3, sharedBins(4)],
    [6, sharedBins(8)],
    [12, sharedBins(16)],
    [4, partitionedBins(6)],
    [6, partitionedBins(9)],
    [10, partitionedBins(12)],
    [13, partitionedBins(64, 4)],
  ])(
    'the cuckoo bound for %i items in %j is above the observed rate, and near it',
    (items, shape) => {
      const random = new SeededStream(seed, 'cuckoo');
      const trials = 20_000;
      const failures = range(trials).filter(() => {
        try {
          return !placeCuckoo(
            range(3)
              .map((hash) => rangeOf(shape, hash))
              .map(({ first, size }) => random.uniform(items, size).map((bin) => first + bin)),
            shape.bins / shape.segments,
          );
        } catch {
          return true;
        }
      }).length;
      const ratio = cuckooFailureProbability(items, shape) / (failures / trials);
      expect(ratio).toBeGreaterThan(1);
      expect(ratio).toBeLessThan(shape.partitioned ? 200 : 40);
    },
  );
});

test('cuckoo hashing finds a placement exactly when one exists', () => {
  const exists = (items, taken = []) =>
    items.length === 0 ||
    items[0].some((bin) => !taken.includes(bin) && exists(items.slice(1), [...taken, bin]));
  const item = fc.array(fc.nat(6), { minLength: 3, maxLength: 3 });
  fc.assert(
    fc.property(fc.array(item, { maxLength: 8, size: 'max' }), (items) => {
      const place = () =>
        placeCuckoo(
          range(3).map((hash) => Uint32Array.from(items, (bins) => bins[hash])),
          7,
        );
      if (exists(items)) {
        expect(new Set(Array.from(place(), (hash, row) => items[row][hash])).size).toBe(
          items.length,
        );
      } else {
        expect(place).toThrow(refusal('HASHING_FAILED'));
      }
    }),
    { numRuns: 1000 },
  );
});

test('consecutive ids fill the bins like random ones', () => {
  const bins = 1024;
  const hasher = createHasher({
    ...sharedBins(bins),
    slots: bins,
    rows: 2,
    ids: 'uint32',
    effectiveBits: 24,
    seed,
  });
  for (const stride of [1, 1024, 65536]) {
    const ids = Uint32Array.from(range(2 ** 16), (index) => index * stride);
    const loads = new Uint32Array(bins);
    for (const bin of hasher.locate(ids, 0).bins) loads[bin]++;
    // Chi-squared with 1023 degrees of freedom, whose deviation is 45.
    const chiSquared = loads.reduce((sum, load) => sum + (load - 64) ** 2 / 64, 0);
    expect(Math.abs(chiSquared - 1023)).toBeLessThan(200);
  }
});

test('with a part for each hash function, slot and tag determine a uint32 id', () => {
  const binning = { ...partitionedBins(64, 4), slots: 32, rows: 2, ids: 'uint32', seed };
  const hasher = createHasher({ ...binning, effectiveBits: 30 });
  const ids = Uint32Array.from(range(2 ** 17));
  const located = range(3).map((hash) => hasher.locate(ids, hash));
  const cells = located.flatMap(({ bins, tags }) =>
    Array.from(bins, (slot, row) => tags[row] * 64 + slot),
  );
  expect(new Set(cells).size).toBe(3 * ids.length);

  // Sixteen bins, in rows of four segments of four: the parts have five, five and six.
  const binOf = (slot) => 4 * Math.floor(slot / 16) + (slot % 4);
  expect(located.map(({ bins }) => [...new Set(bins.map(binOf))].sort((a, b) => a - b))).toEqual([
    range(5),
    range(5, 5),
    range(6, 10),
  ]);
  expect(
    located.every(({ bins, tags }) => bins.every((slot, row) => (slot >> 2) % 4 === tags[row] % 4)),
  ).toBe(true);
});

describe('the server table', () => {
  const set = createServerSet(range(500), { ids: 'uint32' });
  const options = {
    binning: {
      ...partitionedBins(48, 2),
      slots: 16,
      rows: 2,
      ids: 'uint32',
      effectiveBits: 28,
      seed,
    },
    slots: 16,
    withRows: true,
  };
  const contents = (budgetBytes) => {
    const table = new ServerTable(set, { ...options, binLoad: 100, budgetBytes });
    return [...table.byTable({ start: 0, end: table.batchCount })].flatMap(
      ({ table: index, start, end }) =>
        range(end - start, start).map((batch) => {
          const { tags, occupied } = table.column(index, batch, table.batchCount);
          return {
            tags: [...tags],
            occupied: [...occupied],
            rows: [...table.rows(batch, table.batchCount)],
          };
        }),
    );
  };

  test('holds every id three times, and marks the rest as dummies', () => {
    const batches = contents(Infinity);
    const rows = batches.flatMap((batch) => batch.rows);
    expect(rows.filter((row) => row >= 0).sort((a, b) => a - b)).toEqual(
      range(1500).map((i) => Math.floor(i / 3)),
    );
    expect(batches.flatMap((batch) => batch.occupied)).toEqual(rows.map((row) => Number(row >= 0)));
  });

  test('is the same under any memory budget', () => {
    for (const budget of [0, 1000]) expect(contents(budget)).toEqual(contents(Infinity));
  });

  test('refuses to drop an id from a full bin', () => {
    expect(() => new ServerTable(set, { ...options, binLoad: 32, budgetBytes: 0 })).toThrow(
      refusal('HASHING_FAILED'),
    );
  });
});
