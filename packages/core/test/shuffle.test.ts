import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Meter } from 'pepsi-psi/backend';
import { createMock } from 'pepsi-psi/backend-mock';
import { simd } from 'pepsi-psi/backend-simd';
import { cardinality } from 'pepsi-psi/circuits';
import { createClient } from 'pepsi-psi/core';
import { Machine } from '../src/circuit/machine.js';
import { Segments } from '../src/hashing/segments.js';
import { permuteBins, shuffleSteps } from '../src/interpolation/shuffle.js';
import { parties, range } from './support.js';

/** Permutes tables whose slots all differ, and checks that each bin's slots arrive at its place. */
async function checkPermutation(backend, { segments: count, tables, lists }, drawPlaces) {
  const [space] = backend.spaces(65537).filter(({ slots }) => slots !== 4096);
  const segmentation = { ...space, segments: count };
  const [segments, bins] = [new Segments(segmentation), space.slots / count];
  const { before, after } = shuffleSteps(segmentation);
  const layer = (operation, terms) => ({ operation, terms, weight: 2 ** 10, rotates: true });
  const layers = [layer('encrypt', 1), layer('multiplyPlain', tables * bins)];
  const needs = { space, layers, rotations: [...new Set([...before, ...after])], floodBits: 0 };
  const configuration = { needs, parameters: backend.offers(needs, {})[0].parameters };
  const holder = await backend.createKeyHolder(configuration);
  const evaluator = await backend.createEvaluator(configuration, holder.publicKeys());
  const machine = new Machine(evaluator, space, new Meter(layers));

  const valueAt = (table, list, slot) => (table * lists + list) * space.slots + slot;
  const inputs = range(tables).map((table) =>
    range(lists).map((list) => {
      const slots = Uint32Array.from(range(space.slots), (slot) => valueAt(table, list, slot));
      return machine.load(holder.encrypt(slots));
    }),
  );
  const places = Int32Array.from(drawPlaces(tables * bins));
  const outputs = permuteBins(machine, segmentation, inputs, places).map((values) =>
    machine.finalize(values).map((bytes) => holder.decrypt(bytes)),
  );
  machine.dispose();
  holder.dispose();

  const slotsOf = (bin) => range(count).map((segment) => segments.slotOf(bin % bins, segment));
  for (const list of range(lists)) {
    const arrived = [...places].map((place) =>
      slotsOf(place)
        .map((slot) => outputs[Math.floor(place / bins)][list][slot])
        .sort((a, b) => a - b),
    );
    const sent = range(places.length).map((bin) =>
      slotsOf(bin).map((slot) => valueAt(Math.floor(bin / bins), list, slot)),
    );
    expect(arrived).toEqual(sent);
  }
}

const drawing = (seed) => (length) =>
  fc.sample(fc.shuffledSubarray(range(length), { minLength: length }), { seed, numRuns: 1 })[0];

describe('the circuit applies any permutation exactly', () => {
  test('on the mock', () => {
    const shapes = fc.record({
      slots: fc.constantFrom(8, 32, 512),
      rows: fc.constantFrom(1, 2),
      segments: fc.constantFrom(1, 2, 4),
      tables: fc.integer({ min: 1, max: 3 }),
      lists: fc.constantFrom(1, 2, 13),
    });
    const property = fc.asyncProperty(shapes, fc.nat(), ({ slots, rows, ...shape }, seed) =>
      checkPermutation(createMock({ slots, rows }), shape, drawing(seed)),
    );
    return fc.assert(property, { numRuns: 30 });
  });

  test('on simd', () => checkPermutation(simd, { segments: 32, tables: 2, lists: 2 }, drawing(1)));
});

/** Pearson's statistic against equal chances, in standard deviations above its mean. */
function excess(outcomes, kinds) {
  const counts = new Array(kinds).fill(0);
  for (const outcome of outcomes) counts[outcome]++;
  const mean = outcomes.length / kinds;
  const chiSquared = counts.reduce((sum, count) => sum + (count - mean) ** 2 / mean, 0);
  return (chiSquared - (kinds - 1)) / Math.sqrt(2 * (kinds - 1));
}

