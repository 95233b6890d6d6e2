import { dpSum, sum } from 'pepsi-psi/circuits';
import { describe, expect, test } from 'vitest';
import { createClient, createServer, createServerSet, defineFunction } from 'pepsi-psi/core';
import { intersection } from 'pepsi-psi/intersection';
import { parties, range, refusal, smallMock } from './support.js';

test('neither party takes the mock without an explicit opt-in', async () => {
  const options = { backend: smallMock, function: intersection };
  const unsafe = refusal('UNSAFE_PARAMETERS', /allowInsecureBackend/);
  await expect(createServer({ ...options, set: createServerSet(['a']) })).rejects.toEqual(unsafe);
  const { server } = await parties([1]);
  await expect(createClient({ ...options, plan: server.publishedPlan })).rejects.toEqual(unsafe);
});

test('a server refuses a mistyped option, a plain list, and a set above its stated size', async () => {
  await expect(parties([1], { clientsize: 4 })).rejects.toEqual(
    refusal('INVALID_OPTION', /clientsize/),
  );
  await expect(parties([], { set: [1] })).rejects.toEqual(
    refusal('INVALID_OPTION', /createServerSet/),
  );
  await expect(parties(range(5), { serverSize: 4 })).rejects.toEqual(refusal('LIMIT_EXCEEDED'));
});

test('one server answers clients that overlap in time', async () => {
  const { ask } = await parties(range(100));
  const answers = await Promise.all(range(6).map((index) => ask([index, 1000 + index])));
  expect(answers).toEqual(range(6).map((index) => [index]));
});

test('progress counts every batch, and an abort leaves the server usable', async () => {
  const { server, client, ask } = await parties(range(2000));
  const { request } = await client.query([5]);
  const seen = [];
  await server.respond(request, { onProgress: (progress) => seen.push(progress) });
  expect(seen).toEqual(range(seen[0].total, 1).map((done) => ({ done, total: seen[0].total })));

  const controller = new AbortController();
  let batches = 0;
  const onProgress = () => ++batches === 2 && controller.abort();
  await expect(server.respond(request, { signal: controller.signal, onProgress })).rejects.toEqual(
    refusal('ABORTED'),
  );
  expect(batches).toBe(2);
  await expect(client.query([5], { signal: controller.signal })).rejects.toEqual(
    refusal('ABORTED'),
  );
  expect(await ask([5])).toEqual([5]);
});

test('a closed server refuses requests', async () => {
  const { server, ask } = await parties([1]);
  await server.close();
  await expect(ask([1])).rejects.toEqual(refusal('UNAVAILABLE'));
});

test('a function that does more on real data than when it was planned is stopped', async () => {
  const greedy = defineFunction({
    ...intersection,
    batch: ({ circuit, match, set }) => [
      set.size > 0 ? circuit.multiplyScalar(match, 1000) : match,
    ],
  });
  const { ask } = await parties([1], { function: greedy });
  await expect(ask([1])).rejects.toEqual(refusal('CIRCUIT_EXCEEDED'));
});

test('products, constants and client inputs in a function are free of the equality scale', async () => {
  const filled = (context, value) => new Uint32Array(context.slots).fill(value);
  const polynomial = defineFunction({
    name: 'polynomial',
    encode: (context) => ({ main: [filled(context, context.input)] }),
    finish: (context) =>
      context.totals.map(([match]) => {
        const { circuit } = context;
        const shifted = circuit.addPlain(match, filled(context, 2));
        return circuit.multiplyScalar(circuit.multiply(shifted, circuit.input(0)), 5);
      }),
    decode: (outputs, { items }) => items.map(({ table, slot }) => outputs[table][slot]),
  });
  const { server, client } = await parties([1], { function: polynomial });
  const query = await client.query([1, 2], { input: 7 });
  expect(await query.decode(await server.respond(query.request))).toEqual([3 * 7 * 5, 2 * 7 * 5]);
});

describe('a server that is given its earlier plan', () => {
  const shared = { backend: smallMock, function: sum, allowInsecureBackend: true };
  const setOf = (values, options = {}) =>
    createServerSet(
      values.map((value, id) => ({ id, value })),
      { ids: 'uint32', ...options },
    );
  const publish = () => createServer({ ...shared, set: setOf([1, 2, 3]), clientSize: 4 });

  test('answers an earlier request, from the set as it is now', async () => {
    const plan = (await publish()).publishedPlan;
    const query = await (await createClient({ ...shared, plan })).query([1, 3, 9]);
    const server = await createServer({ ...shared, set: setOf([1, 20, 3, 400]), plan });
    expect(server.publishedPlan).toEqual(plan);
    expect(await query.decode(await server.respond(query.request))).toEqual({ value: '420' });
  });

  test.each([
    ['a set past its bound', { set: setOf([1, 2, 3, 4, 5]) }, 'LIMIT_EXCEEDED'],
    ['other decimals', { set: setOf(['1.5']) }, 'MISMATCHED_MESSAGE'],
    ['other ids', { set: createServerSet([{ id: 'a', value: 1 }]) }, 'MISMATCHED_MESSAGE'],
    ['other annotations', { set: setOf([1], { annotations: { a: 'b' } }) }, 'MISMATCHED_MESSAGE'],
    ['another function', { function: intersection }, 'MISMATCHED_MESSAGE'],
    ['a choice that the plan has made', { circuitPrivacy: true }, 'INVALID_OPTION'],
  ])('refuses %s', async (_, change, code) => {
    const plan = (await publish()).publishedPlan;
    const server = createServer({ ...shared, set: setOf([1]), plan, ...change });
    await expect(server).rejects.toEqual(refusal(code));
  });

  test("runs the function's check on the set", async () => {
    const noisy = { ...shared, function: dpSum };
    const options = { epsilon: 1, bound: '5' };
    const plan = (await createServer({ ...noisy, options, set: setOf([5]), clientSize: 4 }))
      .publishedPlan;
    await expect(createServer({ ...noisy, set: setOf([6]), plan })).rejects.toEqual(
      refusal('INVALID_INPUT', /bound/),
    );
  });
});

test('a resumed query has the input that it was given, type for type', async () => {
  const echo = defineFunction({
    ...intersection,
    encode: () => ({}),
    decode: (_, { input }) => input,
  });
  const { server, client } = await parties([1], { function: echo });
  const input = {
    small: 5n,
    large: -(2n ** 80n),
    words: Uint32Array.of(70_000),
    map: new Map([[1, 'a']]),
  };
  const query = await client.query([1], { input });
  const resumed = await client.resume(await query.save());
  expect(await resumed.decode(await server.respond(query.request))).toStrictEqual(input);
  await expect(client.query([1], { input: { f() {} } })).rejects.toEqual(refusal('INVALID_INPUT'));
});
