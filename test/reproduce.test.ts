import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { workspace } from './fixtures/parties.js';

test(
  "reproduce runs what fits, and draws it beside the paper's figures",
  { tags: 'long' },
  async () => {
    const { json, run, path } = workspace({ 'notes.txt': 'mine' });
    const { rows } = await json(
      'reproduce --server-size 256 --minutes 0.15 --threads 1 --out chart.svg',
    );
    const measured = rows.filter((row) => row.measured);
    expect(measured.length).toBeGreaterThan(0);
    expect(
      measured.every(({ serverSize, measured }) => serverSize <= 256 && measured.bytes > 0),
    ).toBe(true);
    expect(rows).toContainEqual({
      workload: '32-bit ids',
      serverSize: 2 ** 20,
      clientSize: 1024,
      pinnedWeight: null,
      measured: null,
      paper: { seconds: 0.83, bytes: 4.21e6 },
    });
    expect(rows[0]).toMatchObject({ pinnedWeight: null, measured: expect.anything() });
    expect(readFileSync(path('chart.svg'), 'utf8')).toMatch(
      /^<svg(?![^]*(NaN|undefined))[^]*at m = /,
    );

    expect((await run('reproduce --out notes.txt')).status).toBe(2);
    expect(readFileSync(path('notes.txt'), 'utf8')).toBe('mine');
  },
);

test(
  'reproduce leaves out a row that is too large, and keeps its rows when one fails',
  { tags: 'long' },
  async () => {
    const built = (name) => new URL(`../dist/${name}/src/index.js`, import.meta.url);
    const { run, path } = workspace({
      'failing.mjs': `
      import { appendFileSync, statSync } from 'node:fs';
      import { PepsiError } from '${built('backend')}';
      import { mock } from '${built('backend-mock')}';
      // Each row runs in a child process.
      if (process.send) appendFileSync('runs', '.');
      export default {
        ...mock,
        createKeyHolder(...given) {
          const code = { 2: 'LIMIT_EXCEEDED', 4: 'UNAVAILABLE' }[statSync('runs').size];
          if (code) throw new PepsiError(code, 'Failed on purpose.');
          return mock.createKeyHolder(...given);
        },
      };`,
    });
    const { status, stdout, stderr } = await run(
      'reproduce --server-size 256 --threads 1 --backend ./failing.mjs --out chart.svg --json',
    );
    expect(status).not.toBe(0);
    expect(stderr).toMatch(/a row is left out[^]*\[UNAVAILABLE\]/);
    expect(JSON.parse(stdout).rows.filter((row) => row.measured)).toHaveLength(2);
    expect(readFileSync(path('chart.svg'), 'utf8')).toMatch(/^<svg/);
  },
);
