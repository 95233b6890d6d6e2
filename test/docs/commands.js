// The commands in a page that a test cannot run just as they are.
import { readFileSync } from 'node:fs';

/** The lines of the script that runs every check. */
export const CI_STEPS = readFileSync('.ci/run', 'utf8')
  .split('\n')
  .map((line) => line.trim());

/** A step's `npm` commands, among which is the one that runs this test; and any code that is left. */
export function splitNpmCommands({ kind, code }) {
  if (kind !== 'shell') return { code, npmCommands: [] };
  const npmCommands = [];
  const rest = code.replace(/(?<=^|&& )(npm .*?)(?: && |$)/gm, (_, command) => {
    npmCommands.push(command);
    return '';
  });
  return { code: rest.trim() ? rest : undefined, npmCommands };
}

/** The last case, on a small set. All of them, at full size, take too long for a check. */
export function shrinkBenchmark(code) {
  const small = `--server-size 256${code.includes('--client-size') ? '' : ' --client-size 4'}`;
  return code
    .replace(/--server-size \S+/, small)
    .replace(/ --rounds \d+/, '')
    .replace(/\S+,/g, '');
}
