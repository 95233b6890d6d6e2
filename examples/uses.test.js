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

// Text ids take twice as long, and `npm test` has five minutes.
const LONGER = ['contact-discovery', 'breached-passwords'];

test.for(Object.entries(OUTPUTS))('the example %s runs', async ([name, lines], { skip }) => {
  skip(LONGER.includes(name) && !process.env.PEPSI_ALL_DOCS, 'left to npm run test:docs');
  const script = fileURLToPath(new URL(`./${name}/main.js`, import.meta.url));
  const { stdout } = await promisify(execFile)(process.execPath, [script]);
  expect(stdout.trimEnd().split('\n')).toEqual(lines);
});
