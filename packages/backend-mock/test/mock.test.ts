import { createMock, mock } from 'pepsi-psi/backend-mock';
import { describe, expect, it } from 'vitest';

const layer = (operation, weight = 1, rotates = false) => ({
  operation,
  terms: 1,
  weight,
  rotates,
});
const code = (code) => expect.objectContaining({ code });
const slots = Uint32Array.of(1, 2, 3, 4, 5, 6, 7, 8);

async function setUp() {
  const backend = createMock({ slots: 8 });
  const layers = [layer('encrypt', 2), layer('multiply', 2, true)];
  const needs = { space: backend.spaces(2)[0], layers, rotations: [1], floodBits: 0 };
  const configuration = { needs, parameters: {} };
  const holder = await backend.createKeyHolder(configuration);
  const evaluator = await backend.createEvaluator(configuration, holder.publicKeys());
  return { backend, configuration, holder, evaluator, a: evaluator.load(holder.encrypt(slots)) };
}

describe('the mock', () => {
  it('says that it is not encryption', async () => {
    expect(mock.securityBits).toBe(0);
    expect((await mock.status()).schemes.join()).toContain('NOT ENCRYPTION');
  });

  it.each([
    { slots: 100 },
    { slots: 1, rows: 2 },
    { maxDepth: -1 },
    { plaintextModulus: 1.5 },
    { capabilities: { flod: false } },
  ])('refuses the options %j', (options) => {
    expect(() => createMock(options)).toThrow(code('INVALID_OPTION'));
  });

  it('enforces depth', async () => {
    const { evaluator, a } = await setUp();
    const square = evaluator.multiply(a, a);
    expect(() => evaluator.multiply(square, a)).toThrow(code('CIRCUIT_EXCEEDED'));
    expect(() => evaluator.multiplyPlain(a, slots)).toThrow(code('CIRCUIT_EXCEEDED'));
  });

  it('enforces weight, also across save and restore', async () => {
    const { evaluator, a } = await setUp();
    const heavy = evaluator.multiplyScalar(a, -3);
    for (const value of [heavy, evaluator.restore(evaluator.save(heavy))]) {
      expect(() => evaluator.finalize(value)).toThrow(code('CIRCUIT_EXCEEDED'));
      expect(() => evaluator.multiply(a, value)).toThrow(code('CIRCUIT_EXCEEDED'));
    }
  });

  it('rotates each row, by declared shifts in declared layers only', async () => {
    const { holder, evaluator, a } = await setUp();
    const square = evaluator.multiply(a, a);
    const rotated = holder.decrypt(evaluator.finalize(evaluator.rotate(square, 1)));
    expect([...rotated]).toEqual([4, 9, 16, 1, 36, 49, 64, 25]);
    expect(() => evaluator.rotate(square, 'swapRows')).toThrow(code('CIRCUIT_EXCEEDED'));
    expect(() => evaluator.rotate(a, 1)).toThrow(code('CIRCUIT_EXCEEDED'));
  });

  it('enforces the slot count and t', async () => {
    const { evaluator, a } = await setUp();
    for (const plain of [slots.subarray(1), slots.map(() => 65537), [...slots]]) {
      expect(() => evaluator.addPlain(a, plain)).toThrow(code('INVALID_INPUT'));
    }
    for (const scalar of [32769, 0.5]) {
      expect(() => evaluator.multiplyScalar(a, scalar)).toThrow(code('INVALID_INPUT'));
    }
  });

  it('tells keys apart', async () => {
    const [{ evaluator, a }, stranger] = [await setUp(), await setUp()];
    const foreign = stranger.holder.encrypt(slots);
    expect(() => evaluator.load(foreign)).toThrow(code('MISMATCHED_MESSAGE'));
    expect(() => stranger.holder.decrypt(evaluator.finalize(a))).toThrow(code('NOISE_EXHAUSTED'));
    expect(() => evaluator.add(a, stranger.a)).toThrow('another evaluator');
  });

  it('wants each ciphertext freed exactly once', async () => {
    const { evaluator, a } = await setUp();
    expect(() => evaluator.dispose()).toThrow('never freed');
    evaluator.free(a);
    expect(() => evaluator.free(a)).toThrow('freed already');
    expect(() => evaluator.add(a, a)).toThrow('freed already');
    expect(() => evaluator.dispose()).not.toThrow();
  });

  it('counts operations', async () => {
    const { backend, evaluator, a } = await setUp();
    evaluator.finalize(evaluator.add(evaluator.multiply(a, a), evaluator.multiply(a, a)));
    expect(backend.counts).toEqual({ load: 1, multiply: 2, add: 1, finalize: 1 });
  });

  it('refuses to plan beyond its depth, and unknown options', async () => {
    const { needs } = (await setUp()).configuration;
    const shallow = createMock({ slots: 8, maxDepth: 0 });
    expect(() => shallow.offers(needs, {})).toThrow(code('UNSUPPORTED'));
    expect(() => createMock({ slot: 8 })).toThrow(code('INVALID_OPTION'));
  });
});
