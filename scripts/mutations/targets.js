// What is mutated, and who reads it. A target's `samples` gives `{ bytes, layout, readers }` for each
// original. With a `share`, it gets that part of the count, because its reader is slow.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { mock } from 'pepsi-psi/backend-mock';
import { createClient, createServer, createServerSet, readSavedPlan } from 'pepsi-psi/core';
import { intersection } from 'pepsi-psi/intersection';
import { labels } from 'pepsi-psi/labels';
import { createOprfKey, evaluateIds, sealSet } from 'pepsi-psi/oprf';
import { oprfKeyPath, readOrCreateOprfKey, updateOprfItems } from 'pepsi-psi/oprf';
import { blindIds, resumeBlinding } from 'pepsi-psi/oprf/client';
import { openSet, saveSet } from 'pepsi-psi/store';
import { describeMessage } from '../../dist/cli/src/inspect/messages.js';
import { decodeSecret } from '../../dist/cli/src/parties/secret-file.js';
import { readBundle } from '../../test/fixtures/formats/bundle.js';
import { BACKENDS, CASES } from '../../test/fixtures/formats/cases.js';

const insecure = { allowInsecureBackend: true };
const sample = (bytes, layout, ...readers) => ({ bytes, layout, readers });
const message = (bytes, layout, read) => sample(bytes, layout, read, describeMessage);

/** Makes samples from each stored exchange on the mock. */
function stored(version, make) {
  const samples = async () => {
    const messages = readBundle(`messages-${version}`);
    const each = CASES.filter(({ since }) => since <= version).map(async (given) => {
      const fixture = { ...given, ...messages[given.name] };
      const both = {
        backend: given.mock,
        function: given.function,
        plan: fixture.plan,
        ...insecure,
      };
      const client = await createClient(both);
      return make({ ...fixture, both, client, query: await client.resume(fixture.saved) });
    });
    return (await Promise.all(each)).flat();
  };
  return { samples };
}

/** A small exchange under real encryption. Its keys are new in each run. */
function encrypted(version, backend, make) {
  const samples = async () => {
    const both = { backend: BACKENDS[backend], function: intersection };
    const set = createServerSet([1, 2, 3], { ids: 'uint32' });
    const choices = { clientSize: 2, circuitPrivacy: false, formatVersion: version };
    const server = await createServer({ ...both, ...choices, set });
    const client = await createClient({ ...both, plan: server.publishedPlan });
    const query = await client.query([2, 4]);
    const [response, saved] = [await server.respond(query.request), await query.save()];
    return [make({ server, client, query, response, saved })];
  };
  return { samples, share: 0.01 };
}

const asRequest = ({ server, request }) => message(request, 'message', (it) => server.respond(it));
const asResponse = ({ query, response }) => message(response, 'message', (it) => query.decode(it));
const asSaved = ({ client, saved, response }) =>
  message(saved, 'cborMessage', async (it) => (await client.resume(it)).decode(response));

function secretOf(version) {
  const { secret, response } = readBundle(`exchanges-${version}`).mock;
  return sample(secret, 'secret', async (bytes) => {
    const { query } = decodeSecret(bytes);
    const plan = await readSavedPlan(query);
    const client = await createClient({ backend: mock, function: labels, plan, ...insecure });
    await (await client.resume(query)).decode(response);
  });
}

const PEOPLE = ['ann', 'bo', 'cy'].map((id, at) => ({ id, label: id, value: `${at}.5` }));

/** A set of version 2 is behind an oblivious PRF, with a new key in each run. One of 3 has either key. */
async function setsOf(version, folder) {
  const path = join(folder, 'set');
  const sets = [
    createServerSet(['ann', 'bo']),
    createServerSet(PEOPLE, { annotations: { normalize: 'email' } }),
    createServerSet(PEOPLE, { duplicates: 'keep-labels' }),
    ...(version === 1 ? [createServerSet([{ id: 7, value: -1 }], { ids: 'uint32' })] : []),
  ];
  const inFile = (read) => (bytes) => (writeFileSync(path, bytes), read());
  const readers = [
    inFile(() => openSet(path)),
    inFile(() => openSet(path, { memoryBytes: 0 })),
    inFile(() => updateOprfItems(path, () => {}, { threads: 1 })),
  ];
  if (version === 3) {
    const stored = new URL('../../test/fixtures/formats/either-key-3.set', import.meta.url);
    return [sample(readFileSync(stored), 'set', ...readers)];
  }
  const key = await readOrCreateOprfKey(oprfKeyPath(path));
  const samples = [];
  for (const set of sets) {
    await saveSet(path, version === 1 ? set : await sealSet(set, key, { threads: 1 }));
    samples.push(sample(readFileSync(path), 'set', ...readers));
  }
  return samples;
}

/** The round before a query to a set behind an oblivious PRF. Its blinds are new in each run. */
function firstRound(make) {
  const samples = async () => {
    const [key, both] = [await createOprfKey(), { backend: mock, function: labels, ...insecure }];
    const set = await sealSet(createServerSet(PEOPLE), key, { threads: 1 });
    const server = await createServer({ ...both, set, clientSize: 2 });
    const client = await createClient({ ...both, plan: server.publishedPlan });
    const blinding = await blindIds(client, ['bo']);
    const response = await evaluateIds(server, key, blinding.request);
    return [await make({ server, client, key, blinding, response })];
  };
  return { samples };
}

function targetsOf(version) {
  const targets = {
    set: { samples: (folder) => setsOf(version, folder) },
    plan: stored(version, ({ both, plans }) =>
      [
        [both.backend, both.plan],
        ...Object.entries(plans).map(([name, it]) => [BACKENDS[name], it]),
      ].map(([backend, bytes]) =>
        message(bytes, 'plan', (plan) => createClient({ ...both, backend, plan })),
      ),
    ),
    request: stored(version, async ({ both, set, request }) =>
      asRequest({ server: await createServer({ ...both, set }), request }),
    ),
    response: stored(version, asResponse),
    'saved query': stored(version, asSaved),
    secret: { samples: async () => [secretOf(version)] },
  };
  for (const backend of ['simd', 'seal']) {
    const on = (make) => encrypted(version, backend, make);
    targets[`request on ${backend}`] = on(({ server, query }) => asRequest({ server, ...query }));
    targets[`response on ${backend}`] = on(asResponse);
    targets[`saved query on ${backend}`] = on(asSaved);
  }
  return Object.entries(targets).map(([name, target]) => [`${name}, version ${version}`, target]);
}

export const TARGETS = {
  ...Object.fromEntries([1, 2, 3].flatMap(targetsOf)),
  'request to evaluate': firstRound(({ server, key, blinding }) =>
    message(blinding.request, 'message', (it) => evaluateIds(server, key, it)),
  ),
  'list of evaluations': firstRound(({ blinding, response }) =>
    message(response, 'message', (it) => blinding.finalize(it)),
  ),
  'saved blinding': firstRound(async ({ client, blinding, response }) =>
    message(await blinding.save(), 'cborMessage', async (it) =>
      (await resumeBlinding(client, it)).finalize(response),
    ),
  ),
};
