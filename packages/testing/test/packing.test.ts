// Every function against its definition, at every number of segments (g).
import fc from 'fast-check';
import { createMock } from 'pepsi-psi/backend-mock';
import { openfhe } from 'pepsi-psi/backend-openfhe';
import { seal } from 'pepsi-psi/backend-seal';
import { simd } from 'pepsi-psi/backend-simd';
import { createClient, createServer, createServerSet } from 'pepsi-psi/core';
import { intersection } from 'pepsi-psi/intersection';
import { checkFunction } from 'pepsi-psi/testing';
import { describe, expect, test } from 'vitest';
import { definitions as others } from './definitions.js';
import { leaveToSlowRun } from '../../../test/fixtures/slow.js';

const definitions = {
  intersection: { function: intersection, expected: ({ matches }) => matches.map(({ id }) => id) },
  ...others,
};
const powersUpTo = (most) => Array.from({ length: Math.log2(most) + 1 }, (_, bits) => 2 ** bits);

/** Odd, so no g divides them. What is left over makes a last period that is full, short or single. */
const CODE_LENGTHS = [103, 107, 129];

describe.each([
  [64, 2],
  [32, 1],
])('on a mock with %i slots in %i rows', (slots, rows) => {
  const backend = createMock({ slots, rows });
  test.for(Object.keys(definitions))('%s is exact at every g', { tags: 'long' }, async (name) => {
    for (const [index, segments] of powersUpTo(slots / rows).entries()) {
      const pins = { segments, hammingWeight: 16, codeLength: CODE_LENGTHS[index % 3] };
      await checkFunction({
        ...definitions[name],
        backend,
        pins,
        clientSize: 3,
        serverSize: 5,
        runs: 3,
      });
    }
  });
});

/** One run has two matches among three ids. These choices keep it short, and its answer on an edge. */
const choices = {
  labels: { label: fc.uint8Array({ minLength: 9, maxLength: 16 }) },
  threshold: { options: { atLeast: 2 } },
  kthMatch: { input: () => fc.constant({ k: 2 }) },
};

const check = (backend, name, pins, more = {}) =>
  checkFunction({
    ...definitions[name],
    ...choices[name],
    backend,
    ids: 'uint32',
    serverSize: 4,
    clientSize: 3,
    runs: 1,
    pins,
    ...more,
  });

// CI takes each function at one g, in turn, on simd. PEPSI_SLOW_TESTS=1 takes every case.
const SEGMENTS = powersUpTo(2048);
const everyCase = Object.keys(definitions).flatMap((name, row) =>
  SEGMENTS.map((segments, column) => ({
    name,
    segments,
    sampled: column === row % SEGMENTS.length,
  })),
);

describe.each([
  { backend: simd, title: 'simd' },
  { backend: seal, title: 'seal with BGV', scheme: 'bgv', slow: true },
  { backend: seal, title: 'seal with BFV', scheme: 'bfv', slow: true },
  { backend: openfhe, title: 'openfhe', slow: true },
])('on $title', ({ backend, scheme, slow = false }) => {
  test.for(everyCase)(
    '$name is exact at g = $segments',
    { tags: ['long'], timeout: 600_000 },
    async ({ name, segments, sampled }, { skip }) => {
      leaveToSlowRun(skip, sampled && !slow);
      const { missing } = await backend.status();
      skip(missing !== undefined, missing);
      const pins = {
        segments,
        hammingWeight: 8,
        codeLength: segments > 32 ? 67 : 41,
        backend: scheme && { scheme },
      };
      await check(backend, name, pins);
    },
  );
});

test('on simd, long labels are exact when their limbs move in each batch', { tags: 'long' }, () =>
  check(
    simd,
    'labels',
    { segments: 8, hammingWeight: 8 },
    {
      label: fc.uint8Array({ minLength: 600, maxLength: 600 }),
      circuitPrivacy: false,
    },
  ),
);

test.each([createMock({}), simd])(
  'on $name, packed queries that run at once get their own answers',
  async (backend) => {
    const shared = { backend, function: intersection, allowInsecureBackend: true };
    const ids = Array.from({ length: 15_000 }, (_, id) => id);
    const set = createServerSet(ids, { ids: 'uint32' });
    const choices = { clientSize: 4, circuitPrivacy: false, pins: { segments: 4 } };
    const server = await createServer({ ...shared, ...choices, set });
    const client = await createClient({ ...shared, plan: server.publishedPlan });

    // Each report of progress outlasts the time that one query may run before another gets a turn.
    const onProgress = () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 60);
    const ask = async (id) => {
      const query = await client.query([id, 20_000 + id], { onProgress });
      return query.decode(await server.respond(query.request));
    };
    expect(await Promise.all([1, 2, 3].map(ask))).toEqual([[1], [2], [3]]);
  },
);
