// Runs the code blocks of README.md and docs/*.md, and the examples of the API reference.
// `npm run test:docs` runs them all and type-checks the `ts` ones; add `-- -t README` for one page.
// `npm test` runs the README's program, and every guide up to its first block that encrypts.
//
// A page's blocks run in order in one scratch folder, which has `pepsi` on PATH, `pepsi-psi` and
// fast-check installed, a copy of examples/, and the files of examples/data/ and test/docs/samples/.
//
//   js, ts     A program of its own. A comment at the end of a `console.log` line must be what it
//              prints.
//   sh         Runs under `bash -e`. `pepsi serve` and `pepsi worker` go to the background once they
//              are ready. Lines that start with `npx vitest` run in the checkout. An `npm` command
//              must be a step of .ci/run, which is what runs it.
//   text, csv  Not code. Right after a code block, with no prose between, it is that block's standard
//              output (of several commands, the end of it).
//
// Comparisons ignore white space. Addresses must be on loopback, and ports are swapped for free ones.
// Code that names a `redis://` URL gets a Redis of its own. Code is skipped if it uses Redis, OpenFHE
// or TFHE and that is not there.
//
// A comment before a block, such as `<!-- test: slow -->`, can say:
//
//   file NAME  Save the block under this name, for later blocks. A program is also run.
//   slow       Not in `npm test`.
//   sweep      Only with PEPSI_SLOW_TESTS=1. `npm run test:long` has a sample of it.
//   benchmark  As `slow`, and shrunk to 256 items, one round and one case, unless PEPSI_SLOW_TESTS=1.
import { afterAll, describe, expect, test } from 'vitest';
import { CI_STEPS, shrinkBenchmark, splitNpmCommands } from './docs/commands.js';
import { expectStatedResults } from './docs/compare.js';
import { readSteps } from './docs/page.js';
import { missingFor } from './docs/requirements.js';
import { Scratch } from './docs/scratch.js';
import { guides, referenceExamples } from './docs/sources.js';
import { leaveToSlowRun, SLOW } from './fixtures/slow.js';

const EVERYTHING = SLOW || process.env.PEPSI_ALL_DOCS === '1';
const TAKES_TIME =
  /pepsi (run|serve|query|request|respond|bench)\b|\b(createClient|serve|connect|check(Backend|Function|Leaks))\(|vitest/;

function describePage({ name, text }, runsAlways) {
  const steps = readSteps(text);
  if (steps.length === 0) return;

  describe(name, { concurrent: false, timeout: 3_600_000 }, () => {
    const scratch = new Scratch();
    afterAll(() => scratch.close());

    for (const [index, step] of steps.entries()) {
      const title = `line ${step.line}, ${step.language}`;
      const { code, npmCommands } = splitNpmCommands(step);
      test.each(npmCommands)(`${title}: %s is a step of .ci/run`, (command) => {
        expect(CI_STEPS).toContain(command);
      });
      if (code === undefined) continue;

      test(title, async ({ skip }) => {
        const isQuick =
          !step.slow && !step.sweep && !step.benchmark && runsAlways(steps.slice(0, index + 1));
        skip(!EVERYTHING && !isQuick, 'left to npm run test:docs');
        leaveToSlowRun(skip, step.sweep !== true);
        const missing = await missingFor(code);
        skip(missing !== undefined, missing);
        const toRun = {
          ...step,
          code: step.benchmark && !SLOW ? shrinkBenchmark(code) : code,
        };
        expectStatedResults(toRun, await scratch.run(toRun, { typeCheck: EVERYTHING }));
      });
    }
  });
}

const noneTakesTime = (steps) => !steps.some(({ code }) => TAKES_TIME.test(code));

// The manual and the reference run side by side, each a block at a time.
describe.concurrent('manual', () => {
  for (const page of guides()) {
    describePage(page, page.name === 'README.md' ? () => true : noneTakesTime);
  }
});
describe.concurrent('reference', () => {
  for (const page of referenceExamples()) describePage(page, () => false);
});