describe("the client's view of a count", () => {
  const backend = createMock({ slots: 16 });
  const pinsFor = (segments) => ({ seed: '7a'.repeat(32), segments, groups: 4, giantSteps: 1 });

  /** The bin and the group of each zero, with bins numbered over all tables. */
  function zerosIn(outputs, plan) {
    const segments = new Segments(plan);
    const { groups, fingerprintLimbs: limbs } = plan.interpolation;
    const rounds = groups / plan.segments;
    return range(plan.tables * rounds).flatMap((at) =>
      range(plan.slots)
        .filter((slot) => range(limbs).every((limb) => outputs[at * limbs + limb][slot] === 0))
        .map((slot) => ({
          bin: segments.binOf(Math.floor(at / rounds) * plan.slots + slot),
          group: (at % rounds) * plan.segments + segments.segmentOf(slot),
        })),
    );
  }

  async function views(server, query, count) {
    const all = [];
    while (all.length < count) all.push(await query.decrypt(await server.respond(query.request)));
    return all;
  }

  test('has each match in a uniform place, and two matches in any two bins alike', async () => {
    const pins = { ...pinsFor(2), bins: 32 };
    const options = { backend, function: cardinality, clientSize: 2, pins };
    const { server, client } = await parties([1, 2, 3], options);
    const bins = 16;
    const seen = await views(server, await client.query([1, 2]), 1200);
    const pairs = seen.map((outputs) =>
      zerosIn(outputs, server.plan).sort((a, b) => a.bin - b.bin),
    );
    expect(new Set(pairs.map(({ length }) => length))).toEqual(new Set([2]));

    // Seven deviations are passed by chance less than once in 10^6.
    const pairOf = ([a, b]) => (Math.max(a, b) * (Math.max(a, b) - 1)) / 2 + Math.min(a, b);
    const binPairs = (bins * (bins - 1)) / 2;
    const places = pairs.flat().map(({ bin, group }) => 4 * bin + group);
    expect(excess(places, 4 * bins)).toBeLessThan(7);
    const joint = pairs.map((zeros) => pairOf(zeros.map(({ bin }) => bin)));
    expect(excess(joint, binPairs)).toBeLessThan(7);
    const groups = pairs.map(([a, b]) => 4 * a.group + b.group);
    expect(excess(groups, 16)).toBeLessThan(9);

    // A mere rotation puts each match in a uniform bin too, but keeps their distance.
    const rotated = pairs.map(([{ bin }], at) => [0, 5].map((own) => (own + bin + at) % bins));
    expect(excess(rotated.flat(), bins)).toBeLessThan(7);
    expect(excess(rotated.map(pairOf), binPairs)).toBeGreaterThan(7);
  });

  test.each([2, 4, 8, 16, 32])(
    'gives a client that zeroes segments of its bins no mark beside a match, at g = %i',
    async (segments) => {
      const pins = { ...pinsFor(segments), groups: Math.max(4, segments), babySteps: 3 };
      const backend = createMock({ slots: 128 });
      const options = { backend, function: cardinality, clientSize: 2, pins };
      const { server } = await parties([1, 2, 3], options);
      const { plan, publishedPlan } = server;
      const layout = new Segments(plan);

      /** How many zeros there are in each bin that has any, if every bin keeps only these segments. */
      async function zerosPerBin(kept, ids) {
        const keeps = (slot) => Number(kept(layout.segmentOf(slot)));
        async function createKeyHolder(...given) {
          const holder = await backend.createKeyHolder(...given);
          const honest = holder.encrypt.bind(holder);
          const encrypt = (slots) => honest(slots.map((value, slot) => value * keeps(slot)));
          return Object.assign(holder, { encrypt });
        }
        const client = await createClient({
          backend: { ...backend, createKeyHolder },
          function: cardinality,
          plan: publishedPlan,
          allowInsecureBackend: true,
        });
        const [outputs] = await views(server, await client.query(ids), 1);
        const bins = zerosIn(outputs, plan).map(({ bin }) => bin);
        return [...new Set(bins)].map((bin) => bins.filter((other) => other === bin).length);
      }

      // Every slot of a bin sees all of its segments. So a bin is zero in all groups, or it has lost
      // an element in all, whether or not its guess was right.
      const groups = plan.interpolation.groups;
      expect(await zerosPerBin(() => true, [1, 9])).toEqual([1]);
      for (const kept of [(s) => s === 0, (s) => s > 0, (s) => s % 2, (s) => s < segments / 2]) {
        const counts = await zerosPerBin(kept, [1, 9]);
        expect(counts.filter((count) => count !== 1 && count !== groups)).toEqual([]);
      }
    },
  );
});
