import { copyFileSync, mkdtempSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { compile } from './docs/compile.js';

// Each line that must not compile is marked, and is an error if it does.
test('the types catch slips, and let all else compile', { tags: 'long' }, () => {
  // Within the package, so that its name resolves.
  const folder = mkdtempSync(join('dist', 'types-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const path = join(folder, 'programs.ts');
  copyFileSync('test/types/programs.ts', path);
  expect(() => compile(path, { typeCheck: true })).not.toThrow();
});
