// The noise model of hybrid keys against measurement.
import { simd } from 'pepsi-psi/backend-simd';
import { describe, expect, test } from 'vitest';
import { codeOf, layer, needsOf, open, same } from '../../backend-seal/test/session.js';

const hybrid = (needs, more = {}) => ({ ...needs, formatVersion: 2, ...more });

/** The model holds for a value, and is within `slack` bits of it. */
async function expectTight(session, value, index, slack) {
  const measured = await session.noiseOf(value);
  const { rmsBits, boundBits } = session.forecast.layers[index];
  expect(measured.maxBits).toBeLessThan(boundBits);
  expect(measured.rmsBits).toBeLessThan(rmsBits + 0.3);
  expect(measured.rmsBits).toBeGreaterThan(rmsBits - slack);
}

/** The chosen parameters, with every key in another shape. */
function reshaped(needs, shape) {
  const [{ parameters }] = simd.offers(needs, {});
  const keys = Object.fromEntries(Object.keys(parameters.keys).map((name) => [name, shape]));
  return { ...parameters, keys };
}

test('a fresh ciphertext has the error of SEAL, and no two have the same', async () => {
  const session = await open(hybrid(needsOf([layer('multiply')])), {}, simd);
  const zeros = new Uint32Array(8192);
  const errors = await Promise.all(
    [1, 2].map(async () =>
      (await session.noiseOf(session.encrypt(zeros))).coefficients.map((x) => x / 65537),
    ),
  );
  const meanOf = (values) => values.reduce((sum, x) => sum + x, 0) / values.length;
  // Each tolerance is at least eight standard errors.
  expect(Math.abs(meanOf(errors[0].map((x) => x * x)) - 10.5)).toBeLessThan(1.4);
  expect(Math.abs(meanOf(errors[0].map((x, at) => x * errors[1][at])))).toBeLessThan(1);
});

test.each([1, 7, 63])(
  'the model holds, and is tight, after %i shifts of a fresh ciphertext',
  async (shifts) => {
    const { layers, ...rest } = needsOf([layer('multiplyPlain'), layer('multiply')], {
      rotations: [64],
    });
    const first = layer('encrypt', 1, 1 + shifts / 16, true);
    const session = await open(hybrid(rest, { layers: layers.with(0, first) }), {}, simd);
    const slots = session.random();
    let value = session.encrypt(slots);
    for (let shift = 0; shift < shifts; shift++) value = session.evaluator.rotate(value, 64);
    await expectTight(session, value, 0, 0.7);
    expect(session.decrypt(value)[0]).toBe(slots[64 * shifts]);
  },
);

test('the model holds for the worst use of a first layer: shifts, and then a multiple', async () => {
  const layers = [layer('encrypt', 1, 6, true), layer('multiplyPlain')];
  const session = await open(hybrid(needsOf([], { rotations: [1] }), { layers }), {}, simd);
  let value = session.encrypt(session.random());
  for (let shift = 0; shift < 16; shift++) value = session.evaluator.rotate(value, 1);
  await expectTight(session, session.evaluator.multiplyScalar(value, 3), 0, 0.5);
});

describe("where a key's own error outweighs the rest", () => {
  // Pinned primes leave room for far more noise than the planner would allow.
  const pins = (digitSize) => ({
    primeBits: [30, 30, 30, 30, 30],
    specialPrimes: ['536690689', '536641537'],
    keys: { relinearization: { digitSize, specialCount: 2 }, 1: { digitSize, specialCount: 2 } },
  });

  test.each([2, 3])(
    'the model holds for a rotation with digits of %i primes',
    async (digitSize) => {
      const layers = [layer('encrypt', 1, 1 + 1 / 16, true)];
      const session = await open(
        hybrid(needsOf([], { rotations: [1] }), { layers }),
        pins(digitSize),
        simd,
      );
      await expectTight(
        session,
        session.evaluator.rotate(session.encrypt(session.random()), 1),
        0,
        1,
      );
    },
  );

  test('the model holds for a relinearization', async () => {
    const session = await open(
      hybrid(needsOf([layer('multiply')])),
      { ...pins(3), levels: [5, 5] },
      simd,
    );
    const { evaluator } = session;
    const slots = session.random();
    const fresh = session.encrypt(slots);
    // A sum relinearizes its terms.
    const square = evaluator.add(
      evaluator.multiply(fresh, fresh),
      evaluator.multiplyScalar(fresh, 0),
    );
    await expectTight(session, square, 1, 1);
    expect(
      same(
        session.decrypt(square),
        slots.map((x) => (x * x) % 65537),
      ),
    ).toBe(true);
  });
});

test('a key is made for its first layer, and refused before that', async () => {
  const rotating = [
    layer('multiplyPlain', 1, 2, true),
    layer('multiply'),
    layer('multiply', 1, 2, true),
  ];
  const needs = (first) =>
    hybrid(needsOf(rotating, { rotations: [1] }), { rotationLayers: [first] });
  const [early, late] = [1, 3].map((first) => simd.offers(needs(first), {})[0].sizes.publicKeys);
  expect(late).toBeLessThan(0.9 * early);

  const { evaluator, encrypt, random } = await open(needs(3), {}, simd);
  const product = evaluator.multiplyPlain(encrypt(random()), random());
  expect(codeOf(() => evaluator.rotate(product, 1))).toBe('CIRCUIT_EXCEEDED');
});

test('shapes that are too noisy or impossible are refused, and so are hybrid keys in version 1', () => {
  const needs = hybrid(needsOf([layer('multiplyPlain'), layer('multiply'), layer('multiply')]));
  const refusalOf = (pins, more = {}) => codeOf(() => simd.offers({ ...needs, ...more }, pins));
  const chosen = simd.offers(needs, {})[0].parameters;
  expect(refusalOf(chosen)).toBe('no error');
  expect(refusalOf(reshaped(needs, { digitSize: 9, specialCount: 1 }))).toBe('UNSAFE_PARAMETERS');
  expect(refusalOf(reshaped(needs, { digitSize: 1, specialCount: 9 }))).toBe('UNSAFE_PARAMETERS');
  expect(refusalOf(reshaped(needs, { digitSize: 0, specialCount: 1 }))).toBe('INVALID_OPTION');
  expect(refusalOf(chosen, { formatVersion: 1 })).toBe('UNSUPPORTED');
});
