import { seal } from 'pepsi-psi/backend-seal';
import { describe, expect, test } from 'vitest';
import { offers } from '#rlwe';
import { sealLiteral } from '#seal';
import { NARROW } from '../../rlwe/test/circuits.js';
import { codeOf, layer, needsOf, open, same } from './session.js';

const needs = needsOf([layer('multiply', 1, 2, true)], { slots: 4096, t: 2, rotations: [3] });

/** Wrong lengths, and residues above their prime at the start and at the very end. */
function damaged(bytes, firstResidue) {
  return [
    new Uint8Array(0),
    bytes.subarray(0, -1),
    Uint8Array.from([...bytes, 0]),
    bytes.slice().fill(0xff, firstResidue, firstResidue + 8),
    bytes.slice().fill(0xff, -8),
  ];
}

describe.each(['bgv', 'bfv'])('%s', (scheme) => {
  test('refuses damaged bytes of every kind, and works on', async () => {
    const { configuration, holder, evaluator, random, encrypt, decrypt } = await open(needs, {
      scheme,
    });
    const slots = random();
    const value = encrypt(slots);
    const saved = evaluator.save(value);
    const threefold = evaluator.save(evaluator.multiplyDeferred(value, value));
    const calls = [
      ...damaged(holder.encrypt(slots), 64).map((bytes) => () => evaluator.load(bytes)),
      ...damaged(evaluator.finalize(value), 0).map((bytes) => () => holder.decrypt(bytes)),
      ...[...damaged(saved, 2), saved.with(0, 2), saved.with(1, 1), threefold.with(0, 0)].map(
        (bytes) => () => evaluator.restore(bytes),
      ),
    ];
    expect(new Set(calls.map(codeOf))).toEqual(new Set(['MALFORMED_MESSAGE']));

    const malformed = { code: 'MALFORMED_MESSAGE' };
    for (const keys of damaged(holder.publicKeys(), 64)) {
      await expect(seal.createEvaluator(configuration, keys)).rejects.toMatchObject(malformed);
    }
    const secret = holder.secretKey();
    const notTernary = secret.with(0, secret[0] ^ 1);
    for (const key of [...damaged(secret, 0), notTernary, new Uint8Array(secret.length)]) {
      await expect(seal.createKeyHolder(configuration, key)).rejects.toMatchObject(malformed);
    }
    expect(same(decrypt(value), slots)).toBe(true);
  });

  test('computes on keys and inputs that are all zeros without crashing', async () => {
    const { configuration, sizes } = await open(needs, { scheme });
    const evaluator = await seal.createEvaluator(configuration, new Uint8Array(sizes.publicKeys));
    const value = evaluator.load(new Uint8Array(sizes.input));
    const result = evaluator.rotate(evaluator.multiply(value, value), 3);
    expect(evaluator.finalize(result)).toHaveLength(sizes.output);
    evaluator.dispose();
  });
});

test('takes the parameters of a narrower engine', async () => {
  const { parameters } = offers(NARROW, needs, {})[0];
  const { configuration, evaluator, encrypt, decrypt, random } = await open(needs, parameters);
  expect(configuration.parameters).toEqual(parameters);
  const slots = random();
  const value = encrypt(slots);
  const squared = slots.map((x) => (x * x) % needs.space.plaintextModulus);
  expect(same(decrypt(evaluator.multiply(value, value)), squared)).toBe(true);
});

test('refuses an unsafe configuration that was never offered', async () => {
  const [{ parameters }] = seal.offers(needs, {});
  const configuration = { needs: { ...needs, floodBits: 40 }, parameters };
  const unsafe = { code: 'UNSAFE_PARAMETERS' };
  await expect(seal.createKeyHolder(configuration)).rejects.toMatchObject(unsafe);
  await expect(seal.createEvaluator(configuration, new Uint8Array(0))).rejects.toMatchObject(
    unsafe,
  );
});

test('a context outlives its place in the cache while it is in use', async () => {
  const small = needsOf([], { slots: 4096, t: 2 });
  const { encrypt, decrypt, random } = await open(small, { primeBits: [40] });
  for (const bits of [41, 42, 43, 44, 45]) await open(small, { primeBits: [bits] });
  const slots = random();
  expect(same(decrypt(encrypt(slots)), slots)).toBe(true);
});

test('the literal baseline is BFV at one level, with no speed operations', async () => {
  const deep = needsOf([
    layer('multiply'),
    layer('multiply'),
    layer('multiply'),
    layer('multiply'),
  ]);
  const { configuration, evaluator } = await open(deep, {}, sealLiteral);
  expect(configuration.parameters.scheme).toBe('bfv');
  expect(new Set(configuration.parameters.levels).size).toBe(1);
  expect(evaluator.dotProduct ?? evaluator.addScalar ?? evaluator.multiplyDeferred).toBeUndefined();
});

test.each([seal, sealLiteral])('workers find $name by its source', async (backend) => {
  expect((await import(backend.source.url))[backend.source.export].name).toBe(backend.name);
});
