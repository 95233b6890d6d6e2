// Files that release 0.1 wrote. They must open in every later one: add fixtures, never rewrite them.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { decode } from 'cborg';
import { describe, expect, test } from 'vitest';
import { seal } from 'pepsi-psi/backend-seal';
import { simd } from 'pepsi-psi/backend-simd';
import { createClient, createServer } from 'pepsi-psi/core';
import { CASES, mock, NEEDS, serverOptions } from './fixtures/formats/cases.js';

const FOLDER = 'test/fixtures/formats';
const open = (name) =>
  decode(new Uint8Array(gunzipSync(readFileSync(`${FOLDER}/${name}.cbor.gz`))));
const messages = open('messages-1');

describe.each(Object.keys(CASES))('version 1 of %s', (name) => {
  const { plan, request, saved, response, plans } = messages[name];
  const shared = { backend: mock, function: CASES[name].function, allowInsecureBackend: true };

  test('the saved query decodes the stored response, and a new one to the stored request', async () => {
    const query = await (await createClient({ ...shared, plan })).resume(saved);
    const server = await createServer({ ...shared, ...serverOptions(CASES[name]) });
    expect(await query.decode(response)).toEqual(CASES[name].result);
    expect(await query.decode(await server.respond(request))).toEqual(CASES[name].result);
  });

  test.each([simd, seal])('the same options give the stored plan on $name', async (backend) => {
    const server = await createServer({ backend, ...serverOptions(CASES[name]) });
    expect(server.publishedPlan).toEqual(plans[backend.name]);
    const client = await createClient({ ...shared, backend, plan: plans[backend.name] });
    expect(client.plan.configurations).toEqual(server.plan.configurations);
  });
});

test.each([
  ['bgv', simd],
  ['bgv', seal],
  ['bfv', seal],
])('keys and ciphertexts of rlwe-1 under %s still work on $1.name', async (scheme, backend) => {
  const { parameters, secretKey, publicKeys, input, output } = open('rlwe-1')[scheme];
  const configuration = { needs: NEEDS, parameters };
  const holder = await backend.createKeyHolder(configuration, secretKey);
  const evaluator = await backend.createEvaluator(configuration, publicKeys);
  const fresh = evaluator.load(input);
  const again = evaluator.finalize(evaluator.rotate(evaluator.multiply(fresh, fresh), 1));
  // The input is 0, 1, 2, …
  for (const bytes of [output, again])
    expect([...holder.decrypt(bytes).subarray(0, 4)]).toEqual([1, 4, 9, 16]);
  evaluator.dispose();
  holder.dispose();
});

test('a secret file of version 1 decodes its response', () => {
  const files = [
    '--secret',
    `${FOLDER}/version-1.secret`,
    '--response',
    `${FOLDER}/version-1.response`,
  ];
  const output = execFileSync(process.execPath, ['dist/cli/src/main.js', 'decode', ...files], {
    encoding: 'utf8',
  });
  expect(output).toBe('007\n');
});
