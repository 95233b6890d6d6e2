// Compares what a block printed with what its page says that it prints.
import { expect } from 'vitest';

const LOGGED = /console\.log\(.*\); *\/\/ (.+)/g;

const squeeze = (text) => text.replace(/\s/g, '');

/** Fails unless the step succeeded, and printed what its page says. */
export function expectStatedResults({ kind, code, stated }, { status, stdout, stderr }) {
  expect(status, stdout + stderr).toBe(0);

  const commented =
    kind === 'program' ? Array.from(code.matchAll(LOGGED), ([, line]) => squeeze(line)) : [];
  if (commented.length > 0) expect(stdout.trimEnd().split('\n').map(squeeze)).toEqual(commented);

  if (stated === undefined) return;
  const lines = stdout.trimEnd().split('\n');
  const hasSeveralCommands = /[^\\]\n./.test(code.trim());
  const last = hasSeveralCommands ? lines.slice(-stated.trimEnd().split('\n').length) : lines;
  expect(squeeze(last.join(''))).toBe(squeeze(stated));
}
