// Each native operation against WebAssembly's, and the addon against arguments that are out of range.
import fc from 'fast-check';
import { beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { simd } from 'pepsi-psi/backend-simd';
import { loadAddon } from '../src/native.js';
import { sealOrder } from '../src/orders.js';
import { Ring } from '../src/ring.js';
import { KERNELS, vectors } from './kernels.js';

const NATIVE = KERNELS.filter(({ name }) => name !== 'wasm');
// The largest prime that chains use, the smallest for these degrees, and one between.
const primes = [1073479681n, 786433n, 8257537n];
const addon = await loadAddon();

describe.each(NATIVE)('$name gives the residues that WebAssembly does', ({ name, missing }) => {
  // Each degree leaves another number of layers before the blocks.
  describe.skipIf(missing).each([512, 1024, 8192, 16384, 32768])(
    `at degree %i ${missing ?? ''}`,
    (degree) => {
      let rings;
      beforeAll(async () => {
        const shape = { degree, plaintextModulus: 65537, primes, specialPrimes: [] };
        rings = await Promise.all(['wasm', name].map((kernel) => Ring.create(shape, kernel)));
      });

      /** Checks that an operation, given generated arguments, leaves the same limbs in both kernels. */
      const agree = (generators, operation) =>
        primes.forEach((prime, row) => {
          const property = fc.property(fc.tuple(...generators(Number(prime))), (given) => {
            const [ours, theirs] = rings.map((ring) => {
              const { arena } = ring;
              const taken = [];
              const out = () => taken[taken.push(arena.take()) - 1];
              const put = (vector, order) => {
                const [limb, values] = [out(), vector(degree)];
                arena.words(limb).set(order ? values.map((_, at) => values[order[at]]) : values);
                return limb;
              };
              const order = sealOrder(degree, ring.kernel.lanes);
              const get = (limb) => arena.words(limb).slice();
              const inOrder = (limb) =>
                get(limb).map((_, at) => arena.words(limb + 4 * order[at], 1)[0]);
              const results = operation(
                { field: ring.fields[row], out, put, get, order, inOrder },
                ...given,
              );
              arena.release(taken);
              return Buffer.concat(results.map((words) => new Uint8Array(words.buffer)));
            });
            return ours.equals(theirs);
          });
          fc.assert(property, { numRuns: degree > 1024 ? 3 : 25 });
        });
      const residues = (p) => vectors(0, p - 1);
      const scalar = (p) =>
        fc.oneof(
          fc.constantFrom(0, 1, -1, (p - 1) / 2, (p + 1) / 2),
          fc.integer({ min: -p, max: p }),
        );

      test('in the transforms, in place or not', () =>
        agree(
          (p) => [vectors(-p, p - 1), residues(p), scalar(p)],
          ({ field, out, put, get, order, inOrder }, coefficients, values, factor) => {
            const [a, b] = [put(coefficients), put(values, order)];
            return [
              inOrder(field.forward(out(), a)),
              inOrder(field.forward(a, a)),
              get(field.inverse(out(), b, factor)),
              get(field.inverse(b, b)),
            ];
          },
        ));

      test('in linear operations', () =>
        agree(
          (p) => [residues(p), residues(p), vectors(-(2 ** 30), 2 ** 30), scalar(p)],
          ({ field, out, put, get }, a, b, signed, x) =>
            [
              field.add(out(), put(a), 1, put(b)),
              field.add(out(), put(a), x === 1 ? 2 : x, put(signed)),
              field.addConstant(out(), put(a), x),
              field.scale(out(), x, put(signed)),
            ].map(get),
        ));

      test('in weighted sums and sums of products', () =>
        agree(
          (p) => [
            fc.array(fc.tuple(scalar(p), vectors(-(2 ** 29), 2 ** 29), residues(p)), {
              minLength: 1,
              maxLength: 10,
              size: 'max',
            }),
          ],
          ({ field, out, put, get }, terms) => {
            const weights = terms.map(([weight]) => weight);
            const [signed, reduced] = [1, 2].map((at) => terms.map((term) => put(term[at])));
            const pairs = reduced.map((limb) => [limb, reduced[0]]);
            return [
              field.weightedSum(out(), weights, signed),
              field.weightedSum(signed[0], weights, signed, 'signed'),
              field.sumProducts(out(), pairs),
              field.sumProducts(out(), pairs, reduced.at(-1)),
            ].map(get);
          },
        ));
    },
  );
});

describe.skipIf(!addon)(`the addon ${addon ? '' : NATIVE[0].missing}`, () => {
  const [n, p, words, guard] = [512, 1073479681, 2 ** 16, 2 ** 12];
  /** Arguments that are in range. */
  const CALLS = {
    forward: [0, 2048, 8192, n, 4096, p],
    inverse: [0, 2048, n, 4096, p, 1],
    add: [0, 2048, 4096, n, p],
    addConstant: [0, 2048, 1, n, p],
    addMultiple: [0, 2048, 1, 4096, n, p],
    scale: [0, 1, 2048, n, p],
    weightedSum: [0, 2048, 2, 1, n, p],
    sumProducts: [0, 4096, 2048, 2, n, p],
    interleave: [4096, 1, 2048, 3, 2, n, p],
    matrixProduct: [2048, 4096, 32768, 5, 3, 2, n, p],
    interpolate: [2048, 7, 2, p],
    unrank: [0, 16384, 32768, 65536, 20, 2, 16, 32, n],
    extractBit: [0, 2048, 3, n],
  };
  const nearEnd = fc
    .constantFrom(0, 64, 512, 2048, 4096, 8192, 16384, 65536, 69632)
    .chain((extent) =>
      fc.integer({ min: -8, max: 8 }).map((offset) => 4 * words - extent + offset),
    );
  const anyNumber = fc.oneof(
    nearEnd,
    fc.nat(40),
    fc.nat(4 * words),
    fc.constantFrom(-1, 2 ** 31, 2 ** 32 - 1, 2 ** 32, 1024, 2 ** 30, NaN),
  );

  test.each(Object.keys(CALLS))(
    'keeps %s within its memory, whatever the arguments',
    (operation) => {
      const kernels = addon.instructionSets().map((name) => new addon.Kernel(name));
      const outcomes = new Set();
      const changes = fc.array(fc.tuple(fc.nat(CALLS[operation].length - 1), anyNumber), {
        maxLength: 2,
      });
      const property = fc.property(
        fc.constantFrom(...kernels),
        changes,
        fc.oneof(fc.constant(8192), anyNumber),
        (kernel, changed, contents) => {
          // The memory lies between two guards, which stand for everything else in the process.
          const results = [0x11111111, 0xeeeeeeee].map((pattern) => {
            const whole = new Uint32Array(words + 2 * guard).fill(pattern);
            const memory = whole.subarray(guard, guard + words).fill(contents);
            const given = changed.reduce(
              (list, [at, value]) => list.with(at, value),
              CALLS[operation],
            );
            try {
              kernel[operation](memory, ...given);
              outcomes.add('ran');
            } catch (error) {
              expect(error.message).toMatch(/The native kernel refuses/);
              outcomes.add('refused');
            }
            const guards = [whole.subarray(0, guard), whole.subarray(-guard)];
            expect(guards.every((part) => part.every((word) => word === pattern))).toBe(true);
            return Buffer.from(memory.buffer, memory.byteOffset, memory.byteLength);
          });
          // Had it read a guard, the two results would be apt to differ.
          return results[0].equals(results[1]);
        },
      );
      fc.assert(property, { numRuns: 400 });
      expect([...outcomes].sort()).toEqual(['ran', 'refused']);
    },
  );

  test('refuses a memory that is detached or of another type, and an unknown instruction set', () => {
    const kernel = new addon.Kernel('portable');
    const detached = new Uint32Array(words);
    structuredClone(detached.buffer, { transfer: [detached.buffer] });
    for (const memory of [detached, new Uint8Array(words), new ArrayBuffer(words), {}, undefined]) {
      expect(() => kernel.add(memory, ...CALLS.add)).toThrow();
    }
    expect(() => kernel.add.call({}, new Uint32Array(words), ...CALLS.add)).toThrow();
    expect(() => new addon.Kernel('avx1024')).toThrow(/lacks/);
  });
});

test('PEPSI_KERNEL forces a kernel, and a wrong value is refused by name', async () => {
  onTestFinished(() => void vi.unstubAllEnvs());
  const statusWith = (value) => (vi.stubEnv('PEPSI_KERNEL', value), simd.status('server'));
  expect(await statusWith('wasm')).toMatchObject({ kernel: 'wasm' });
  expect((await statusWith('wams')).missing).toMatch(/"wams".*one of native, wasm/);
  expect(await statusWith('native')).toMatchObject(
    addon ? { kernel: 'native' } : { missing: expect.stringContaining('build:native') },
  );
  expect((await statusWith('')).advice === undefined).toBe(addon !== undefined);
});
