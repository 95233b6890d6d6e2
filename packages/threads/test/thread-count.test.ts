import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { mock } from 'pepsi-psi/backend-mock';
import { createServer, createServerSet } from 'pepsi-psi/core';
import { intersection } from 'pepsi-psi/intersection';
import { afterEach, expect, it, onTestFinished, vi } from 'vitest';
import { cpuQuota, memoryLimit } from '#core';
import { defaultThreads } from '../src/thread-count.js';

vi.mock('node:os', async (real) => ({ ...(await real()), availableParallelism: () => 64 }));
afterEach(() => vi.restoreAllMocks());

function container(groups, files = {}) {
  const root = fs.mkdtempSync(join(tmpdir(), 'pepsi-cgroup-'));
  onTestFinished(() => fs.rmSync(root, { recursive: true }));
  for (const [name, text] of Object.entries({ '../../../proc/self/cgroup': groups, ...files })) {
    const path = join(root, 'sys/fs/cgroup', name);
    fs.mkdirSync(dirname(path), { recursive: true });
    fs.writeFileSync(path, `${text}\n`);
  }
  const readFileSync = (path, encoding) => fs.readFileSync(root + path, encoding);
  vi.spyOn(process, 'getBuiltinModule').mockReturnValue({ readFileSync });
}

const version1 = (quota) => [
  '5:cpuset:/docker/1f\n4:cpu,cpuacct:/docker/1f\n0::/',
  { 'cpu,cpuacct/cpu.cfs_quota_us': quota, 'cpu,cpuacct/cpu.cfs_period_us': 100000 },
];

it.each([
  ['no quota', '0::/', { 'cpu.max': 'max 100000' }, Infinity, 64],
  ['2.5 cores', '0::/', { 'cpu.max': '250000 100000' }, 2.5, 3],
  ['a tenth of one', '0::/', { 'cpu.max': '10000 100000' }, 0.1, 1],
  ['a quota above', '0::/a/b', { 'a/cpu.max': '2000 1000', 'a/b/cpu.max': '8000 1000' }, 2, 2],
  ["version 1, under the host's path", ...version1(400000), 4, 4],
  ['version 1 without a quota', ...version1(-1), Infinity, 64],
  ['no control groups', '', {}, Infinity, 64],
])('follows a container with %s', (_, groups, files, quota, threads) => {
  container(groups, files);
  expect([cpuQuota(), defaultThreads()]).toEqual([quota, threads]);
});

it.each([
  ['max', 64, 2 ** 30],
  [2 ** 29, 1, 2 ** 26],
  [2 ** 33, 8, 2 ** 30],
])('follows a memory limit of %s', async (limit, threads, tableBytes) => {
  container('0::/', { 'memory.max': limit });
  let job;
  await createServer({
    ...{ backend: mock, function: intersection, allowInsecureBackend: true },
    set: createServerSet(['ann']),
    executor: { open: async (given) => (job = given) },
  });
  expect([defaultThreads(), job.memory.tableBytes]).toEqual([threads, tableBytes]);
});

it.each([
  ['on a parent', '0::/a b/c', { 'a b/memory.max': 5000, 'a b/c/memory.max': 'max' }],
  ['under a lower soft one', '0::/a', { 'a/memory.max': 5000, 'a/memory.high': 100 }],
  [
    'on a parent, in version 1',
    '4:memory:/a/b\n0::/',
    { 'memory/a/memory.limit_in_bytes': 5000, 'memory/a/b/memory.limit_in_bytes': 2 ** 63 },
  ],
  [
    'on a parent that cannot be seen',
    '4:memory:/docker/1f',
    { 'memory/memory.stat': 'rss 1\nhierarchical_memory_limit 5000' },
  ],
])('finds the hard limit on memory %s', (_, groups, files) => {
  container(groups, files);
  expect(memoryLimit()).toBe(5000);
});
