import fc from 'fast-check';
import { seal } from 'pepsi-psi/backend-seal';
import { simd } from 'pepsi-psi/backend-simd';
import { cardinality } from 'pepsi-psi/circuits';
import { createPlan } from 'pepsi-psi/core';
import { checkFunction } from 'pepsi-psi/testing';
import { describe, expect, test } from 'vitest';
import { measureNoise } from '#seal';
import { readState } from '../../core/src/client/state.js';
import { DIGEST_BYTES, readEnvelope } from '../../core/src/messages/envelope.js';
import { definitions } from './definitions.js';
import { open } from './session.js';
import { leaveToSlowRun } from '../../../test/fixtures/slow.js';

const backends = [
  // SEAL takes many seconds a query, so each scheme has some functions, unless PEPSI_SLOW_TESTS=1.
  { backend: seal, scheme: 'bfv', quick: [], sample: ['labels', 'sum'] },
  { backend: seal, scheme: 'bgv', quick: [], sample: ['cardinality', 'kthMatch'] },
  // packing.test.ts has every function on simd.
  { backend: simd, scheme: 'bgv', quick: ['labels', 'sum', 'kthMatch'], sample: [] },
];

/** One run has two matches among four ids. These choices keep it short, and its answer on an edge. */
const choices = {
  labels: { label: fc.uint8Array({ maxLength: 16 }) },
  threshold: { options: { atLeast: 3 } },
  kthMatch: { input: () => fc.constant({ k: 2 }) },
};

describe.each(backends)('on $backend.name with $scheme', ({ backend, scheme, quick, sample }) => {
  for (const name of Object.keys(definitions)) {
    const tags = quick.includes(name) ? [] : ['long'];
    test(`${name} agrees with its definition`, { tags }, ({ skip }) => {
      leaveToSlowRun(skip, [...quick, ...sample].includes(name));
      return checkFunction({
        ...definitions[name],
        ...choices[name],
        backend,
        ids: 'uint32',
        serverSize: 4,
        clientSize: 4,
        runs: 1,
        pins: { backend: { scheme } },
      });
    });
  }

  /** By how many bits the noise that a client measures differs between an empty and a full set. */
  async function noiseGap(circuitPrivacy) {
    const sizes = { backend, matcher: 'constant-weight', serverSize: 4, clientSize: 4 };
    const planning = { function: cardinality, ids: 'uint32', pins: { backend: { scheme } } };
    const { slots, hammingWeight, configurations } = createPlan({ ...sizes, ...planning });
    // Shrinking or rounding a response would bury either noise in rounding errors, and so prove nothing.
    const { parameters } = configurations[0];
    const unshrunk = { ...parameters, outputLevel: parameters.levels.at(-1) };
    delete unshrunk.outputBits;
    const pins = { slots, hammingWeight, backend: unshrunk };
    const options = { ...sizes, circuitPrivacy, pins, setOptions: { ids: 'uint32' } };
    const sessions = [
      await open(cardinality, [], options),
      await open(cardinality, [1, 2, 3, 4], options),
    ];

    const query = await sessions[0].client.query([5]);
    const { secretKeys } = await readState(await query.save());
    const bits = [];
    for (const { server } of sessions) {
      const { body } = await readEnvelope('response', await server.respond(query.request));
      const [configuration] = server.plan.configurations;
      const finalized = body.slice(DIGEST_BYTES);
      bits.push((await measureNoise(configuration, secretKeys[0], { finalized })).rmsBits);
    }
    return Math.abs(bits[0] - bits[1]);
  }

  test(
    'noise tells an empty set from a full one, unless it is flooded',
    { tags: 'long' },
    async () => {
      expect(await noiseGap(false)).toBeGreaterThan(2);
      expect(await noiseGap(true)).toBeLessThan(0.1);
    },
  );
});
