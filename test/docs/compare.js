// Compares what a block printed with what its page says that it prints.
import { expect } from 'vitest';

const LOGGED = /console\.log\(.*\);(?: *\/\/ (.+)|\n *\/\/ ([[{].*(?:\n *\/\/ [ \]}].*)*))/g;

/** A pattern for the text, with any white space, and with anything in place of an ellipsis. */
function pattern(text) {
  const escape = (character) => character.replace(/[\\^$.*+?()[\]{}|]/, '\\$&');
  const literal = (part) => Array.from(part.replace(/\s/g, ''), escape).join('\\s*');
  return text
    .split(/…|\.\.\./)
    .map(literal)
    .join('[^]*?');
}

/** Fails unless the step ended as its page says, and printed what the page says. */
export function expectStatedResults(step, { status, stdout, stderr }) {
  expect(status !== 0, `exit status ${status}\n${stdout}${stderr}`).toBe(step.fails ?? false);
  if (step.varies) return;

  let rest = stdout;
  for (const [, beside, below] of step.kind === 'program' ? step.code.matchAll(LOGGED) : []) {
    const stated = beside ?? below.replace(/\n *\/\//g, '');
    const found = new RegExp(`^ *${pattern(stated)} *$`, 'm').exec(rest);
    if (!found) expect.fail(`The page says\n${stated}\nbut the program printed\n${stdout}`);
    rest = rest.slice(found.index + found[0].length);
  }

  if (step.stated === undefined) return;
  const printed = step.fails ? stderr : stdout;
  const several = step.kind === 'shell' ? /[^\\]\n./.test(step.code.trim()) : step.joined;
  const start = several || step.fails ? '(^|\\n)' : '^';
  if (!new RegExp(`${start}\\s*${pattern(step.stated)}\\s*$`).test(printed)) {
    expect.fail(`The page says\n${step.stated}\nbut the block printed\n${printed}`);
  }
}
