import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterAll, describe, expect, it } from 'vitest';
import { createServerSet } from 'pepsi-psi/core';
import { openSet, readRevision, saveSet, updateSet } from 'pepsi-psi/store';

const COMMAND = fileURLToPath(new URL('./fixtures/set-command.js', import.meta.url));
const root = fs.mkdtempSync(join(tmpdir(), 'pepsi-sets-'));
afterAll(() => fs.rmSync(root, { recursive: true }));

/** A directory with these files, in which commands run. */
function workspace(files) {
  const cwd = fs.mkdtempSync(join(root, 'case-'));
  for (const [name, text] of Object.entries(files)) fs.writeFileSync(join(cwd, name), text);
  const run = (line, env = {}) =>
    new Promise((resolve) => {
      const options = { cwd, env: { ...process.env, ...env } };
      execFile(process.execPath, [COMMAND, ...line.split(' ')], options, (error, stdout, stderr) =>
        resolve({ failed: error !== null, signal: error?.signal, stdout, stderr }),
      );
    });
  const leftovers = () => fs.readdirSync(cwd).filter((name) => name.startsWith('s.set.'));
  return { run, leftovers, path: join(cwd, 's.set') };
}

describe('prepare and update', () => {
  it("read changes by the set's own rules", async () => {
    const { run, path } = workspace({
      'all.csv': 'email,name,a,b\nAnn@Example.org,Ann,1.50,1\nbob@example.org,Bob,2,2\n,None,0,0\n',
      'new.csv': 'B;A;who;Email\n3;0,125;Eve;EVE@example.org\n',
      'gone.txt': 'BOB@example.org\nnobody@example.org\n',
    });
    const prepared = await run(
      'prepare --server all.csv --out s.set --key email --label name --value a --value b --normalize email --json',
    );
    expect(JSON.parse(prepared.stdout)).toMatchObject({
      size: 2,
      labelBytes: 16,
      revision: await readRevision(path),
    });
    expect(prepared.stderr).toMatch(/^warning: all.csv: skipped 1 row with an empty id/);

    const updated = await run(
      'update s.set --add new.csv --remove gone.txt --key email --label who --value b --value a --json',
    );
    expect(JSON.parse(updated.stdout)).toMatchObject({ added: 1, removed: 1, absent: 1, size: 2 });
    expect(updated.stderr).toMatch(/did not have 1 id/);
    const expected = createServerSet(
      [
        { id: 'ann@example.org', label: 'Ann', values: { a: '1.5', b: 1 } },
        { id: 'eve@example.org', label: 'Eve', values: { a: '0.125', b: 3 } },
      ],
      { annotations: { normalize: 'email', keyColumns: '1' } },
    );
    const revision = await saveSet(`${path}2`, expected);
    expect(await readRevision(path)).toBe(revision);

    const again = await run('update s.set --add new.csv --key email --label who');
    expect(again.stderr).toMatch(/new.csv, line 2: The same id is in the existing set/);
    expect([again.failed, await readRevision(path)]).toEqual([true, revision]);
  });

  it('lose nothing when several processes update at once', async () => {
    const { run, path } = workspace({ 1: '1', 2: '2', 3: '3' });
    await saveSet(path, createServerSet([], { ids: 'uint32' }));
    await Promise.all([1, 2, 3].map((file) => run(`update s.set --add ${file}`)));
    expect([...(await openSet(path)).set.keys].sort()).toEqual([1, 2, 3]);
  });
});

describe.skipIf(process.platform === 'win32')(
  'SIGKILL, which Windows lacks,',
  { tags: 'long' },
  () => {
    const files = { 'new.csv': 'id,name,value\n2,Bob,5\n' };
    const old = createServerSet([{ id: 1, label: 'Ann', value: 4 }], { ids: 'uint32' });
    const update = 'update s.set --add new.csv --key id --label name';

    it.each([
      [
        'prepare --server new.csv --out s.set --ids uint32 --key id --label name --value value',
        '2',
        6,
      ],
      [update, '1,2', 10],
    ])('leaves the old set or the new one at every point of %s', async (line, after, writes) => {
      const { run, leftovers, path } = workspace(files);
      const seen = [];
      for (let point = 1; ; point++) {
        await saveSet(path, old);
        expect(leftovers()).toEqual([]);
        const { signal, failed } = await run(line, { KILL_AT: point });
        if (!failed) break;
        expect(signal).toBe('SIGKILL');
        seen.push((await openSet(path)).set.keys.join());
        // Ages the dead process's lock, to spare the wait that the next test goes through.
        fs.utimesSync(`${path}.lock`, 0, 0);
      }
      // A removal, the writes, the flush and the rename; then the directory's flush and the cleaning up.
      expect(seen).toEqual([...Array(writes + 3).fill('1'), after, after]);
    });

    it('leaves a lock that expires by itself', async () => {
      const { run, leftovers, path } = workspace(files);
      await saveSet(path, old);
      await run(update, { KILL_AT: 3 });
      expect(leftovers()).toHaveLength(2);
      expect(await updateSet(path, { remove: [1] })).toMatchObject({ size: 0 });
      expect(leftovers()).toEqual([]);
    });
  },
);

it('a set so large that a thread checks it is held to the same rules', async () => {
  const { path } = workspace({});
  const size = 2 ** 20 + 1;
  const keys = new Uint32Array(size).map((_, row) => row);
  await saveSet(path, { ...createServerSet([], { ids: 'uint32' }), size, keys });
  expect((await openSet(path)).set.size).toBe(size);

  // The last id becomes the first again, under a checksum that is right.
  const bytes = fs.readFileSync(path).fill(0, fs.statSync(path).size - 4);
  createHash('sha256')
    .update(bytes.subarray(0, 16))
    .update(bytes.subarray(48))
    .digest()
    .copy(bytes, 16);
  fs.writeFileSync(path, bytes);
  await expect(openSet(path)).rejects.toMatchObject({
    code: 'DAMAGED_SET',
    cause: { message: expect.stringContaining('distinct ids') },
  });
});
