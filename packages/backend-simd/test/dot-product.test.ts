// The fast paths of a dot product, on every kernel, against plain arithmetic.
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { binomial, describeMatrix } from '#backend';
import { Codebook } from '../../core/src/constant-weight/codebook.js';
import { Packing } from '../../core/src/circuit/packing.js';
import { range } from '../../core/test/support.js';
import { MatrixCache } from '../src/cache.js';
import { settle } from '../src/ciphertext.js';
import { DotProducts } from '../src/dot-product.js';
import { integerBasis, suitsIntegers } from '../src/integer-products.js';
import { Planes } from '../src/planes.js';
import { Ring } from '../src/ring.js';
import { KERNELS, vectors } from './kernels.js';

const degree = 512;
const primes = [1073479681n, 786433n, 8257537n, 536608769n];
const shape = { degree, plaintextModulus: 65537, primes, specialPrimes: [] };

function put(ring, values) {
  const limb = ring.arena.take();
  ring.arena.words(limb).set(values);
  return limb;
}
const get = (ring, limbs) => Buffer.concat(limbs.map((limb) => ring.arena.bytes(limb, 4 * degree)));

/** Batches as the core makes them, from ranks that include the least and the greatest. */
function batchesOf({ codeLength, weight, segments, seed, mostBits = 96 }, count) {
  const packing = new Packing({ slots: degree, rows: 2, segments }, codeLength);
  const codebook = new Codebook(codeLength, weight, degree);
  const words = binomial(codeLength, weight);
  const limit = words < 2n ** BigInt(mostBits) ? words : 2n ** BigInt(mostBits);
  const rankBits = (limit - 1n).toString(2).length;
  const tagWords = Math.ceil(rankBits / 32);
  const code = {
    length: codeLength,
    weight,
    rankBits,
    rows: packing.operandCount,
    segments,
    width: packing.segments.width,
    rowOf: (bit, segment) => packing.operandOf(bit, segment),
  };
  const computed = [];
  const matrices = range(count).map((key) => {
    const edges = range(codeLength).flatMap((at) => [
      binomial(at, weight),
      binomial(at + 1, weight) - 1n,
    ]);
    const rank = fc.oneof(
      fc.bigInt(0n, limit - 1n),
      fc.constantFrom(...edges.filter((x) => x >= 0n && x < limit)),
    );
    const ranks = fc.sample(rank, { seed: seed + key, numRuns: degree });
    const column = {
      tags: Uint32Array.from(
        ranks.flatMap((x) =>
          range(tagWords).map((at) => Number(BigInt.asUintN(32, x >> BigInt(32 * at)))),
        ),
      ),
      occupied: Uint8Array.from(ranks, (_, slot) => Number((slot + key) % 7 > 0)),
    };
    return describeMatrix(
      { key, rows: () => packing.arrange(codebook.encode(column)) },
      {
        code,
        column: () => (computed.push(key), column),
        upcoming: (more) => matrices.slice(key + 1, key + 1 + more),
      },
    );
  });
  return { matrices, computed, rows: packing.operandCount };
}

