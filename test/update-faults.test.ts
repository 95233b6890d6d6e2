// strace makes the kernel's calls fail, so these faults pass through Node as real ones do.
import { spawnSync } from 'node:child_process';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { createServerSet } from 'pepsi-psi/core';
import { openSet, saveSet } from 'pepsi-psi/store';
import { afterAll, describe, expect, it } from 'vitest';
import { SLOW } from './fixtures/slow.js';

const here = (path) => fileURLToPath(new URL(path, import.meta.url));
const root = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), 'pepsi-faults-')));
afterAll(() => fs.rmSync(root, { recursive: true }));

const folder = join(root, 'sets');
const [set, changes, output] = ['s.set', 'new.csv', 'out.txt'].map((name) => join(folder, name));
const draft = `${set}.${'0'.repeat(16)}.tmp`;
const paths = [draft, set, `${set}.lock`, `${set}.aside.tmp`, changes, output, folder];

/** Adds 5 to a value of 4, under strace. */
async function update(...options) {
  fs.rmSync(folder, { recursive: true, force: true });
  fs.mkdirSync(folder);
  fs.writeFileSync(changes, 'id,value\n1,5\n');
  await saveSet(set, createServerSet([{ id: 1, value: 4 }], { ids: 'uint32' }));
  const [log, stdout] = [join(root, 'log'), fs.openSync(output, 'w')];
  const node = [process.execPath, '--import', here('./fixtures/fixed-names.js')];
  const pepsi = [here('../dist/cli/src/main.js'), 'update', set, '--add', changes];
  const { status, stderr } = spawnSync(
    'strace',
    ['-qqy', '-o', log, ...options, ...node, ...pepsi, '--key', 'id', '--duplicates', 'add'],
    {
      // strace counts the calls of each thread apart.
      env: { ...process.env, UV_THREADPOOL_SIZE: '1', UV_USE_IO_URING: '0' },
      stdio: ['ignore', stdout, 'pipe'],
      encoding: 'utf8',
    },
  );
  fs.closeSync(stdout);
  const [value] = (await openSet(set)).set.values[0].values;
  return { status, stderr, value, log: fs.readFileSync(log, 'utf8') };
}

/** Every call on the update's files: the file, the call, whether on the main thread, and which one. */
async function callsOfAnUpdate() {
  const { log, status } = await update('-f', '-e', 'trace=%file,%desc');
  expect(status).toBe(0);
  const main = parseInt(log);
  const counts = new Map();
  for (const [line, thread, name] of log.matchAll(/^(\d+) +(\w+)\(.*/gm)) {
    const path = paths.find((path) => [`"${path}"`, `<${path}>`].some((it) => line.includes(it)));
    if (path === undefined || name === 'execve') continue;
    // Its other calls on standard output are Node's own, as it starts and ends.
    if (path === output && name !== 'write') continue;
    const key = JSON.stringify([path, name, Number(thread) === main]);
    counts.set(key, (counts.get(key) ?? 0) + 1);
  }
  return [...counts].flatMap(([key, count]) =>
    Array.from({ length: count }, (_, at) => [...JSON.parse(key), at + 1]),
  );
}

const hasStrace = spawnSync('strace', ['-o', '/dev/null', 'true']).status === 0;

describe.skipIf(!hasStrace)('pepsi update, under strace (skipped without it),', () => {
  const failing = (path, name, error, when = 1) => [
    ...['-P', path, '-e', `trace=${name}`, '-e', `inject=${name}:error=${error}:when=${when}`],
  ];

  it('succeeds in silence where a directory cannot be flushed', async () => {
    const { log, ...outcome } = await update('-f', ...failing(folder, 'fsync', 'EINVAL'));
    expect(log).toMatch(/INJECTED/);
    expect(outcome).toEqual({ status: 0, stderr: '', value: 9n });
  });

  it(
    'exits with 0 just if it made the change, whichever call on its files fails',
    { tags: 'long', timeout: 600_000 },
    async () => {
      const calls = await callsOfAnUpdate();
      const statuses = new Set();
      // Each fault takes a process, so every third is a sample. PEPSI_SLOW_TESTS=1 takes them all.
      const tried = calls.filter((_, at) => at % 3 === 0 || SLOW);
      for (const [path, name, isMain, when] of tried) {
        const threads = isMain ? [] : ['-f', '--seccomp-bpf'];
        const found = await update(...threads, ...failing(path, name, 'EIO', when));
        const about = `${name} ${when} of ${path}: ${found.stderr}`;
        // How often a lock is renewed depends on the time.
        if (!path.endsWith('.lock')) expect(found.log, about).toMatch(/INJECTED/);
        expect(found.value, about).toBe(found.status === 0 ? 9n : 4n);
        if (found.status !== 0) {
          expect(found.stderr, about).toMatch(/^error: .*\[[A-Z_]+\]$/m);
        }
        statuses.add(found.status === 0);
      }
      expect([calls.length > 40, statuses.size]).toEqual([true, 2]);
    },
  );
});

it.skipIf(process.platform === 'win32')('leaves SIGTERM to the program that saves a set', () => {
  const program = `
    import { createServerSet } from 'pepsi-psi/core';
    import { saveSet } from 'pepsi-psi/store';
    process.once('SIGTERM', () => setTimeout(() => console.log('stopped in order'), 50));
    await saveSet(process.argv[1], createServerSet(['ann']));
    console.log(process.eventNames().filter((name) => /^SIG/.test(String(name))).join());
    process.kill(process.pid, 'SIGTERM');
    setTimeout(() => {}, 200);`;
  const args = ['--input-type=module', '-e', program, join(root, 'host.set')];
  const { status, stdout } = spawnSync(process.execPath, args, {
    cwd: here('.'),
    encoding: 'utf8',
  });
  expect([status, stdout]).toEqual([0, 'SIGTERM\nstopped in order\n']);
});
