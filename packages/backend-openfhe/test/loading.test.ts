import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createOpenFhe, openfhe } from 'pepsi-psi/backend-openfhe';
import { expect, it, onTestFinished, vi } from 'vitest';
import { loadBindings } from '../src/load.js';
import { code, connect, layer, needsOf, withOpenFhe } from './support.js';

const needs = needsOf(4096, [layer('multiplyPlain')]);
const configuration = { needs, parameters: openfhe.offers(needs, {})[0].parameters };

async function expectInstruction(backend) {
  const { missing } = await backend.status();
  expect(missing).toMatch(/github\.com\/openfheorg\/openfhe-wasm#build.*PEPSI_OPENFHE/);
  const refusal = { code: 'BACKEND_UNAVAILABLE', message: missing };
  await expect(backend.createKeyHolder(configuration)).rejects.toMatchObject(refusal);
  await expect(backend.createEvaluator(configuration, Uint8Array.of())).rejects.toMatchObject(
    refusal,
  );
}

it('gives the instruction when the variable is not set', async () => {
  vi.stubEnv('PEPSI_OPENFHE', undefined);
  onTestFinished(() => void vi.unstubAllEnvs());
  await expectInstruction(openfhe);
});

it('gives the instruction for anything that is not the library', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'pepsi-openfhe-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  writeFileSync(join(folder, 'other.js'), 'module.exports = async () => ({});');
  writeFileSync(join(folder, 'other.wasm'), '');
  for (const module of [folder, join(folder, 'absent.js'), join(folder, 'other.js'), {}]) {
    await expectInstruction(createOpenFhe({ module }));
  }
});

it('tells workers where it is, unless it was given an instance', () => {
  expect(openfhe.source).toMatchObject({ export: 'openfhe' });
  expect(createOpenFhe({ module: new URL('file:///build/openfhe_pke.js') }).source).toMatchObject({
    export: 'createOpenFhe',
    argument: { module: 'file:///build/openfhe_pke.js' },
  });
  expect(createOpenFhe({ module: {} }).source).toBeUndefined();
  expect(() => createOpenFhe({ path: 'x' })).toThrow(code('INVALID_OPTION'));
});

withOpenFhe("loading leaves the process's error handlers alone", async () => {
  const count = () => ['uncaughtException', 'unhandledRejection'].map((e) => process.listeners(e));
  const before = count();
  expect(await openfhe.status()).toEqual({
    library: expect.stringMatching(/^OpenFHE \d/),
    schemes: ['BFV', 'BGV'],
  });
  expect(count()).toEqual(before);
});

withOpenFhe('it takes an instance that the user loaded', async () => {
  const module = await loadBindings(process.env.PEPSI_OPENFHE);
  const { encrypt, decrypt } = await connect(needs, {}, createOpenFhe({ module }));
  const slots = new Uint32Array(4096).map((_, slot) => slot);
  expect(decrypt(encrypt(slots))).toEqual(slots);
});
