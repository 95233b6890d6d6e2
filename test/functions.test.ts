import { readdirSync, readFileSync, statSync } from 'node:fs';
import { seal } from 'pepsi-psi/backend-seal';
import { simd } from 'pepsi-psi/backend-simd';
import { mock } from 'pepsi-psi/backend-mock';
import { groupedSum, shares, statistics, sum } from 'pepsi-psi/circuits';
import { createClient, createServer, createServerSet } from 'pepsi-psi/core';
import { threads } from 'pepsi-psi/threads';
import { describe, expect, onTestFinished, test } from 'vitest';
import { AS_CLIENT, AS_SERVER, workspace } from './fixtures/parties.js';
import { leaveToSlowRun } from './fixtures/slow.js';

const BIG = 2_000_000_000;
const VALUES = { 1: BIG - 1, 2: BIG, 3: BIG + 1, 4: -7, 5: -12 };
const T = 3;
/** No match, one, T − 1 that are negative, and T that are large and close. Each has an id that is absent. */
const QUERIES = [[9], [2, 9], [4, 5, 9], [1, 2, 3, 9]];
const groupOf = (id) => (id % 2 === 0 ? 'control' : 'test');

/** The results for those queries, written out. */
const SUMS = ['0', '2000000000', '-19', '6000000000'];
const STATISTICS = [
  { count: 0, mean: null, deviation: null },
  { count: 1, mean: '2000000000', deviation: null },
  { count: 2, mean: '-9.5', deviation: '3.535533905933' },
  { count: 3, mean: '2000000000', deviation: '1' },
];
const GROUPS = [
  { test: '0' },
  { control: '2000000000', test: '0' },
  { control: '-7', test: '-12' },
  { test: '4000000000', control: '2000000000' },
];
const gated = (results) => results.map((result, at) => (at < T ? null : result));

/** Each id's match and value, from both parties' shares. */
function opened(ours, theirs) {
  expect([ours.party, theirs.party, theirs.responseId]).toEqual([
    'client',
    'server',
    ours.responseId,
  ]);
  const add = (a, b, bin) => Number(BigInt.asIntN(64, BigInt(a[bin]) + BigInt(b[bin])));
  const bins = ours.ids.map((id, bin) => [
    id === null ? null : Number(id),
    add(ours.match, theirs.match, bin),
    add(ours.columns[0].shares, theirs.columns[0].shares, bin),
  ]);
  return bins.filter(([id, match, value]) => id !== null || match !== 0 || value !== 0).sort();
}
const OPENED = QUERIES.map((ids) => ids.map((id) => [id, Number(id in VALUES), VALUES[id] ?? 0]));

/** The cases that run under real encryption even without PEPSI_SLOW_TESTS=1. */
const ON_SIMD = ['shares'];

describe.each([
  { backend: mock, threadCount: 0 },
  { backend: mock, threadCount: 2 },
  { backend: simd, threadCount: 2 },
  { backend: seal, threadCount: 0 },
])('on $backend.name with $threadCount threads', ({ backend, threadCount }) => {
  const tags = backend === mock && threadCount === 0 ? [] : ['long'];

  async function answers(fn, options, show) {
    const both = { backend, function: fn, allowInsecureBackend: true };
    const items = Object.entries(VALUES).map(([id, value]) => ({ id: Number(id), value }));
    const server = await createServer({
      ...both,
      set: createServerSet(items, { ids: 'uint32' }),
      options,
      clientSize: 4,
      executor: threadCount > 0 ? threads({ count: threadCount }) : undefined,
    });
    onTestFinished(() => server.close());
    const client = await createClient({ ...both, plan: server.publishedPlan });
    const results = [];
    for (const ids of QUERIES) {
      const input = fn === groupedSum ? new Map(ids.map((id) => [id, groupOf(id)])) : undefined;
      const query = await client.query(ids, { input });
      let kept;
      const onResult = (own) => void (kept = own);
      const result = await query.decode(await server.respond(query.request, { onResult }));
      results.push(result && show(result, kept));
    }
    return results;
  }

  const column = ({ value }) => value;
  const columns = (groups) =>
    Object.fromEntries(Object.entries(groups).map(([group, totals]) => [group, column(totals)]));

  test.for([
    ['sum, gated', sum, { minMatches: T }, column, gated(SUMS)],
    ['statistics', statistics, {}, column, STATISTICS],
    ['grouped-sum', groupedSum, { maxGroups: 2 }, columns, GROUPS],
    ['shares', shares, {}, opened, OPENED],
    ['statistics, gated', statistics, { minMatches: T }, column, gated(STATISTICS)],
    ['grouped-sum, gated', groupedSum, { minMatches: T }, columns, gated(GROUPS)],
  ])('%s is right', { tags }, async ([title, fn, options, show, expected], { skip }) => {
    const isSampled = backend === mock || (backend === simd && ON_SIMD.includes(title));
    leaveToSlowRun(skip, isSampled);
    expect(await answers(fn, options, show)).toEqual(expected);
  });
});

