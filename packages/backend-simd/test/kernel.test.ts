// The WebAssembly kernel against BigInt arithmetic, on a small ring.
import fc from 'fast-check';
import { beforeAll, describe, expect, test } from 'vitest';
import { sampleError, sampleTernary } from '#rlwe';
import { createWasmKernel } from '../src/kernel.js';
import { Ring } from '../src/ring.js';
import { switchModulus } from '../src/modulus-switch.js';

// The largest and the smallest primes that chains use, and one between.
const primes = [1073692673n, 114689n, 8273921n];
const shape = { plaintextModulus: 65537, primes: [...primes, 1073643521n], specialPrimes: [] };
const mod = (x, p) => Number(((x % BigInt(p)) + BigInt(p)) % BigInt(p));
const centered = (x, p) => (x > p / 2 ? x - p : x);

// An odd and an even number of layers take different paths through the transform.
describe.each([32, 64, 128, 256])('at degree %i', (degree) => {
  let ring;
  beforeAll(async () => void (ring = await Ring.create({ ...shape, degree }, 'wasm')));

  const put = (values) => {
    const limb = ring.arena.take();
    ring.arena.words(limb).set(values);
    return limb;
  };
  const get = (limb) => [...ring.arena.words(limb)];
  const out = () => ring.arena.take();
  const between = (min, max) => fc.oneof(fc.constantFrom(min, max, 0, 1), fc.integer({ min, max }));
  const vector = (min, max) =>
    fc.oneof(
      fc.array(between(min, max), { minLength: degree, maxLength: degree }),
      fc.constantFrom(min, max).map((value) => new Array(degree).fill(value)),
    );
  const pointwise = (p, formula, ...vectors) =>
    vectors[0].map((_, at) => mod(formula(...vectors.map((values) => BigInt(values[at]))), p));

  describe.each(primes.map((prime, index) => [Number(prime), index]))('modulo %i', (p, index) => {
    const residues = vector(0, p - 1);
    const signed = vector(-(2 ** 30), 2 ** 30);
    const scalar = between(-p, p);
    const check = (...args) => fc.assert(fc.property(...args), { numRuns: 15 });

    test('linear operations', () => {
      const field = ring.fields[index];
      check(residues, residues, signed, scalar, (a, b, u, x) => {
        const bx = BigInt(x);
        expect(get(field.add(out(), put(a), 1, put(b)))).toEqual(
          pointwise(p, (a, b) => a + b, a, b),
        );
        expect(get(field.add(out(), put(a), -7, put(u)))).toEqual(
          pointwise(p, (a, u) => a - 7n * u, a, u),
        );
        expect(get(field.addConstant(out(), put(a), x))).toEqual(pointwise(p, (a) => a + bx, a));
        expect(get(field.scale(out(), x, put(u)))).toEqual(pointwise(p, (u) => bx * u, u));
      });
    });

    test('weighted sums of up to 20 terms, as residues or signed', () => {
      const field = ring.fields[index];
      const term = fc.tuple(scalar, vector(-(2 ** 29), 2 ** 29));
      check(fc.array(term, { minLength: 1, maxLength: 20, size: 'max' }), (terms) => {
        const [weights, vectors] = [
          terms.map(([weight]) => weight),
          terms.map(([, values]) => values),
        ];
        const expected = pointwise(
          p,
          (...values) => values.reduce((sum, value, at) => sum + value * BigInt(weights[at]), 0n),
          ...vectors,
        );
        const limbs = vectors.map(put);
        expect(get(field.weightedSum(out(), weights, limbs))).toEqual(expected);
        expect(get(field.weightedSum(limbs[0], weights, limbs, 'signed'))).toEqual(
          expected.map((value) => centered(value, p)),
        );
      });
    });

    test('sums of up to 70 products', () => {
      const field = ring.fields[index];
      check(residues, residues, residues, fc.integer({ min: 1, max: 70 }), (a, b, c, count) => {
        const [la, lb, lc] = [a, b, c].map(put);
        expect(
          get(
            field.sumProducts(out(), [
              [la, lb],
              [lc, la],
            ]),
          ),
        ).toEqual(pointwise(p, (a, b, c) => a * b + c * a, a, b, c));
        expect(get(field.sumProducts(lc, new Array(count).fill([la, lb]), lc))).toEqual(
          pointwise(p, (a, b, c) => BigInt(count) * a * b + c, a, b, c),
        );
      });
    });

    test('the transform evaluates at the roots of X^N + 1, and the inverse undoes it', () => {
      const field = ring.fields[index];
      const roots = get(
        field.forward(out(), put(Array.from({ length: degree }, (_, at) => Number(at === 1)))),
      );
      expect(new Set(roots).size).toBe(degree);
      expect(roots.every((root) => mod(BigInt(root) ** BigInt(degree), p) === p - 1)).toBe(true);
      const evaluate = (coefficients, root) =>
        Number(
          coefficients.reduceRight((sum, c) => BigInt(mod(sum * BigInt(root) + BigInt(c), p)), 0n),
        );

      fc.assert(
        fc.property(vector(-p, p - 1), residues, scalar, (coefficients, values, factor) => {
          expect(get(field.forward(out(), put(coefficients)))).toEqual(
            roots.map((root) => evaluate(coefficients, root)),
          );
          const back = get(field.inverse(out(), put(values), factor));
          expect(back.every((value) => Math.abs(value) < p / 2)).toBe(true);
          expect(get(field.forward(out(), put(back)))).toEqual(
            pointwise(p, (v) => v * BigInt(factor), values),
          );
        }),
        { numRuns: 4 },
      );
    });
  });

  test.each([1, 2, 3])(
    'a modulus switch to level %i divides exactly, with the least rounding',
    (level) => {
      const moduli = ring.fields.map(({ prime }) => BigInt(prime));
      const product = (factors) => factors.reduce((a, b) => a * b);
      const [divisor, t] = [product(moduli.slice(level)), 65537n];
      // c = divisor · quotient + t · error has only one such form with the error below half the divisor.
      const errors = fc.oneof(
        fc.constantFrom(divisor / 2n, -(divisor / 2n)),
        fc.bigInt(-(divisor / 2n), divisor / 2n),
      );
      const pair = fc.tuple(fc.bigInt(0n, product(moduli.slice(0, level)) - 1n), errors);
      fc.assert(
        fc.property(fc.array(pair, { minLength: degree, maxLength: degree }), (pairs) => {
          const element = (count, value) =>
            ring.element(count, (limb, field) =>
              field.forward(limb, put(pairs.map((parts) => mod(value(...parts), field.prime)))),
            );
          const switched = switchModulus(
            ring,
            element(4, (quotient, error) => divisor * quotient + t * error),
            ring.fields,
            level,
          );
          expect(switched.map(get)).toEqual(element(level, (quotient) => quotient).map(get));
        }),
        { numRuns: 3 },
      );
    },
  );
});

