import { multiplyMod } from 'pepsi-psi/backend';
import { describe, expect, test } from 'vitest';
import { codeOf, layer, MILLION, needsOf, open, same } from './session.js';

const squares = (count) => Array.from({ length: count }, () => layer('multiply'));
const ROW_SUM = [1, 2, 4, 8, 16, 32, 64, 128, 256, 512, 1024, 'swapRows'];

/**
 * Takes a value through every layer as noisily as the layer allows: products are squares, and the
 * weight is one scalar. To save time, √terms times one product stands in for a sum of squares.
 */
async function fill(session, onLayer) {
  const { evaluator, configuration, random } = session;
  const { layers, space } = configuration.needs;
  const times = (a, b) => a.map((x, at) => multiplyMod(x, b[at], space.plaintextModulus));
  const plus = (a, b) => a.map((x, at) => (x + b[at]) % space.plaintextModulus);
  const fresh = () => {
    const clear = random();
    return { clear, value: session.encrypt(clear) };
  };

  let { clear, value } = fresh();
  for (const [index, { operation, terms, weight }] of layers.entries()) {
    if (operation === 'multiply') {
      [clear, value] = [times(clear, clear), evaluator.multiply(value, value)];
    } else if (operation === 'multiplyPlain') {
      const operands = Array.from({ length: terms }, () =>
        index === 1 ? fresh() : { clear, value },
      );
      const plains = operands.map(random);
      clear = operands.map((operand, at) => times(operand.clear, plains[at])).reduce(plus);
      value = operands
        .map((operand, at) => evaluator.multiplyPlain(operand.value, plains[at]))
        .reduce((a, b) => evaluator.add(a, b));
    }
    const scalar = Math.floor(weight * (operation === 'multiply' ? Math.sqrt(terms) : 1));
    clear = times(clear, new Uint32Array(space.slots).fill(scalar));
    value = evaluator.multiplyScalar(value, scalar);
    await onLayer?.(index, value);
  }
  return { clear, value };
}

describe.each(['bgv', 'bfv'])('%s', (scheme) => {
  test.each([
    ['depth 0', needsOf([layer('multiplyPlain', 3, 5)], { slots: 4096, t: 2 })],
    ['depth 1 at t near 2^26', needsOf([layer('multiplyPlain'), ...squares(1)], { t: 2 ** 26 })],
    ['depth 2, then labels', needsOf([...squares(2), layer('multiplyPlain', 4, 2)])],
    ['depth 3, flooded', needsOf(MILLION.with(0, layer('multiplyPlain', 9)), { floodBits: 40 })],
    ['depth 5', needsOf(squares(5))],
  ])('the model holds, and is tight, at %s', async (_, needs) => {
    const session = await open(needs, { scheme });
    const { forecast, evaluator, holder } = session;
    const { clear, value } = await fill(session, async (index, value) => {
      const measured = await session.noiseOf(value);
      const { rmsBits, boundBits } = forecast.layers[index];
      expect(measured.maxBits).toBeLessThan(boundBits);
      // The model gives a mean over keys and plaintexts, which one sample may exceed a little.
      expect(measured.rmsBits).toBeLessThan(rmsBits + 1);
      expect(measured.rmsBits).toBeGreaterThan(rmsBits - 0.5 - 0.5 * index);
    });
    const output = evaluator.finalize(value);
    expect((await session.noiseOfOutput(output)).maxBits).toBeLessThanOrEqual(forecast.outputBits);
    expect(same(holder.decrypt(output), clear)).toBe(true);
  });

  test('the model holds for a sum over all slots by rotations', async () => {
    const layers = [layer('multiplyPlain', 1, 4096 * (1 + 1 / 16), true)];
    const needs = needsOf(layers, { slots: 4096, t: 2, rotations: ROW_SUM });
    const session = await open(needs, { scheme });
    const { evaluator } = session;
    const [a, b] = [session.random(), session.random()];
    let sum = evaluator.multiplyPlain(session.encrypt(a), b);
    for (const rotation of ROW_SUM) sum = evaluator.add(sum, evaluator.rotate(sum, rotation));

    expect((await session.noiseOf(sum)).maxBits).toBeLessThan(session.forecast.layers[1].boundBits);
    const total = a.reduce((s, x, at) => s + x * b[at], 0) % needs.space.plaintextModulus;
    expect(new Set(session.decrypt(sum))).toEqual(new Set([total]));
  });

  test.each([
    [0, true],
    [40, false],
  ])(
    'with %i flood bits, noise tells an empty set from a full one: %s',
    async (floodBits, tells) => {
      // The output stays at the last level, where no rounding covers the circuit's noise.
      const needs = needsOf([layer('multiplyPlain', 2)], { floodBits });
      const session = await open(needs, {
        scheme,
        primeBits: [52, 52],
        levels: [2, 2],
        outputLevel: 2,
      });
      const { evaluator, holder, random } = session;
      const zeros = new Uint32Array(8192);
      const [input, plain] = [session.encrypt(zeros), random()];
      const outputs = [zeros, plain].map((p) =>
        evaluator.finalize(evaluator.multiplyPlain(input, p)),
      );
      for (const output of outputs) expect(same(holder.decrypt(output), zeros)).toBe(true);

      const [empty, full] = await Promise.all(outputs.map(session.noiseOfOutput));
      expect(Math.abs(full.rmsBits - empty.rmsBits) > 0.08).toBe(tells);
      if (floodBits > 0) {
        const circuit = await session.noiseOf(evaluator.multiplyPlain(input, plain));
        const shift = circuit.coefficients.reduce((sum, x) => sum + Math.abs(x), 0);
        // The flood is uniform, so the distance is the sum of the shifts over its measured range.
        expect(Math.log2(shift) - (empty.maxBits + 1)).toBeLessThan(-floodBits);
        expect(empty.maxBits - empty.rmsBits).toBeCloseTo(Math.log2(Math.sqrt(3)), 1);
      }
    },
  );

  test('growing noise gives the right answer, then an error, and never a wrong one', async () => {
    const needs = needsOf([layer('multiplyPlain')], { slots: 4096, t: 2 });
    const session = await open(needs, { scheme });
    const { evaluator, holder } = session;
    const t = needs.space.plaintextModulus;
    const [a, b] = [session.random(), session.random()];
    let clear = a.map((x, at) => (x * b[at]) % t);
    let value = evaluator.multiplyPlain(session.encrypt(a), b);

    const outcomes = [];
    for (let step = 0; step < 24; step++) {
      const output = evaluator.finalize(value);
      try {
        outcomes.push(same(holder.decrypt(output), clear) ? 'right' : 'wrong');
      } catch (error) {
        expect(error.message).not.toMatch(/\d/);
        outcomes.push(error.code);
      }
      // Saving makes the scalar part of the ciphertext, so that it is not reduced modulo t.
      value = evaluator.restore(evaluator.save(evaluator.multiplyScalar(value, 2)));
      clear = clear.map((x) => (2 * x) % t);
    }
    expect([...new Set(outcomes)]).toEqual(['right', 'NOISE_EXHAUSTED']);
  });

  test('a wrong key is an error even if the modulus is just above a power of two', async () => {
    const needs = needsOf([], { slots: 4096, t: 2 });
    const pins = { scheme, primes: ['1073750017'] };
    const [own, other] = [await open(needs, pins), await open(needs, pins)];
    const output = own.evaluator.finalize(own.encrypt(own.random()));
    expect(codeOf(() => own.holder.decrypt(output))).toBe('no error');
    expect(codeOf(() => other.holder.decrypt(output))).toBe('NOISE_EXHAUSTED');
  });
});

