import { createServerSet } from 'pepsi-psi/core';
import { listClients } from 'pepsi-psi/http';
import { intersection } from 'pepsi-psi/intersection';
import { kthMatch } from 'pepsi-psi/kth-match';
import { createOprfKey, sealSet } from 'pepsi-psi/oprf';
import { describe, expect, it } from 'vitest';
import { readEnvelope, writeEnvelope } from '#core';
import { refusalOf, start, startWithClients } from '../../http/test/harness.js';
import { BAD_ELEMENTS, hex, refusal } from './support.js';

const oprfKey = await createOprfKey();
const plain = createServerSet(['ann', 'bo', 'cy']);
const set = await sealSet(plain, oprfKey);
const sealed = { set, oprfKey, clientSize: 4 };
const GOOD = Buffer.from(oprfKey.publicKey, 'hex');

/** Posts any elements to a server's route, under its plan. */
async function poster({ url, get }, token = undefined) {
  const accept = { accept: 'application/octet-stream; version=3' };
  const plan = await (await get('/v1/functions/intersection/plan', accept)).arrayBuffer();
  const stamp = await readEnvelope('plan', new Uint8Array(plan));
  return async (elements, headers = {}) =>
    fetch(`${url}/v1/functions/intersection/oprf`, {
      method: 'POST',
      headers: {
        'content-type': 'application/octet-stream',
        'pepsi-plan': hex(stamp.fingerprint),
        ...(token && { authorization: `Bearer ${token}` }),
        ...headers,
      },
      body: await writeEnvelope('request to evaluate', stamp, elements),
    });
}

describe('a server of a set behind the PRF', () => {
  it('refuses bad requests with typed errors, and then answers as before', async () => {
    const server = await start(sealed);
    const post = await poster(server);
    for (const bad of Object.values(BAD_ELEMENTS)) {
      expect(await refusalOf(post([GOOD, bad]))).toMatchObject({
        status: 400,
        ...refusal('MALFORMED_MESSAGE', /not an element/),
      });
    }
    for (const [sent, status, code] of [
      [() => post(Array(5).fill(GOOD)), 413, 'LIMIT_EXCEEDED'],
      [() => post([new Uint8Array(2 ** 20)]), 413, 'LIMIT_EXCEEDED'],
      [() => post([GOOD.subarray(1)]), 400, 'MALFORMED_MESSAGE'],
      [() => post([GOOD], { 'pepsi-plan': '0'.repeat(64) }), 409, 'MISMATCHED_MESSAGE'],
      [() => post([GOOD], { 'content-type': 'text/plain' }), 415, 'MALFORMED_MESSAGE'],
    ]) {
      expect(await refusalOf(sent())).toMatchObject({ status, code });
    }
    expect(await server.ask(['di', 'bo'])).toEqual(['bo']);
  });

  it('has no plan for a client of release 0.1', async () => {
    const { get } = await start(sealed);
    expect(await refusalOf(get('/v1/functions/intersection/plan'))).toMatchObject({
      code: 'UNSUPPORTED_VERSION',
    });
  });

  it('does not start without the right key, nor with a key for a plain set', async () => {
    await expect(start({ set })).rejects.toMatchObject(refusal('INVALID_OPTION', /needs its/));
    await expect(start({ set, oprfKey: await createOprfKey() })).rejects.toMatchObject(
      refusal('MISMATCHED_MESSAGE', /not the key/),
    );
    await expect(start({ set: plain, oprfKey })).rejects.toMatchObject(
      refusal('INVALID_OPTION', /of no use/),
    );
  });

  it('takes up a new key with a new set, and tells a client of the old one', async () => {
    let current = { set, oprfKey, revision: 'old' };
    const source = { revision: async () => current.revision, open: async () => current };
    const server = await start({ set: source, clientSize: 4 });
    const connection = await server.connect();
    const next = await createOprfKey();
    current = { set: await sealSet(plain, next), oprfKey: next, revision: 'new' };
    await expect(connection.query(['bo'])).rejects.toMatchObject(
      refusal('MISMATCHED_MESSAGE', /Connect again/),
    );
    expect(await server.ask(['bo'])).toEqual(['bo']);
  });
});

describe('a budget of ids', () => {
  it('admits exactly what it has room for, of requests in parallel', async () => {
    const { server, tokens, as } = await startWithClients({ app: { ids: '10' } }, sealed);
    const post = await poster({ url: server.url, get: as.app.get }, tokens.app);
    expect((await post([GOOD], { authorization: 'Bearer another' })).status).toBe(401);
    expect((await post([GOOD, BAD_ELEMENTS['the identity']])).status).toBe(400);
    const replies = await Promise.all(Array.from({ length: 8 }, () => post([GOOD, GOOD])));
    const statuses = replies.map(({ status }) => status).sort();
    expect(statuses).toEqual([200, 200, 200, 200, 200, 429, 429, 429]);
  });

  it('is charged on disk before the answer arrives, and once for a query', async () => {
    const { clients, as } = await startWithClients({ app: { ids: '7' } }, sealed);
    const onDisk = [];
    const watching = async (url, init) => {
      const response = await fetch(url, init);
      if (url.pathname.endsWith('oprf')) {
        onDisk.push((await listClients(clients))[0].budgets.ids.left);
      }
      return response;
    };
    const padded = await as.app.connect({ fetch: watching });
    expect((await padded.query(['ann'])).result).toEqual(['ann']);
    await expect(padded.query(['bo'])).rejects.toMatchObject(
      refusal('LIMIT_EXCEEDED', /has 3 left, and the request takes 4.*--no-oprf-padding/),
    );
    const bare = await as.app.connect({ fetch: watching, oprfPadding: false });
    expect((await bare.query(['bo', 'di', 'bo'])).result).toEqual(['bo']);
    expect(onDisk).toEqual(['3', '3', '1']);
  });

  it('is not spent on a query that would be refused', async () => {
    const options = { ...sealed, allow: [intersection, kthMatch] };
    const { as } = await startWithClients({ app: { ids: '100', queries: '1' } }, options);
    const kth = await as.app.connect({ function: kthMatch });
    await expect(kth.query(['ann'])).rejects.toMatchObject({ code: 'INVALID_INPUT' });
    await as.app.ask(['ann']);
    await expect(as.app.ask(['bo'])).rejects.toThrow(/budget of queries/);
    expect((await as.app.budgets()).ids.left).toBe('96');
  });
});
