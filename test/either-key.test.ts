// --either-key, on every way from two files to an answer.
import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { AS_CLIENT, AS_SERVER, workspace } from './fixtures/parties.js';

const FILES = {
  'server.csv': [
    'email,phone,name,spent',
    'ann@example.org,202-555-0101,Ann,1',
    'bo@example.org,202-555-0102,Bo,20',
    'cy@example.org,,Cy,300',
    'NULL,202-555-0104,Di,4000',
    'ed@example.org,202-555-0104,Ed,50000',
    'fay@example.org,N/A,Fay,600000',
    ',,Nobody,7000000',
  ].join('\n'),
  'client.csv': [
    'mobile,mail',
    '(202) 555-0101,ANN@example.org',
    '(202) 555-0199,bo@example.org',
    ',cy@example.org',
    '+1 202 555 0104,NULL',
    'N/A,gus@example.org',
  ].join('\n'),
  'gone.csv': 'email,phone\n,202 555 0104\n',
  'new.csv': 'email,phone,name,spent\ngus@example.org,,Gus,0.5\n',
  'faulty.csv': 'mail,mobile\nann@example.org,none of your business\nno,no\n',
};
const KEYS = '--either-key email --either-key phone';
const SERVER = `--server server.csv ${KEYS} --normalize email,phone --region US --label name --value spent`;
const CLIENT = '--client client.csv --either-key mail --either-key mobile';
const RUN = `run ${SERVER} --client-key mail --client-key mobile ${AS_CLIENT}`;
const refused = (text) => ({ status: 2, stdout: '', stderr: expect.stringContaining(text) });

describe('--either-key', () => {
  it('counts each person once in a run, and takes NULL for no key', async () => {
    const { stdout, stderr } = await workspace(FILES).run(
      `${RUN} --client client.csv --function cardinality`,
    );
    expect(stdout).toBe('5\n');
    expect(stderr).toContain('server.csv: left out a placeholder for a key in 2 rows');
  });

  it('opens the stored set of version 3, and takes a row out of it', async () => {
    const set = readFileSync(new URL('fixtures/formats/either-key-3.set', import.meta.url));
    const { json } = workspace({ ...FILES, set });
    expect(await json('inspect set')).toMatchObject({ formatVersion: 3 });
    await json(`update set --remove gone.csv ${KEYS}`);
    await json(`publish set --function sum --client-size 16 ${AS_SERVER} --out plan`);
    await json(`request --plan plan ${CLIENT} ${AS_CLIENT} --out request --secret secret`);
    await json(`respond set --function sum ${AS_SERVER} --request request --out response`);
    const { result } = await json(`decode --secret secret --response response ${AS_CLIENT}`);
    expect(result).toBe('50321');
  });

  it('leaves out an invalid key only if it is told to', { tags: 'long' }, async () => {
    const { run } = workspace(FILES);
    expect(await run(`${RUN} --client faulty.csv`)).toMatchObject(refused('To skip such keys'));
    const { stdout, stderr } = await run(
      `${RUN} --client faulty.csv --skip-invalid --rows matched`,
    );
    expect(stdout).toBe('mail,mobile\nann@example.org,none of your business\n');
    expect(stderr).toMatch(/skipped 1 row with an invalid id[^]*left out an invalid key in 1 row/);
  });

  it('is served on threads, through an update', { tags: 'long' }, async () => {
    const { json, run, serve } = workspace(FILES);
    await json(`prepare ${SERVER} --out set`);
    const allow = '--allow intersection,labels,cardinality,sum --client-size 16 --threads 2';
    const { url } = await serve(`set ${allow} ${AS_SERVER}`);
    const ask = async (name) =>
      (await json(`query ${url} ${CLIENT} --function ${name} ${AS_CLIENT}`)).result;
    expect(await ask('intersection')).toEqual([
      'ANN@example.org,(202) 555-0101',
      'bo@example.org,(202) 555-0199',
      'cy@example.org,',
      'NULL,+1 202 555 0104',
    ]);
    expect((await ask('labels')).map(({ label }) => label).join()).toBe('Ann,Bo,Cy,Di,Ed');
    expect([await ask('cardinality'), await ask('sum')]).toEqual([5, '54321']);

    const update = `update set --remove gone.csv --add new.csv --label name`;
    expect(await run(`${update} --key email --key phone`)).toMatchObject(refused('--either-key'));
    expect(await json(`${update} ${KEYS}`)).toMatchObject({ added: 1, removed: 1 });
    await expect.poll(() => ask('sum'), { timeout: 60_000 }).toBe('50321.5');
    expect(
      await run(`query ${url} --client client.csv --key mail --key mobile ${AS_CLIENT}`),
    ).toMatchObject(refused('Name your two columns with --either-key'));
  });

  it('is exchanged by files, with the set left in its file', { tags: 'long' }, async () => {
    const { json } = workspace(FILES);
    await json(`prepare ${SERVER} --out set`);
    for (const [name, result] of [
      ['cardinality', 5],
      ['labels', expect.arrayContaining([{ id: 'NULL,+1 202 555 0104', label: 'Ed' }])],
    ]) {
      await json(`publish set --function ${name} --client-size 16 --out plan ${AS_SERVER}`);
      await json(`request --plan plan ${CLIENT} --out request --secret key --force ${AS_CLIENT}`);
      await json(
        `respond set --function ${name} --request request --out response --set-memory 0 ${AS_SERVER}`,
      );
      expect(await json(`decode --secret key --response response ${AS_CLIENT}`)).toMatchObject({
        result,
      });
    }
  });

  it('refuses what it cannot answer', { tags: 'long' }, async () => {
    const { json, run } = workspace(FILES);
    await json('prepare --server server.csv --key email --key phone --out both');
    for (const [line, reason] of [
      [`${RUN} --client client.csv --function threshold`, 'none of them'],
      [`${RUN} --client client.csv --function sum --min-matches 2`, 'takes no --min-matches'],
      [`prepare ${SERVER} --oprf --out set`, 'cannot be put behind an oblivious PRF'],
      [`prepare ${SERVER} --key name --out set`, 'cannot be used with'],
      ['prepare --server server.csv --either-key email --out set', 'Give --either-key twice'],
      [`prepare --server server.csv ${KEYS} --ids uint32 --out set`, 'needs --ids text'],
      [`update both --remove gone.csv ${KEYS}`, 'not prepared with --either-key'],
    ]) {
      expect(await run(line)).toMatchObject(refused(reason));
    }
  });
});
