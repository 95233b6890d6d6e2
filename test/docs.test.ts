// Runs the code blocks of README.md and docs/*.md. `npm run test:docs` runs them all, on the real
// backends, and type-checks the `ts` ones; add `-- -t README` for one page. `npm test` runs the
// README, and every other page up to its first block that encrypts.
//
// A page's blocks run in order in one scratch folder, which has `pepsi` on PATH, `pepsi-psi`
// installed, a copy of examples/, and the files of examples/data/ and test/docs/samples/.
//
//   js, ts       A program of its own. A comment at the end of a `console.log` line, or a line
//                `// [ … ]` or `// { … }` right below it, must be what it prints.
//   sh           Runs under `bash -e`, and exported variables carry over to later blocks.
//                `pepsi serve` and `pepsi worker` go to the background once they are ready, with or
//                without `&`. A server replaces the one before it on the same port.
//   console      As `sh`, with commands after `$ ` and their output below.
//   text, csv, json
//                Not code. Right after a code block, with no prose between, it is that block's
//                standard output (of several commands, the end of it).
//   mermaid, math
//                Not code. Any other language, or none, fails the page.
//
// Comparisons ignore white space, and `…` or `...` stands for anything.
//
// Commands that fetch, install or check the project (`git clone`, `cd pepsi-psi`, `npm …`,
// `npx vitest`, `.ci/run`) are left to .ci/run and `npm run test:package`. They show as skipped,
// once the scripts and test files that they name are found. The rest of their block runs.
//
// Addresses must be on loopback. Ports are swapped for free ones, so a program that serves names
// its port, or 0. A page that names a `redis://` URL gets a Redis of its own.
//
// A comment before a block, such as `<!-- test: needs tfhe, slow -->`, can say:
//
//   file NAME    Save the block under this name, for later blocks. A program is also run.
//   continues    This block and the page's last program are one program.
//   background   This program keeps running. It is ready when it has printed a line.
//   fails        It must fail, and the stated output is its standard error.
//   output       This is the last code block's output, although prose comes between.
//   varies       Do not compare: the block's comments, or this output, are an illustration.
//   needs X      Skip it unless `redis`, `openfhe` or `tfhe` is there.
//   slow         Not in `npm test`, unless PEPSI_SLOW_TESTS=1.
//   benchmark    It takes minutes: only with PEPSI_SLOW_TESTS=1.
//   skip REASON  It cannot run here. The reason is the rest of the line.
//
// Further lines of that comment are code that runs first and that readers do not see.
import { readdirSync, readFileSync } from 'node:fs';
import { afterAll, describe, test } from 'vitest';
import { checkProjectCommand, splitProjectCommands } from './docs/commands.js';
import { expectStatedResults } from './docs/compare.js';
import { readSteps } from './docs/page.js';
import { missing } from './docs/requirements.js';
import { Scratch } from './docs/scratch.js';

const SLOW = process.env.PEPSI_SLOW_TESTS === '1';
const EVERYTHING = SLOW || process.env.PEPSI_ALL_DOCS === '1';
const ENCRYPTS =
  /pepsi (run|serve|query|request|respond|bench)\b|\b(createClient|serve|connect|checkBackend)\(/;

const markdownIn = (folder) => readdirSync(folder).filter((name) => name.endsWith('.md'));
const pages = [...markdownIn('.'), ...markdownIn('docs').map((name) => `docs/${name}`)];

async function reasonToSkip(step, postponed) {
  if (step.skip) return step.skip;
  if (step.benchmark && !SLOW) return 'a benchmark: set PEPSI_SLOW_TESTS=1';
  if ((step.slow || postponed) && !EVERYTHING) return 'left to npm run test:docs';
  return missing(step.needs);
}

for (const page of pages) {
  const steps = readSteps(readFileSync(page, 'utf8'));
  if (steps.length === 0) continue;

  describe(page, { timeout: SLOW ? 3_600_000 : 600_000 }, () => {
    const scratch = new Scratch();
    afterAll(() => scratch.close());
    let encrypts = false;

    for (const step of steps) {
      const title = `line ${step.line}, ${step.language}`;
      if (step.problem) {
        test(title, () => Promise.reject(new Error(step.problem)));
        continue;
      }
      const { code, projectCommands } = splitProjectCommands(step);
      for (const command of projectCommands) {
        test(`${title}: ${command}`, ({ skip }) => {
          checkProjectCommand(command);
          skip('it installs or checks the project itself');
        });
      }
      if (code === undefined) continue;

      encrypts ||= ENCRYPTS.test(code);
      const postponed = encrypts && page !== 'README.md';
      test(title, async ({ skip }) => {
        const reason = await reasonToSkip(step, postponed);
        skip(reason !== undefined, reason);
        const outcome = await scratch.run({ ...step, code }, { typeCheck: EVERYTHING });
        if (outcome) expectStatedResults({ ...step, code }, outcome);
      });
    }
  });
}
