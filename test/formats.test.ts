// What a release wrote must open in every later one. The stored set has its own fixture, in
// packages/store/test.
import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { createClient, createServer } from 'pepsi-psi/core';
import { readBundle } from './fixtures/formats/bundle.js';
import { BACKENDS, CASES, CIPHERTEXTS, EXCHANGES } from './fixtures/formats/cases.js';
import { workspace } from './fixtures/parties.js';

const VERSIONS = [1, 2, 3];
const stored = VERSIONS.flatMap((version) => {
  const messages = readBundle(`messages-${version}`);
  return CASES.filter(({ since }) => since <= version).map((each) => ({
    ...each,
    ...each.inVersion?.[version],
    ...messages[each.name],
    version,
  }));
});

describe.each(stored)('version $version of $name', (given) => {
  const { function: fn, mock, set, result, version, plan, request, saved, response, plans } = given;

  test('the saved query decodes the stored response, and a new one to the stored request', async () => {
    const shared = { backend: mock, function: fn, plan, allowInsecureBackend: true };
    const query = await (await createClient(shared)).resume(saved);
    const server = await createServer({ ...shared, set });
    expect(await query.decode(response)).toEqual(result);
    expect(await query.decode(await server.respond(request))).toEqual(result);
  });

  // A client plans again from a plan's pins, and refuses it unless it arrives at the same bytes.
  test.each(Object.keys(plans))('a client takes the stored plan of %s', async (backend) => {
    const options = { backend: BACKENDS[backend], function: fn, plan: plans[backend] };
    expect((await createClient(options)).plan).toMatchObject({
      backend,
      function: fn.name,
      formatVersion: version,
    });
  });
});

describe.each(CIPHERTEXTS)('$file, $entry', ({ file, entry, backends, needs, run, start }) => {
  const tags = file.startsWith('tfhe') ? ['long'] : [];
  test.for(backends)(
    'its keys and ciphertexts work on $name',
    { tags },
    async (backend, { skip }) => {
      const { missing } = await backend.status();
      skip(missing !== undefined, missing);
      const { parameters, secretKey, publicKeys, input, output } = readBundle(file)[entry];
      const holder = await backend.createKeyHolder({ needs, parameters }, secretKey);
      const evaluator = await backend.createEvaluator(
        { needs, parameters },
        publicKeys ?? holder.publicKeys(),
      );
      for (const bytes of [output, run(evaluator, input)]) {
        expect([...holder.decrypt(bytes).subarray(0, start.length)]).toEqual(start);
      }
      evaluator.dispose();
      holder.dispose();
    },
  );
});

describe.each(VERSIONS)('the files of an exchange in version %i', (version) => {
  const exchanges = readBundle(`exchanges-${version}`);
  const decode = async ({ json }, files, { backend }) =>
    (await json(`decode ${files} ${backend}`)).result;

  test.each(Object.keys(EXCHANGES))('the secret decodes its response on %s', async (name) => {
    const files = '--secret secret --response response';
    expect(await decode(workspace(exchanges[name]), files, EXCHANGES[name])).toEqual(
      EXCHANGES[name].result,
    );
  });

  test(
    'the stored request is answered, and so is a new one, spelled as the set was',
    { tags: 'long' },
    async () => {
      const { key, respond, backend, result } = EXCHANGES.mock;
      const folder = workspace(exchanges.mock);
      await folder.json(
        `request --plan plan --client client.csv ${key} ${backend} --out new --secret new-secret`,
      );
      for (const [request, secret] of [
        ['request', 'secret'],
        ['new', 'new-secret'],
      ]) {
        await folder.json(`respond set ${respond} --threads 1 --request ${request} --out answer`);
        expect(
          await decode(folder, `--secret ${secret} --response answer`, EXCHANGES.mock),
        ).toEqual(result);
      }
    },
  );

  test("a new plan has the set's stored seed", async () => {
    const { json, path } = workspace(exchanges.mock);
    await json(`publish set ${EXCHANGES.mock.publish} --out new`);
    const seed = new TextDecoder().decode(exchanges.mock['set.seed']).trim();
    expect(readFileSync(path('new'), 'latin1')).toContain(`"seed":"${seed}"`);
  });
});