describe('from the command line', () => {
  const files = {
    'server.csv': `id,v\n${Object.entries(VALUES).join('\n')}\n`,
    ...Object.fromEntries(
      QUERIES.map((ids, at) => [
        `${at}.csv`,
        `id,arm\n${ids.map((id) => [id, groupOf(id)]).join('\n')}\n`,
      ]),
    ),
  };
  const KEY = '--key id --ids uint32';
  const theirs = (space, { responseId }) =>
    JSON.parse(readFileSync(space.path(`kept/${responseId}.json`), 'utf8'));

  test('run prints each as a table, and says what is missing', { tags: 'long' }, async () => {
    const space = workspace(files);
    const run = (line) =>
      space.run(
        `run --server server.csv --client 2.csv ${KEY} --value v ${AS_CLIENT} --function ${line}`,
      );
    expect((await run('statistics')).stdout).toBe(
      'column,count,mean,deviation\nv,2,-9.5,3.535533905933\n',
    );
    expect((await run('grouped-sum --group arm')).stdout).toBe('group,v\ncontrol,-7\ntest,-12\n');
    expect((await run('sum --min-matches 3')).stdout).toBe('null\n');
    const ours = JSON.parse((await run('shares --server-results kept')).stdout);
    expect(opened(ours, theirs(space, ours))).toEqual(OPENED[2]);

    for (const [line, message] of [
      ['shares', /--server-results/],
      ['sum --server-results kept', /--server-results is for/],
      ['grouped-sum', /needs --group/],
      ['grouped-sum --group arm --max-groups 1', /at most 1 groups/],
      ['cardinality --min-matches 2', /--min-matches does not apply/],
    ]) {
      expect(await run(line)).toMatchObject({
        status: 2,
        stdout: '',
        stderr: expect.stringMatching(message),
      });
    }
  });

  test.for(['', ` --min-matches ${T}`])('over HTTP%s', { tags: 'long' }, async (gate) => {
    const space = workspace(files);
    await space.json(`prepare --server server.csv ${KEY} --value v --out set`);
    const { url } = await space.serve(
      `set --allow sum,statistics,grouped-sum,shares --server-results kept --client-size 4 --threads 1 ${AS_SERVER}${gate}`,
    );
    const results = (line) =>
      Promise.all(
        QUERIES.map(
          async (_, at) =>
            (
              await space.json(
                `query ${url} --client ${at}.csv --key id ${AS_CLIENT} --function ${line}`,
              )
            ).result,
        ),
      );
    const expected = (plain) => (gate ? gated(plain) : plain);
    expect(await results('statistics')).toEqual(expected(STATISTICS));
    expect(await results('grouped-sum --group arm')).toEqual(expected(GROUPS));
    if (gate) expect(await results('sum')).toEqual(gated(SUMS));
    else {
      expect((await results('shares')).map((ours) => opened(ours, theirs(space, ours)))).toEqual(
        OPENED,
      );
    }
  });

  test('by files, the server keeps its shares to itself', { tags: 'long' }, async () => {
    const space = workspace(files);
    await space.json(`prepare --server server.csv ${KEY} --value v --out set`);
    await space.json(`publish set --function shares --client-size 4 --out plan ${AS_SERVER}`);
    await space.json(
      `request --plan plan --client 3.csv --key id --out request --secret secret ${AS_CLIENT}`,
    );
    await space.json(
      `respond set --function shares --request request --out response --server-results kept ${AS_SERVER}`,
    );
    const { result } = await space.json(`decode --secret secret --response response ${AS_CLIENT}`);
    expect(opened(result, theirs(space, result))).toEqual(OPENED[3]);
    const modes = readdirSync(space.path('kept')).map(
      (name) => statSync(space.path(`kept/${name}`)).mode & 0o777,
    );
    expect(modes).toEqual([0o600]);
  });
});
