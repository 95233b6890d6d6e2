import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Meter } from 'pepsi-psi/backend';
import { createMock } from 'pepsi-psi/backend-mock';
import { equalityScale, isEqual } from '../src/constant-weight/equality.js';
import { nestingOf } from '../src/constant-weight/nesting.js';
import { Machine, noOperations } from '../src/circuit/machine.js';
import { binomial } from '#backend';
import { codeLength } from '../src/constant-weight/code-length.js';
import { Codebook } from '../src/constant-weight/codebook.js';
import { range } from './support.js';

function positionsOf(ranks, length, weight, words) {
  const tags = Uint32Array.from(
    ranks.flatMap((rank) =>
      range(words).map((word) => Number(BigInt.asUintN(32, rank >> BigInt(32 * word)))),
    ),
  );
  const occupied = new Uint8Array(ranks.length).fill(1);
  const planes = new Codebook(length, weight, ranks.length).encode({ tags, occupied });
  return ranks.map((_, slot) => range(length).filter((bit) => planes[bit][slot] === 1));
}

test('a codeword has h ones, and its rank can be read back from them', () => {
  const code = fc
    .record({ bits: fc.integer({ min: 1, max: 96 }), weight: fc.integer({ min: 2, max: 40 }) })
    .map(({ bits, weight }) => ({ bits, weight: Math.max(weight, Math.ceil(bits / 5)) }));
  fc.assert(
    fc.property(
      code,
      fc.array(fc.bigInt(0n, 2n ** 96n), { minLength: 8 }),
      ({ bits, weight }, drawn) => {
        const count = 2n ** BigInt(bits);
        const length = codeLength(count, weight);
        // The ranks around a binomial are where a rounded comparison would go wrong.
        const edges = range(4, length - 4).flatMap((n) => [
          binomial(n, weight),
          binomial(n, weight) + count - 1n,
        ]);
        const ranks = [0n, count - 1n, ...edges, ...drawn].map((rank) => rank % count);
        const words = positionsOf(ranks, length, weight, Math.ceil(bits / 32));
        expect(words.map((ones) => ones.length)).toEqual(ranks.map(() => weight));
        expect(
          words.map((ones) => ones.reduce((sum, at, k) => sum + binomial(at, k + 1), 0n)),
        ).toEqual(ranks);
      },
    ),
  );
});

test('a dummy is all zeros', () => {
  const planes = new Codebook(10, 3, 2).encode({
    tags: Uint32Array.of(5, 5),
    occupied: Uint8Array.of(0, 1),
  });
  expect([0, 1].map((slot) => planes.filter((plane) => plane[slot]).length)).toEqual([0, 3]);
});

async function evaluate(method, hammingWeight, mayNest = false) {
  const backend = createMock({ slots: 128, capabilities: { lookup: true } });
  const [space] = backend.spaces(2);
  const operations = ['encrypt', ...range(6).map(() => 'multiply'), 'lookup'];
  const layers = operations.map((operation) => ({
    operation,
    terms: 1,
    weight: 8,
    rotates: false,
  }));
  const configuration = { needs: { space, layers, rotations: [], floodBits: 0 }, parameters: {} };
  const holder = await backend.createKeyHolder(configuration);
  const evaluator = await backend.createEvaluator(configuration, holder.publicKeys());
  const counts = noOperations();
  const machine = new Machine(evaluator, space, new Meter(layers), { counts });
  const overlaps = Uint32Array.from(range(128), (slot) => Math.min(slot, hammingWeight));
  const result = isEqual(machine, machine.load(holder.encrypt(overlaps)), {
    method,
    hammingWeight,
    deferLast: true,
    mayNest,
  });
  const slots = [...holder.decrypt(machine.finalize([result])[0])].slice(0, hammingWeight + 1);
  machine.dispose();
  return { slots, depth: result.usage.layer, products: counts.multiply };
}

test.each(['paired', 'literal', 'lookup'])(
  'the %s operator is zero below a full overlap, at every weight',
  async (method) => {
    for (const hammingWeight of range(63, 2)) {
      const { slots, depth } = await evaluate(method, hammingWeight);
      expect(slots).toEqual([
        ...range(hammingWeight).fill(0),
        equalityScale({ method, hammingWeight }, 65537),
      ]);
      if (method !== 'lookup') expect(depth).toBe(Math.ceil(Math.log2(hammingWeight)));
    }
  },
);

test('pairing takes 2, 3 and 5 products at weights 4, 8 and 16, where the paper takes 3, 7 and 15', async () => {
  const products = (method) =>
    Promise.all([4, 8, 16].map(async (h) => (await evaluate(method, h)).products));
  expect(await products('paired')).toEqual([2, 3, 5]);
  expect(await products('literal')).toEqual([3, 7, 15]);
});

test.each([
  [16, 5, 4],
  [24, 7, 5],
])('at weight %i, nesting brings %i products down to %i', async (weight, before, after) => {
  const [paired, nested] = [
    await evaluate('paired', weight),
    await evaluate('paired', weight, true),
  ];
  expect([paired.products, nested]).toEqual([before, { ...paired, products: after }]);
});

test('a nesting has the values of its product, modulo any odd number', () => {
  const offsets = fc
    .integer({ min: 1, max: 4 })
    .chain((k) => fc.tuple(...range(4 * k).map(() => fc.nat(999))));
  const modulus = fc.oneof(
    fc.constantFrom(3, 65537),
    fc.integer({ min: 1, max: 2 ** 29 }).map((x) => 2 * x + 1),
  );
  const property = fc.property(offsets, modulus, fc.bigInt(0n, 2n ** 30n), (offsets, t, u) => {
    const { w: lower, ...parts } = nestingOf(offsets, t);
    const [w, a, b, r] = [[...lower, 1], parts.a, parts.b, parts.r].map((coefficients) =>
      coefficients.reduceRight((sum, x) => sum * u + BigInt(x), 0n),
    );
    const wanted = offsets.reduce((product, offset) => product * (u + BigInt(offset)), 1n);
    expect(((w * w + a) * (w * w + w + b) + r - wanted) % BigInt(t)).toBe(0n);
  });
  fc.assert(property);
});
