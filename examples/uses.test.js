import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';

const OUTPUTS = {
  'contact-discovery': ['Work is @heron', 'Home is @lynx'],
  'breached-passwords': [
    '"trustno1" is on the list',
    '"Trustno1" is not on the list',
    '"trustno1 " is not on the list',
    '"vK8#tq2-Lw9z" is not on the list',
    '"hunter2" is on the list',
  ],
  'ad-conversion': ['Those who saw the campaign spent 89.49'],
  exposure: ['Met at least 3 who fell ill: yes'],
};

// The scripts run as they are with PEPSI_SLOW_TESTS=1, and otherwise with the mock in place of simd.
const standIn = new URL('../test/fixtures/mock-for-simd.js', import.meta.url).href;
const flags = process.env.PEPSI_SLOW_TESTS === '1' ? [] : ['--import', standIn];

test.for(Object.entries(OUTPUTS))('the example %s runs', async ([name, lines]) => {
  const script = fileURLToPath(new URL(`./${name}/main.js`, import.meta.url));
  const { stdout } = await promisify(execFile)(process.execPath, [...flags, script]);
  expect(stdout.trimEnd().split('\n')).toEqual(lines);
});