test("BGV's modulus switch is centred", async () => {
  const needs = needsOf([layer('multiplyPlain'), layer('multiplyPlain')], { slots: 4096, t: 2 });
  const session = await open(needs, { scheme: 'bgv', primeBits: [50, 30], levels: [2, 2, 1] });
  const { evaluator } = session;
  const product = evaluator.multiplyPlain(session.encrypt(session.random()), session.random());
  const switched = evaluator.multiplyPlain(product, new Uint32Array(4096).fill(1));
  const { coefficients, rmsBits } = await session.noiseOf(switched);

  // A mean in the rounding error would make neighbouring coefficients nearly equal.
  const covariance = coefficients.reduce((sum, x, at) => sum + x * (coefficients[at + 1] ?? 0), 0);
  expect(Math.abs(covariance / 4096 / 4 ** rmsBits)).toBeLessThan(0.15);
  expect(rmsBits).toBeCloseTo(Math.log2(needs.space.plaintextModulus * Math.sqrt(4096 / 18)), 0);
});

test('BGV terms from any earlier layer add up, within the model, to one correction factor', async () => {
  const layers = [layer('multiplyPlain'), ...squares(2), layer('multiplyPlain', 1, 1.01)];
  const pins = { scheme: 'bgv', primeBits: [52, 33, 32, 22], levels: [4, 4, 3, 2, 1] };
  const session = await open(needsOf(layers), pins);
  const { evaluator } = session;
  const t = 65537;
  const [a, p] = [session.random(), session.random()];
  const values = [evaluator.addScalar(session.encrypt(a), 5)];
  values.push(evaluator.multiplyPlain(values[0], p));
  values.push(evaluator.multiply(values[1], values[1]));
  values.push(evaluator.multiply(values[2], values[0]));
  values.push(evaluator.multiplyPlain(values[3], p));
  const clears = [a.map((x) => (x + 5) % t)];
  for (const factor of [p, undefined, clears[0], p]) {
    clears.push(clears.at(-1).map((x, at) => (x * (factor?.[at] ?? x)) % t));
  }

  values.forEach((value, at) => expect(same(session.decrypt(value), clears[at])).toBe(true));
  const sum = values.reduceRight((x, y) => evaluator.add(x, evaluator.multiplyScalar(y, 2)));
  const expected = clears.reduceRight((x, y) => x.map((value, at) => (value + 2 * y[at]) % t));
  expect(same(session.decrypt(sum), expected)).toBe(true);
  expect((await session.noiseOf(sum)).rmsBits).toBeLessThan(session.forecast.layers[4].rmsBits);
});
