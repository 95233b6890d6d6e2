import { simd } from 'pepsi-psi/backend-simd';
import { checkBackend } from 'pepsi-psi/conformance';
import { expect, test } from 'vitest';

/** What a plan of format version 1 gets. */
const withSealKeys = {
  ...simd,
  offers: (needs, pins) => simd.offers({ ...needs, formatVersion: 1 }, pins),
};

test.each([
  ['hybrid keys', simd],
  ["SEAL's keys", withSealKeys],
])('simd passes the conformance suite with %s, skipping only what it lacks', async (_, backend) => {
  const { passed, skipped } = await checkBackend(backend);
  expect(passed.length).toBeGreaterThan(10);
  expect(JSON.stringify(skipped)).not.toMatch(/cache|rotat|flood/i);
});