test('a word at or above the limit is replaced by the next spare one', async () => {
  const kernel = await createWasmKernel();
  kernel.memory.grow(1);
  const [seed, out, prime] = [2 ** 16, 2 ** 16 + 64, 1073692673];
  const sample = (first, count, limit, modulus) => {
    const spare = kernel.sampleUniform(out, seed, first, 1000, limit, count, modulus);
    return { spare, residues: [...new Uint32Array(kernel.memory.buffer, out, count)] };
  };
  // Residues modulo three coprime numbers fix each word of the stream; only its top bit is needed.
  const moduli = [2 ** 22, 2 ** 22 - 1, 2 ** 22 + 1];
  const [low, ...others] = moduli.map((modulus) => sample(0, 1200, -1n, modulus).residues);
  const isHigh = (at) => {
    // word = low + 2^22 · rest, and 2^22 is 1 and −1 modulo the other two.
    const [x, y] = [BigInt(others[0][at] - low[at]), BigInt(low[at] - others[1][at])];
    const [m, n] = moduli.slice(1).map(BigInt);
    const rest = x + m * BigInt(mod((y - x) * (m / 2n + 1n), n));
    return mod(rest, m * n) >= 2 ** 41;
  };
  const stream = sample(0, 1200, -1n, prime).residues;
  let spare = 1000;
  const residues = Array.from({ length: 64 }, (_, index) => {
    let at = 500 + index;
    while (isHigh(at)) at = spare++;
    return stream[at];
  });
  expect(spare).toBeGreaterThan(1024);
  expect(sample(500, 64, 2n ** 63n, prime)).toEqual({ spare, residues });
});

test("the re-randomizer's samples have SEAL's distributions", () => {
  const count = 200_000;
  const mean = (values, of) => values.reduce((sum, value) => sum + of(value), 0) / count;
  const [ternary, error] = [[...sampleTernary(count)], [...sampleError(count)]];
  // Each tolerance is at least eight standard errors.
  for (const digit of [-1, 0, 1]) {
    expect(Math.abs(mean(ternary, (x) => Number(x === digit)) - 1 / 3)).toBeLessThan(0.01);
  }
  expect(Math.abs(mean(error, (x) => x))).toBeLessThan(0.06);
  expect(Math.abs(mean(error, (x) => x * x) - 10.5)).toBeLessThan(0.3);
});
