import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { SLOW } from './fixtures/slow.js';

async function checkFlat(backend, count) {
  const args = ['--expose-gc', 'test/fixtures/many-queries.js', backend, `${count}`];
  const samples = JSON.parse((await promisify(execFile)(process.execPath, args)).stdout);
  expect(samples.map(({ matches }) => matches)).toEqual(
    Array.from({ length: count }, (_, index) => [1 + (index % 3)]),
  );
  const growth = (bytes) => {
    const floor = (stretch) => Math.min(...stretch.map(bytes));
    return floor(samples.slice(-10)) - floor(samples.slice(5, 15));
  };
  // `external` counts WebAssembly's memories. The allocator moves `rss` by tens of megabytes.
  expect(growth(({ heapUsed, external }) => heapUsed + external)).toBeLessThan(5e6);
  expect(growth(({ rss }) => rss)).toBeLessThan(60e6);
}

test('memory is flat over 30 queries on simd', { tags: 'long' }, () => checkFlat('simd', 30));

test.skipIf(!SLOW).each(['simd', 'seal'])(
  'memory is flat over 100 queries on %s (set PEPSI_SLOW_TESTS=1)',
  (backend) => checkFlat(backend, 100),
  300_000,
);
