import fc from 'fast-check';
import { tfhe } from 'pepsi-psi/backend-tfhe';
import { checkBackend } from 'pepsi-psi/conformance';
import { afterAll, beforeAll, beforeEach, describe, expect, test } from 'vitest';
import { inputFrom } from '../src/layout.js';
import { loadAddon } from '../src/load.js';
import { bootstrapDeviation, FRESH_DEVIATION, shrinkVariance } from '../src/noise.js';
import { equality, labelled, refusal } from './circuits.js';
import { coefficients, keyBits, outputNoise, savedNoise } from './phase.js';
import { reusingKeys } from './reused-keys.js';

const { missing } = await tfhe.status();
beforeEach(({ skip }) => skip(missing !== undefined, missing));

const slot = (value) => Uint32Array.of(value);
const times = (length, make) => Array.from({ length }, (_, index) => make(index));
const rms = (values) => Math.hypot(...values) / Math.sqrt(values.length);
const identity = Uint32Array.from(times(16, (value) => value));

/** Both roles for a circuit, filled in before the tests of the enclosing suite. */
function parties(needs) {
  const both = { configuration: { needs, parameters: tfhe.offers(needs, {})[0].parameters } };
  beforeAll(async () => {
    if (missing !== undefined) return;
    const client = await reusingKeys.createKeyHolder(both.configuration);
    const server = await tfhe.createEvaluator(both.configuration, client.publicKeys());
    Object.assign(both, {
      client,
      server,
      key: keyBits(client.secretKey()),
      send: (value) => server.load(client.encrypt(slot(value))),
      receive: (a) => client.decrypt(server.finalize(a))[0],
    });
  });
  afterAll(() => [both.client, both.server].forEach((party) => party?.dispose()));
  return both;
}

test('passes the conformance suite', { tags: 'long' }, async () => {
  const { passed } = await checkBackend(reusingKeys, { runs: 5 });
  expect(passed).toContain('programs: full depth and weight');
});

describe.each([
  ['one level', equality],
  ['two levels', labelled],
])('a bootstrap of %s', { tags: 'long' }, (_, needs) => {
  const both = parties(needs);

  test('looks up every value, with the noise that the model predicts', () => {
    const { server, send, receive, key, configuration } = both;
    const table = identity.map((value) => (7 * value + 3) % 16);
    const noise = times(64, (index) => {
      const entry = server.lookup(send(index % 16), table);
      if (index < 16) expect(receive(entry)).toBe(table[index]);
      return savedNoise(server.save(entry), key, table[index % 16]);
    });
    // By chance, 64 samples leave these bounds less than once in a million runs.
    const ratio = rms(noise) / bootstrapDeviation(configuration.parameters.bootstrapLevels);
    expect(ratio).toBeGreaterThan(0.5);
    expect(ratio).toBeLessThan(1.5);
  });
});

describe('a result', () => {
  const both = parties(equality);

  test('is right modulo 16, however often it wrapped', () => {
    const { server, send, receive } = both;
    const value = fc.nat(15);
    const property = fc.property(
      fc.array(fc.tuple(value, value), { minLength: 1 }),
      value,
      (pairs, offset) => {
        const products = pairs.map(([x, y]) => server.multiplyPlain(send(x), slot(y)));
        const sum = products.reduce((a, b) => server.add(a, b));
        const expected = pairs.reduce((total, [x, y]) => total + x * y, offset) % 16;
        expect(receive(server.addPlain(sum, slot(offset)))).toBe(expected);
      },
    );
    fc.assert(property, { numRuns: 40 });
  });

  test('holds its value and the predicted noise, and no carry', () => {
    const { server, send, key } = both;
    const [plain, carried] = [send(2), server.addPlain(send(9), slot(9))];
    for (const a of [plain, carried]) {
      const noise = times(100, () => outputNoise(server.finalize(a), 11, key, 2));
      expect(rms(noise) / Math.sqrt(shrinkVariance(11))).toBeCloseTo(1, 0);
    }
  });

  test('of a product by zero has a mask as random as any', () => {
    const { server, send } = both;
    const zero = server.multiplyPlain(send(5), slot(0));
    const [first, second] = times(2, () => coefficients(server.finalize(zero), 11));
    // 919 draws from 2048 values give 741 distinct ones, give or take 10.
    expect(new Set(first).size).toBeGreaterThan(670);
    expect(first.filter((word, index) => word === second[index]).length).toBeLessThan(12);
  });

  test('is refused under another key', async () => {
    const stranger = await tfhe.createKeyHolder(both.configuration);
    const output = both.server.finalize(both.send(1));
    expect(() => stranger.decrypt(output)).toThrow(refusal('NOISE_EXHAUSTED'));
    stranger.dispose();
  });

  test('is refused once it is too noisy, also after a save', () => {
    const { server, send, receive } = both;
    const once = server.multiplyScalar(server.lookup(send(1), identity), 7);
    const twice = server.multiplyScalar(once, 7);
    expect(receive(once)).toBe(7);
    for (const a of [twice, server.restore(server.save(twice))]) {
      expect(() => server.finalize(a)).toThrow(refusal('CIRCUIT_EXCEEDED'));
      expect(() => server.lookup(a, identity)).toThrow(refusal('CIRCUIT_EXCEEDED'));
    }
  });

  test('never comes from a bad operand', () => {
    const { server, send } = both;
    const a = send(1);
    for (const table of [identity.slice(1), identity.map((value) => value + 1), [...identity]]) {
      expect(() => server.lookup(a, table)).toThrow(refusal('INVALID_INPUT'));
    }
    expect(() => server.multiplyScalar(a, 9)).toThrow(refusal('INVALID_INPUT'));
    expect(() => server.addPlain(a, slot(16))).toThrow(refusal('INVALID_INPUT'));
    expect(() => server.restore(server.save(a).fill(0xff))).toThrow(refusal('MALFORMED_MESSAGE'));
    server.free(a);
    expect(() => server.finalize(a)).toThrow(/freed/);
  });

  test('starts from inputs with their own masks and noise, even from a copied secret', async () => {
    const { server, client, configuration, key } = both;
    const inputs = [];
    for (let copy = 0; copy < 32; copy++) {
      const holder = await tfhe.createKeyHolder(configuration, client.secretKey());
      inputs.push(holder.encrypt(slot(3)), holder.encrypt(slot(3)));
      holder.dispose();
    }
    expect(new Set(inputs.map((input) => input.subarray(0, 16).join())).size).toBe(64);
    const noise = inputs.map((input) => savedNoise(server.save(server.load(input)), key, 3));
    expect(rms(noise) / FRESH_DEVIATION).toBeCloseTo(1, 0);
  });
});

test('a panic in the addon is an exception, and the engine lives on', async () => {
  const { Engine } = await loadAddon();
  const engine = new Engine(
    new Uint8Array(tfhe.offers(equality, {})[0].sizes.publicKeys - 8),
    23,
    1,
  );
  const a = engine.load(new Uint8Array(24));
  expect(() => engine.lookup(a, new Uint32Array(1))).toThrow(/out of bounds/);
  expect(() => engine.load(new Uint8Array(25))).toThrow(/length/);
  expect(engine.save(engine.add(a, a))).toHaveLength(2049 * 8);
  engine.dispose();
});

test('a package with another layout is refused', () => {
  expect(() => inputFrom(new Uint8Array(124))).toThrow(refusal('BACKEND_UNAVAILABLE', /1\.6\.1/));
});
