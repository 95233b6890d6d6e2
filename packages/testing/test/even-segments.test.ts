// Totals may have a bin's entries spread over its segments. Nothing else may.
import { expect, test } from 'vitest';
import { sum } from 'pepsi-psi/circuits';
import { createClient, createPlan, mapResult } from 'pepsi-psi/core';
import { intersection } from 'pepsi-psi/intersection';
import { checkFunction } from 'pepsi-psi/testing';
import { definitions } from './definitions.js';
import { idsUpTo, open, packed, refusal } from './session.js';

const pins = { hammingWeight: 16, codeLength: 76, segments: 4 };
const even = { ...pins, evenSegments: true };
const sizes = {
  backend: packed,
  clientSize: 8,
  serverSize: 5000,
  values: [{ name: 'v', decimals: 0 }],
};
const items = idsUpTo(5000).map((id, value) => ({ id, value }));

test.each(['cardinality', 'gatedSum', 'statistics', 'threshold', 'dpCardinality', 'dpSum'])(
  '%s agrees with its definition',
  (name) =>
    checkFunction({ ...definitions[name], backend: packed, serverSize: 200, pins: even, runs: 4 }),
);

test('a sum takes them by itself, and has fewer batches', async () => {
  const batchesUnder = async (pins) => {
    const { server, client } = await open(sum, items, { pins });
    const query = await client.query(['id7', 'id4999', 'id5000']);
    let batches;
    const onProgress = ({ total }) => (batches = total);
    const response = await server.respond(query.request, { onProgress });
    expect(await query.decode(response)).toEqual({ value: '5006' });
    expect(batches).toBeLessThanOrEqual(server.plan.tables * server.plan.serverBinLoad);
    return batches;
  };
  expect(await batchesUnder(pins)).toBeLessThan(
    await batchesUnder({ ...pins, evenSegments: false }),
  );
});

test.each([
  ['a function that reads the slot of an id', { function: intersection }],
  ['a copy of a sum', { function: { ...sum } }],
  ['format version 2', { function: sum, formatVersion: 2 }],
  ['a code whose last bits repeat', { function: sum, pins: { codeLength: 78 } }],
])('%s never gets them', (_, options) => {
  const planWith = (own) => createPlan({ ...sizes, ...options, pins: { ...own, ...options.pins } });
  expect(planWith(pins).evenSegments).toBeUndefined();
  expect(() => planWith(even)).toThrow(refusal(expect.any(String), /Even segments take/));
});

test('a client may map the result', async () => {
  const { server } = await open(sum, items, { pins: even });
  const client = await createClient({
    backend: packed,
    function: { ...mapResult(sum, ({ value }) => Number(value)), name: 'sum' },
    plan: server.publishedPlan,
    allowInsecureBackend: true,
  });
  const query = await client.query(['id7', 'id8']);
  expect(await query.decode(await server.respond(query.request))).toBe(15);
});
