import { createMock } from 'pepsi-psi/backend-mock';
import { cardinality, threshold } from 'pepsi-psi/circuits';
import { describe, expect, test } from 'vitest';
import { idsUpTo, open, refusal, run, tampered } from '../../testing/test/session.js';

const pins = { hammingWeight: 8 };
const modulo17 = createMock({ slots: 256, plaintextModulus: 17 });

describe('cardinality', () => {
  test('counts a repeated id once', async () => {
    expect(await run(cardinality, ['a', 'a'], ['a', 'a', 'b'], { pins })).toBe(1);
  });

  test.each([16, 17, 18, 32])('modulo 17, counts %i matches', async (clientSize) => {
    const ids = idsUpTo(clientSize);
    expect(await run(cardinality, ids, ids, { backend: modulo17, clientSize, pins })).toBe(
      clientSize,
    );
  });

  test('sends one ciphertext for many tables', async () => {
    const { server, client } = await open(cardinality, ['a'], { pins: { ...pins, bins: 768 } });
    const query = await client.query(['a']);
    expect(server.plan.tables).toBeGreaterThan(1);
    expect(await query.decrypt(await server.respond(query.request))).toHaveLength(1);
  });

  test('decode refuses more matches than ids', async () => {
    const fn = tampered(cardinality, ([slots]) => slots[0]++);
    await expect(run(fn, ['a'], ['a'], { pins })).rejects.toThrow(refusal('MALFORMED_MESSAGE'));
  });
});

describe('threshold', () => {
  /** The answers when T − 1, T and all of the client's ids match. */
  async function around(atLeast, options) {
    const ids = idsUpTo(options.clientSize);
    const { ask } = await open(threshold, ids, { ...options, options: { atLeast }, pins });
    return Promise.all([atLeast - 1, atLeast, ids.length].map((count) => ask(ids.slice(0, count))));
  }

  test('is 1 by default', async () => {
    expect(await around(1, { clientSize: 4 })).toEqual([false, true, true]);
    expect((await open(threshold, [], { pins })).server.plan.options).toEqual({ atLeast: 1 });
  });

  test('may exceed the slots', async () => {
    const backend = createMock({ slots: 8 });
    expect(await around(10, { backend, clientSize: 12 })).toEqual([false, true, true]);
  });

  test('is exact at the least modulus', async () => {
    expect(await around(16, { backend: modulo17, clientSize: 16 })).toEqual([false, true, true]);
  });

  test.each([17, 18, 2 ** 40])("is never met at %i, past the client's size", async (atLeast) => {
    const answers = await around(atLeast, { backend: modulo17, clientSize: 16 });
    expect(answers).toEqual([false, false, false]);
  });

  test.each([{ atLeast: 0 }, { atLeast: 1.5 }, { atLeast: '2' }, { atleast: 2 }])(
    'refuses the options %j',
    async (options) => {
      await expect(open(threshold, [], { options })).rejects.toThrow(refusal('INVALID_OPTION'));
    },
  );

  test.each([
    ['two zeros', ([slots]) => slots.fill(0, 0, 2)],
    ['a yes to fewer ids than it takes', ([slots]) => slots.fill(1)],
  ])('decode refuses %s', async (_, change) => {
    const options = { options: { atLeast: 2 }, pins };
    await expect(run(tampered(threshold, change), ['a'], ['a'], options)).rejects.toThrow(
      refusal('MALFORMED_MESSAGE'),
    );
  });
});
