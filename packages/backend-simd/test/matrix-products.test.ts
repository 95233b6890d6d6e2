// Every way to take dot products with general plaintexts, on every kernel, against one product at a time.
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { range } from '../../core/test/support.js';
import { multiplyAndAdd, settle } from '../src/ciphertext.js';
import { SimdEngine } from '../src/engine.js';
import { MatrixProducts } from '../src/matrix-products.js';
import { Ring } from '../src/ring.js';
import { Subring } from '../src/subring.js';
import { KERNELS, vectors } from './kernels.js';

const [degree, t] = [4096, 65537];
const primes = [1073479681n, 786433n, 8257537n, 536608769n];
const shape = { degree, plaintextModulus: t, primes, specialPrimes: [] };

/** Slots that repeat so many times along each of the two rows. */
function repeating(values, copies) {
  const [width, period] = [degree / 2, degree / 2 / copies];
  return new Uint32Array(degree).map((_, slot) => values[slot - (slot % width) + (slot % period)]);
}

describe.each(KERNELS)('on $name', ({ name, missing }) => {
  const open = (skip) => (skip(missing !== undefined, missing), Ring.create(shape, name));

  test('the residues are those of a sum of single products', async ({ skip }) => {
    const ring = await open(skip);
    const bytesOf = (parts) =>
      Buffer.concat(parts.flat().map((limb) => ring.arena.bytes(limb, 4 * degree)));
    const uniform = (seed) => ring.expand(new Uint8Array(32).fill(seed), ring.fields);
    const lists = range(2).map((list) =>
      range(3).map((at) => ({ parts: [0, 1].map((part) => uniform(10 * list + 2 * at + part)) })),
    );
    // One object for all cases, so that it must notice when what it has laid out will not do.
    const products = new MatrixProducts(ring);

    const copies = fc.constantFrom(1, 2, 8, 64);
    const cases = [fc.constantFrom(1, 2), fc.constantFrom(1, 9), copies, copies, vectors(0, t - 1)];
    const property = fc.property(...cases, (count, height, most, last, vector) => {
      const values = vector(degree + 3 * height);
      const rows = range(height).map((row) =>
        range(3).map((at) =>
          repeating(values.subarray(3 * row + at), row + at > height ? last : most),
        ),
      );
      products.compute(lists.slice(0, count), rows).forEach((sums, row) =>
        sums.forEach((sum, list) => {
          const expected = lists[list].reduce(
            (total, { parts }, at) =>
              multiplyAndAdd(ring, { parts, factor: ring.encode(rows[row][at]) }, total),
            [],
          );
          expect(bytesOf(settle(ring, sum)).equals(bytesOf(expected))).toBe(true);
          ring.free(...sum.parts, ...expected);
        }),
      );
    });
    const overIntegers = [1, 9, 1, 1, (length) => Int32Array.from({ length }, (_, at) => at * 13)];
    fc.assert(property, { numRuns: 15, examples: [overIntegers] });
  });

  test('one odd slot keeps a plaintext out of a subring, or from passing at all', async ({
    skip,
  }) => {
    const ring = await open(skip);
    const engine = new SimdEngine(ring);
    const plain = repeating(range(degree), 4);
    expect([Subring.holding(ring, [plain]).copies, engine.isPlaintext(plain)]).toEqual([4, true]);
    for (const slot of [0, 1, 2, 3, degree / 2 - 1, degree / 2, degree - 1]) {
      expect(Subring.holding(ring, [plain, plain.with(slot, t - 1)]).copies).toBe(1);
      const passes = [t - 1, t, 2 ** 31].map((value) =>
        engine.isPlaintext(plain.with(slot, value)),
      );
      expect(passes).toEqual([true, false, false]);
    }
    expect([plain.subarray(1), [...plain]].some((other) => engine.isPlaintext(other))).toBe(false);
  });
});
