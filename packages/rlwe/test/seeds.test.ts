import { expect, onTestFinished, test, vi } from 'vitest';
import { expandSeed } from '../src/seeds.js';

// An eighth of all words lie past this prime's last multiple, so there are several attempts.
const prime = 940_572_673;
const seed = Uint8Array.from({ length: 32 }, (_, at) => at);

test("a seed expands alike with Node's cipher and with the browser's", async () => {
  vi.resetModules();
  vi.stubGlobal('process', Object.create(process, { getBuiltinModule: { value: undefined } }));
  onTestFinished(() => void vi.unstubAllGlobals());
  const portable = await import('../src/seeds.js');
  expect(portable.expandSeed).not.toBe(expandSeed);
  expect(portable.expandSeed(seed, 4096, prime)).toEqual(expandSeed(seed, 4096, prime));
});

test('its residues are uniform, and unrelated to those modulo another prime', () => {
  const [ours, others] = [prime, prime + 2].map((p) => [...expandSeed(seed, 2 ** 16, p)]);
  // With no word passed over, the mean would be 0.473. The error's deviation is 0.0011.
  expect(Math.abs(ours.reduce((sum, x) => sum + x / prime, 0) / 2 ** 16 - 0.5)).toBeLessThan(0.005);
  expect(ours.filter((x, at) => Math.abs(x - others[at]) < 100).length).toBeLessThan(3);
});
