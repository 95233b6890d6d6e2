import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { PepsiError } from 'pepsi-psi/core';
import { createRoutes } from 'pepsi-psi/http';
import { BudgetError } from 'pepsi-psi/http/client';
import { clientsFile, range, refusalOf, start } from './harness.js';

const origin = 'https://app.example';

describe('the hook', () => {
  it('names callers, whose spent budget can be told from too many ids', async () => {
    const authorize = async ({ headers }) => ({
      name: `Zoë "${headers.authorization}"`,
      budgets: { ids: '20/day' },
    });
    const ledger = clientsFile();
    const first = await start({ authorize, ledger });
    await (await first.connect({ token: 'a' })).query([1]);
    await first.close();

    const server = await start({ authorize, ledger });
    const [a, b] = [await server.connect({ token: 'a' }), await server.connect({ token: 'b' })];
    const spent = await a.query([1]).catch((error) => error);
    const { ids: balance } = await a.budgets();
    expect(balance).toMatchObject({ limit: '20/day', left: '4', renewsAt: expect.any(String) });
    expect(spent).toBeInstanceOf(BudgetError);
    expect(spent).toMatchObject({ code: 'LIMIT_EXCEEDED', budget: 'ids', ...balance });
    const tooMany = await b.query(range(0, 17)).catch((error) => error);
    expect([tooMany.code, tooMany instanceof BudgetError]).toEqual(['LIMIT_EXCEEDED', false]);
    expect((await b.query([1])).result).toEqual([1]);
  });

  it.each([
    ['returns nothing', () => undefined, 401, 'Log in'],
    ['refuses', () => Promise.reject(new PepsiError('FORBIDDEN', 'Pay first.')), 403, 'Pay first'],
    ['fails', () => null.secret, 500, 'Its log'],
    ['returns true', () => true, 500, 'Its log'],
    ['gives no name', () => ({ name: undefined }), 500, 'Its log'],
    ['misspells its budgets', () => ({ name: 'ann', budget: { ids: 1 } }), 500, 'Its log'],
    ['has no ledger for its budgets', () => ({ name: 'ann', budgets: { ids: 1 } }), 500, 'Its log'],
  ])('lets nobody in when it %s', async (_, authorize, status, words) => {
    const refusal = await refusalOf((await start({ authorize })).get('/v1/functions'));
    expect(refusal).toMatchObject({ status, message: expect.stringContaining(words) });
  });

  it("lets in the application's own pages, and no others", async () => {
    const server = await start({ authorize: () => ({ name: 'ann' }) });
    const statusFor = async (origin) => (await server.get('/v1/functions', { origin })).status;
    expect([await statusFor(server.url), await statusFor(origin)]).toEqual([200, 403]);
  });
});

it('mounted routes refuse the options of a listener', async () => {
  await expect(createRoutes({ port: 80 })).rejects.toThrow('"port"');
});

it('a refused origin is logged once with its flag, which a page is told of too', async () => {
  const server = await start({ origins: ['https://other.example'] });
  for (const from of [origin, origin, 'https://$(x)']) {
    const headers = { origin: from, 'access-control-request-method': 'POST' };
    await fetch(`${server.url}/v1/functions`, { method: 'OPTIONS', headers });
  }
  expect(server.log.filter(({ event }) => event === 'warning')).toMatchObject([
    { message: expect.stringContaining(`--origin ${origin}`) },
  ]);
  vi.stubGlobal('location', { origin });
  onTestFinished(() => void vi.unstubAllGlobals());
  const hidden = () => Promise.reject(new TypeError('Failed to fetch'));
  await expect(server.connect({ fetch: hidden })).rejects.toThrow(`--origin ${origin}`);
});
