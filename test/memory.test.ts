import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';

async function checkFlat(backend) {
  const args = ['--expose-gc', 'test/fixtures/many-queries.js', backend];
  const samples = JSON.parse((await promisify(execFile)(process.execPath, args)).stdout);
  expect(samples.map(({ matches }) => matches)).toEqual(
    Array.from({ length: 100 }, (_, index) => [1 + (index % 3)]),
  );
  // One leaked ciphertext a query would add over 20 MB between these two stretches.
  const floor = (start) => Math.min(...samples.slice(start, start + 20).map(({ bytes }) => bytes));
  expect(floor(80) - floor(10)).toBeLessThan(15e6);
}

test('memory is flat over 100 queries on simd', { timeout: 300_000 }, () => checkFlat('simd'));

test.skipIf(!process.env.PEPSI_SLOW_TESTS)(
  'memory is flat over 100 queries on seal (set PEPSI_SLOW_TESTS=1)',
  { timeout: 300_000 },
  () => checkFlat('seal'),
);
