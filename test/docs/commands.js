// The commands in a page that act on the project itself: a test cannot run the test command.
import { existsSync, readFileSync } from 'node:fs';
import { expect } from 'vitest';

const VARIABLES = String.raw`(?:\w+=\S* +)*`;
const TOOLS = String.raw`git clone|cd pepsi-psi|npm|npx (?:vitest|eslint|prettier)|(?:bash )?\.ci/run`;
const PROJECT_COMMAND = new RegExp(String.raw`^${VARIABLES}(?:${TOOLS})(?:\s|$)`);

const { scripts } = JSON.parse(readFileSync('package.json', 'utf8'));

/** A step's project commands, and the code that is left, if any. */
export function splitProjectCommands({ kind, code }) {
  if (kind !== 'shell') return { code, projectCommands: [] };
  const projectCommands = [];
  const lines = code.split(/(?<!\\)\n/).flatMap((line) => {
    const parts = line.split(' && ');
    const others = parts.filter((part) => !PROJECT_COMMAND.test(part.trim()));
    const own = parts.filter((part) => !others.includes(part));
    projectCommands.push(...own.map((part) => part.replace(/\s+#.*/, '').trim()));
    return others.length > 0 ? [others.join(' && ')] : [];
  });
  const hasCode = lines.some((line) => /^\s*[^\s#]/.test(line));
  return { code: hasCode ? lines.join('\n') : undefined, projectCommands };
}

/** Fails if the command names a script or a test file that is not there. */
export function checkProjectCommand(command) {
  for (const [, name] of command.matchAll(/npm run (\S+)/g)) {
    expect(Object.keys(scripts)).toContain(name);
  }
  for (const [path] of command.matchAll(/(?<= )(packages|test|examples)\/[\w./-]+/g)) {
    expect(existsSync(path), `${path} exists`).toBe(true);
  }
}
