import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { createServerSet } from 'pepsi-psi/core';
import { saveSet } from 'pepsi-psi/store';
import { AS_CLIENT, AS_SERVER, workspace } from './fixtures/parties.js';

const REQUEST = `request --plan plan --client c.txt --out request --secret secret ${AS_CLIENT}`;
const RESPOND = `respond s.set --request request --threads 1 ${AS_SERVER}`;
const refused = (text) => ({ status: 2, stdout: '', stderr: expect.stringContaining(text) });

describe('the exchange by files', () => {
  it('shows ids as the client wrote them, keeps the key private, and loses no file', async () => {
    const { json, run, path } = workspace({ 'c.txt': '(202) 555-0143\n202 555 0100\n' });
    const annotations = { normalize: 'phone', region: 'US' };
    const items = [{ id: '+12025550143', label: 'Ann' }];
    await saveSet(path('s.set'), createServerSet(items, { annotations }));
    await json(`publish s.set --function labels --client-size 16 --out plan ${AS_SERVER}`);
    await json(REQUEST);
    if (process.platform !== 'win32') expect(statSync(path('secret')).mode & 0o777).toBe(0o600);

    const respond = `${RESPOND} --function labels --client-size 16`;
    expect(await run(REQUEST)).toMatchObject(refused('secret exists'));
    expect(await run(`${respond} --out ./s.set`)).toMatchObject(refused('would be overwritten'));
    expect((await json(`${respond} --out response`)).stats.serverSeconds).toBeGreaterThan(0);
    const decode = `decode --secret secret --response response ${AS_CLIENT}`;
    expect((await json(decode)).result).toEqual([{ id: '(202) 555-0143', label: 'Ann' }]);
    expect(readdirSync(path('')).sort().join(' ')).toBe(
      'c.txt plan request response s.set s.set.seed secret',
    );

    writeFileSync(path('response'), readFileSync(path('response')).subarray(0, -1));
    expect(await run(decode)).toMatchObject(refused('response: The response has'));
  });

  it("answers only what the server's own flags define", async () => {
    const { json, run, path } = workspace({ 'c.txt': '1\n2\n' });
    await saveSet(path('s.set'), createServerSet([1, 2, 3], { ids: 'uint32' }));
    const common = '--function threshold --client-size 16';
    await json(`publish s.set ${common} --at-least 2 --out plan ${AS_SERVER}`);
    await json(REQUEST);
    for (const other of [`${common} --at-least 3`, '--function cardinality --client-size 16']) {
      expect(await run(`${RESPOND} ${other} --out response`)).toMatchObject(
        refused('does not follow the plan'),
      );
    }
    expect(readdirSync(path(''))).not.toContain('response');
  });
});
