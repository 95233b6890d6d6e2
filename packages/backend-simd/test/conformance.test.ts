import { simd } from 'pepsi-psi/backend-simd';
import { checkBackend } from 'pepsi-psi/conformance';
import { expect, test } from 'vitest';

test('simd passes the conformance suite, skipping only what needs table lookup', async () => {
  const { passed, skipped } = await checkBackend(simd);
  expect(passed.length).toBeGreaterThan(10);
  expect(JSON.stringify(skipped)).not.toMatch(/cache|rotat|flood/i);
});
