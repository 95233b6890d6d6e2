import { describe, expect, it } from 'vitest';
import { connect } from 'pepsi-psi/http/client';
import { intersection } from 'pepsi-psi/intersection';
import { backend, insecure, start } from './harness.js';

const base = { ...insecure, function: intersection };

/** A connection whose POSTs go to a stand-in. */
async function answeredBy(standIn) {
  const server = await start();
  const posts = [];
  const send = (url, init) =>
    init.body ? (posts.push(init), standIn(url, init)) : fetch(url, init);
  return { posts, connection: await server.connect({ fetch: send }) };
}

const refusal = (code, message, status) => Response.json({ error: { code, message } }, { status });

describe('the client', () => {
  it("sends one request, and reports the server's time", async () => {
    const { posts, connection } = await answeredBy(fetch);
    const answer = await connection.query(new Set([3, 9, 1]));
    expect([answer.result, posts.length]).toEqual([[3, 1], 1]);
    expect(answer.serverSeconds).toBeGreaterThan(0);
    expect(answer.queueSeconds).toBeGreaterThanOrEqual(0);
    await expect(connection.query('123')).rejects.toMatchObject({ code: 'INVALID_INPUT' });
  });

  it('holds a plan to its own floor', async () => {
    const server = await start({ failureBits: 20 });
    const unsafe = { code: 'UNSAFE_PARAMETERS' };
    await expect(server.connect()).rejects.toMatchObject(unsafe);
    const lenient = { minFailureBits: 20 };
    const secureOnly = { ...lenient, allowInsecureBackend: false };
    await expect(server.connect(secureOnly)).rejects.toMatchObject(unsafe);
    expect((await server.connect(lenient)).plan.failureBits).toBe(20);
  });

  it("takes the backend of the plan's format from a list", async () => {
    const other = { ...backend, name: 'other', format: 'other' };
    const { plan } = await (await start()).connect({ backend: [other, backend] });
    expect(plan.backend).toBe(backend.name);
  });

  it('keeps the path of a server behind a proxy, and follows no redirect', async () => {
    const calls = [];
    const send = async (url, { redirect }) => {
      calls.push([url.href, redirect]);
      return new Response('<h1>Bad gateway</h1>', { status: 502 });
    };
    await expect(connect('http://127.0.0.1/psi', { ...base, fetch: send })).rejects.toMatchObject({
      code: 'UNAVAILABLE',
      message: expect.stringContaining('502'),
    });
    expect(calls).toEqual([['http://127.0.0.1/psi/v1/functions/intersection/plan', 'error']]);
  });

  it.each(['localhost:8470', 'file:///plan', 'http://ann:secret@127.0.0.1', ''])(
    'refuses the URL "%s"',
    async (url) => {
      const pending = connect(url, { ...base, fetch: () => expect.unreachable() });
      await expect(pending).rejects.toMatchObject({ code: 'INVALID_OPTION' });
    },
  );

  it('stops reading a response that is longer than planned', async () => {
    const endless = new ReadableStream({ pull: (stream) => stream.enqueue(new Uint8Array(999)) });
    const { connection } = await answeredBy(async () => new Response(endless));
    await expect(connection.query([1])).rejects.toMatchObject({ code: 'MALFORMED_MESSAGE' });
  });

  it("strips control characters from a server's words", async () => {
    const { connection } = await answeredBy(async () => refusal('FORBIDDEN', 'a\x1b[2Jb', 403));
    await expect(connection.query([1])).rejects.toMatchObject({ message: 'a [2Jb' });
  });

  it('gives up on endless mismatches, with new keys for each try', async () => {
    const { posts, connection } = await answeredBy(async () =>
      refusal('MISMATCHED_MESSAGE', 'No.', 409),
    );
    await expect(connection.query([1])).rejects.toMatchObject({ code: 'MISMATCHED_MESSAGE' });
    expect(new Set(posts.map(({ body }) => body.subarray(-32).join())).size).toBe(3);
  });

  it('does not tell the server, by a retry, that it could not decode', async () => {
    let first;
    const replay = async (url, init) =>
      new Response((first ??= await (await fetch(url, init)).arrayBuffer()));
    const { posts, connection } = await answeredBy(replay);
    await connection.query([1]);
    await expect(connection.query([1])).rejects.toThrow('answers another request');
    expect(posts).toHaveLength(2);
  });
});
