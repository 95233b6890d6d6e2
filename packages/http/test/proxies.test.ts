import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { Agent } from 'undici';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { platformFetch } from '#fetch';
import { proxiesFor } from '../src/client/proxy-variables.js';
import { start } from './harness.js';

async function listen(handler) {
  const server = createServer(handler).listen(0, '127.0.0.1');
  onTestFinished(() => void server.close().closeAllConnections());
  await once(server, 'listening');
  return `127.0.0.1:${server.address().port}`;
}

function setVariables(variables) {
  for (const name of ['HTTP_PROXY', 'HTTPS_PROXY', 'NO_PROXY']) {
    vi.stubEnv(name, variables[name]);
    vi.stubEnv(name.toLowerCase(), undefined);
  }
  onTestFinished(() => void vi.unstubAllEnvs());
}

describe('the proxy variables', () => {
  it('send a query through HTTP_PROXY, with its password, unless NO_PROXY names the host', async () => {
    const server = await start();
    const seen = [];
    const proxy = await listen((incoming, outgoing) => {
      const { method, url, headers } = incoming;
      seen.push(`${method} ${url.split('/').at(-1)} ${headers['proxy-authorization']}`);
      const onward = request(server.url + new URL(url).pathname, { method, headers }, (reply) =>
        reply.pipe(outgoing.writeHead(reply.statusCode, reply.headers)),
      );
      incoming.pipe(onward);
    });
    setVariables({ HTTP_PROXY: `ann:secret@${proxy}` });
    expect(await server.ask([1, 9])).toEqual([1]);
    const basic = `Basic ${btoa('ann:secret')}`;
    expect(seen).toEqual(expect.arrayContaining([`GET plan ${basic}`, `POST query ${basic}`]));

    seen.length = 0;
    for (const variables of [
      { HTTP_PROXY: proxy, NO_PROXY: 'a.example, 127.0.0.1' },
      { HTTP_PROXY: proxy, NO_PROXY: '::1/128,127.0.0.0/8' },
      { HTTPS_PROXY: proxy },
    ]) {
      setVariables(variables);
      expect([await server.ask([2, 9]), seen]).toEqual([[2], []]);
    }
  });

  it.each([
    ['10.1.2.3', '10.0.0.0/8', true],
    ['11.1.2.3', '10.0.0.0/8', false],
    ['10.1.2.3', '10.0.0.0/33 10.0.0.0/x', false],
    ['[fd00::7]', 'a.example, fd00::/8', true],
    ['[fd00::7]', 'fd00:0::7', true],
    ['10.example', '0.0.0.0/0', false],
  ])('spare %s the proxy under NO_PROXY=%s: %s', (host, NO_PROXY, isSpared) => {
    const proxies = proxiesFor(new URL(`http://${host}`), { HTTP_PROXY: 'p.example', NO_PROXY });
    expect(proxies === undefined).toBe(isSpared);
  });

  it("send nothing for this machine to another's proxy, and quote no bad value", () => {
    const [here, there] = [new URL('http://127.0.0.1:8470'), new URL('http://psi.example')];
    const variables = { http_proxy: 'proxy.example:3128' };
    expect(proxiesFor(here, variables)).toBeUndefined();
    expect(proxiesFor(there, variables).httpProxy).toBe('http://proxy.example:3128');
    expect(() => proxiesFor(there, { HTTP_PROXY: 'ftp://ann:secret@proxy.example' })).toThrow(
      /^HTTP_PROXY should be(?!.*secret)/,
    );
  });
});

it('a slow upload does not count against the wait for headers', { tags: 'long' }, async () => {
  const body = new Uint8Array(80e6);
  const address = await listen(async (incoming, outgoing) => {
    let length = 0;
    try {
      for await (const chunk of incoming) {
        length += chunk.length;
        await sleep(4);
      }
      outgoing.end(`${length} of ${incoming.headers['content-length']}`);
    } catch {
      // The client that gives up.
    }
  });
  const url = new URL(`http://${address}`);
  const init = {
    method: 'POST',
    body,
    redirect: 'error',
    dispatcher: new Agent({ headersTimeout: 2500 }),
  };
  const [whole, inPieces] = await Promise.allSettled([fetch(url, init), platformFetch(url, init)]);
  expect(whole.reason.cause.code).toBe('UND_ERR_HEADERS_TIMEOUT');
  expect(await inPieces.value.text()).toBe('80000000 of 80000000');
});