describe.each(KERNELS)('on $name', ({ name, missing }) => {
  const open = (skip) => (skip(missing !== undefined, missing), Ring.create(shape, name));

  test("the planes from ranks are the codebook's", async ({ skip }) => {
    const ring = await open(skip);
    const planes = new Planes(ring);
    const code = fc.record({
      weight: fc.oneof(fc.constantFrom(2, 32), fc.integer({ min: 2, max: 34 })),
      codeLength: fc.oneof(fc.constantFrom(64, 255, 256), fc.integer({ min: 35, max: 130 })),
      segments: fc.constantFrom(1, 2, 8, 16, 64),
      mostBits: fc.constantFrom(20, 31, 32, 62, 63, 93, 96),
      seed: fc.nat(),
    });
    const property = fc.property(code, (given) => {
      const [matrix] = batchesOf(given, 1).matrices;
      const [ours, expected] = [
        [...planes.of(matrix, () => ring.arena.take())],
        matrix.rows().map((row) => ring.encode(row)),
      ];
      const same = get(ring, ours).equals(get(ring, expected));
      ring.free(ours, expected);
      return same;
    });
    fc.assert(property, { numRuns: 60 });
  });

  test('a matrix product is exact, with every residue at its largest too', async ({ skip }) => {
    const ring = await open(skip);
    const { kernel, arena } = ring;
    const [{ prime }] = integerBasis(ring);
    const half = (prime - 1) / 2;
    const residues = fc.oneof(vectors(0, prime - 1), vectors(half, half + 1));
    const sizes = fc.record({
      batches: fc.integer({ min: 1, max: 7 }),
      rows: fc.oneof(fc.constantFrom(27, 28, 55, 130), fc.integer({ min: 1, max: 60 })),
      columns: fc.constantFrom(2, 6),
    });
    const property = fc.property(
      sizes,
      residues,
      residues,
      ({ batches, rows, columns }, left, right) => {
        const cut = (vector, count) => {
          const values = vector(degree + count * rows);
          return range(count).map((at) =>
            range(rows).map((row) => values.subarray(at * rows + row).subarray(0, degree)),
          );
        };
        const [factors, operands] = [cut(left, batches), cut(right, columns)];
        const blocks = [4 * degree * rows * columns, 64 * rows * batches].map((bytes) =>
          arena.takeBlock(bytes),
        );
        const [tiles, scratch] = blocks.map(({ address }) => address);
        const limbsOf = (lists) => lists.flat().map((values) => put(ring, values));
        const [outs, given, stored] = [
          range(batches * columns).map(() => arena.take()),
          limbsOf(factors),
          limbsOf(operands),
        ];
        for (const column of range(columns)) {
          kernel.interleave(
            tiles,
            column,
            arena.list(stored.slice(column * rows)),
            rows,
            columns,
            degree,
            prime,
          );
        }
        kernel.matrixProduct(
          arena.list([...outs, ...given]),
          tiles,
          scratch,
          batches,
          rows,
          columns,
          degree,
          prime,
        );

        for (const [index, out] of outs.entries()) {
          const [a, b] = [factors[Math.floor(index / columns)], operands[index % columns]];
          for (const place of [0, 1, 7, 8, 15, 16, 253, degree - 1]) {
            const sum = a.reduce(
              (total, row, at) => total + BigInt(row[place]) * BigInt(b[at][place]),
              0n,
            );
            const actual = arena.words(out)[place];
            expect([
              actual >= 0 && actual < prime,
              ((BigInt(actual) << 32n) - sum) % BigInt(prime),
            ]).toEqual([true, 0n]);
          }
        }
        ring.free(outs, given, stored);
        arena.releaseBlocks(blocks);
      },
    );
    fc.assert(property, { numRuns: 30 });
  });

  test('over the integers, cached or not, the residues are those of prime by prime', async ({
    skip,
  }) => {
    const ring = await open(skip);
    const { matrices, computed, rows } = batchesOf(
      { codeLength: 35, weight: 8, segments: 4, seed: 1 },
      21,
    );
    const cache = new MatrixCache('', ring, 10.5 * 2 * rows * ring.arena.limbBytes);
    const uniform = (seed) => ring.expand(new Uint8Array(32).fill(seed), ring.fields);
    const residuesOf = (products, fresh, matrix) =>
      get(ring, settle(ring, products.compute(fresh, matrix)).flat());

    for (const client of [0, 100]) {
      const fresh = range(rows).map((row) => ({
        parts: [uniform(client + row), uniform(client + 50 + row)],
      }));
      const [fast, plain] = [new DotProducts(ring, cache), new DotProducts(ring)];
      for (const matrix of matrices) {
        // A copy is no batch of the core's, so it goes prime by prime.
        expect(
          residuesOf(fast, fresh, matrix).equals(residuesOf(plain, fresh, { ...matrix })),
        ).toBe(true);
      }
      fast.dispose();
    }
    expect(computed).toEqual([...range(21), ...range(11, 10)]);
  });
});

test('a plaintext modulus or a code that could wrap the sums keeps to the primes', () => {
  const defaults = { degree: 16384, plaintextModulus: 65537, rows: 72, level: 10 };
  const others = [
    {},
    { rows: 200 },
    { plaintextModulus: 786433 },
    { level: 3 },
    { rows: 4096, level: 4 },
  ];
  expect(others.map((other) => suitsIntegers({ ...defaults, ...other }))).toEqual([
    true,
    true,
    false,
    false,
    false,
  ]);
});
