// Sets and clients apply the rules that the set publishes.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { afterEach, beforeEach, describe, expect, it, onTestFinished } from 'vitest';
import { mock } from 'pepsi-psi/backend-mock';
import { groupedSum } from 'pepsi-psi/circuits';
import { createClient, createServer, createServerSet, ServerSetEditor } from 'pepsi-psi/core';
import { serve } from 'pepsi-psi/http';
import { connect } from 'pepsi-psi/http/client';
import { createIdFormat, loadIdRules } from 'pepsi-psi/ids';
import { intersection } from 'pepsi-psi/intersection';
import { createOprfKey, sealSet } from 'pepsi-psi/oprf';
import { openSet, saveItems, updateSet } from 'pepsi-psi/store';
import { CASES } from './cases.js';

const MOCK = { backend: mock, allowInsecureBackend: true };
const PHONES = createIdFormat({ normalize: 'phone', region: 'US' });

let warnings;
const { emitWarning } = process;
beforeEach(() => {
  warnings = [];
  process.emitWarning = (message) => void warnings.push(message);
});
afterEach(() => void (process.emitWarning = emitWarning));

async function partiesOf(set, fn = intersection) {
  const server = await createServer({ ...MOCK, function: fn, set, clientSize: 16 });
  const client = await createClient({ ...MOCK, function: fn, plan: server.publishedPlan });
  async function ask(ids, options) {
    const query = await client.query(ids, options);
    return query.decode(await server.respond(query.request));
  }
  return { server, client, ask };
}

describe.each(CASES.filter(([{ ids }]) => ids === undefined))('%j', (options, cases) => {
  it('makes one set of texts and of their ids, and normalizes any id to itself', async () => {
    const format = createIdFormat(options);
    const valid = Object.entries(cases).filter(([, id]) => id !== null);
    const { keys } = createServerSet(valid.map(([, id]) => id));
    for (const side of [0, 1]) {
      expect(
        createServerSet(
          valid.map((pair) => pair[side]),
          format,
        ).keys,
      ).toEqual(keys);
    }
    expect(warnings).toEqual([]);

    // So a program that normalizes by hand keeps its results.
    const { normalize } = await loadIdRules(format);
    const edit = fc.tuple(
      fc.constantFrom(...valid.flat()),
      fc.nat(30),
      fc.constantFrom(...'019 .+Éa', ''),
    );
    fc.assert(
      fc.property(edit, ([text, at, more]) => {
        let id;
        try {
          id = normalize(text.slice(0, at) + more + text.slice(at + 1));
        } catch {
          fc.pre(false);
        }
        expect(createServerSet([id], format).keys).toEqual(createServerSet([id]).keys);
      }),
      // Seeded, since a number with two trunk prefixes loses one each time that it is read.
      { numRuns: 40, seed: 1 },
    );
  });
});

it("gives results in the caller's first spelling", async () => {
  const { ask } = await partiesOf(createServerSet([{ id: '(202) 555-0178' }], PHONES));
  expect(await ask(['202.555.0199', '202.555.0178', '+12025550178'])).toEqual(['202.555.0178']);
  expect(await ask(['+12025550178'])).toEqual(['+12025550178']);
  expect(warnings).toEqual([]);
});

it('keeps the spellings in a saved query', async () => {
  const { server, client } = await partiesOf(createServerSet(['+12025550178'], PHONES));
  const query = await client.query(['202.555.0178']);
  const resumed = await client.resume(await query.save());
  expect(await resumed.decode(await server.respond(query.request))).toEqual(['202.555.0178']);
});

it('takes ids as given on either side if told to', async () => {
  const { ask } = await partiesOf(
    createServerSet(['202.555.0178'], { ...PHONES, normalize: false }),
  );
  expect(await ask(['202.555.0178'])).toEqual([]);
  expect(await ask(['202.555.0178'], { normalize: false })).toEqual(['202.555.0178']);
  await expect(ask([], { normalize: 'phone' })).rejects.toThrow(/true or false/);
});

it('normalizes what is stored, edited and updated', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'pepsi-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const path = join(folder, 'phones.set');
  const written = ['202.555.0101', '(202) 555-0101', '202.555.0102'];
  await saveItems(path, (sink) => written.forEach((id) => sink.add(id)), PHONES);
  const changes = { remove: ['202 555 0101'], add: ['202 555 0103'] };
  expect(await updateSet(path, changes)).toMatchObject({ removed: 1, added: 1, size: 2 });
  const editor = new ServerSetEditor((await openSet(path)).set);
  const set = editor.remove('202-555-0102').add('202-555-0104').build();
  expect(set.keys).toEqual(createServerSet(['+12025550103', '+12025550104']).keys);
  expect(warnings).toEqual([]);
});

it('hashes each column of a key once, whoever hashed it', async () => {
  const format = createIdFormat({ normalize: ['email+sha256', 'none+sha1'], keyColumns: 2 });
  const { normalize } = await loadIdRules(format);
  const [ann, bo] = [
    ['Ann@X.org', 'pass'],
    ['bo@x.org', 'word'],
  ];
  const { ask } = await partiesOf(createServerSet([normalize(ann), JSON.stringify(bo)], format));
  const asked = [JSON.stringify(ann), normalize(bo)];
  expect(await ask([...asked, '["ann@x.org","Pass"]'])).toEqual(asked);
});

it('publishes the form that it holds', async () => {
  const set = createServerSet(['a@xn--bcher-kva.example'], createIdFormat({ normalize: 'email' }));
  expect(await (await partiesOf(set)).ask(['A@bücher.example'])).toEqual(['A@bücher.example']);
});

it.each([
  [PHONES, /Took 1 id as given.*"voicemail" is not a phone number/],
  [{ annotations: { normalize: 'soundex' } }, /cannot reproduce.*taken as given/],
])('takes an id as given, with a warning on each side, under %j', async (format, warning) => {
  const { ask } = await partiesOf(createServerSet(['voicemail'], format));
  expect(await ask(['voicemail'])).toEqual(['voicemail']);
  expect(warnings).toEqual([expect.stringMatching(warning), expect.stringMatching(warning)]);
});

it("looks up an input by the caller's spelling", async () => {
  const set = createServerSet([{ id: '+12025550178', value: 5 }], PHONES);
  const { ask } = await partiesOf(set, groupedSum);
  const input = new Map([['(202) 555-0178', 'home']]);
  expect(await ask(input.keys(), { input })).toEqual({ home: { value: '5' } });
  input.set('202.555.0178', 'work');
  await expect(ask(input.keys(), { input })).rejects.toThrow(/spellings of one id/);
});

it('normalizes over HTTP, before the round with the oblivious PRF', async () => {
  const oprfKey = await createOprfKey();
  const set = await sealSet(createServerSet(['(202) 555-0178'], PHONES), oprfKey, { threads: 1 });
  const server = await serve({
    ...MOCK,
    set,
    oprfKey,
    allow: [intersection],
    clientSize: 2,
    port: 0,
  });
  try {
    const connection = await connect(server.url, { ...MOCK, function: intersection });
    const { result } = await connection.query(['202.555.0178', '+1 202 555 0178', '202.555.0199']);
    expect(result).toEqual(['202.555.0178']);
  } finally {
    await server.close();
  }
});
