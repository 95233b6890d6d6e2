// Vitest counts a test that belongs to another run as skipped, which hides the few that lack something.
// This reporter counts the two kinds apart, and lists the second.
import { DefaultReporter } from 'vitest/node';

/** The reasons by which a test leaves itself to a longer run. */
const ELSEWHERE = /PEPSI_(SLOW_TESTS|BATCHES)|left to npm run/;

export default class Reporter extends DefaultReporter {
  #all = [];

  /** `passed`, `failed`, `skipped`, `pending`, or `elsewhere`. */
  #kindOf(test) {
    const { state, note = '' } = test.result();
    if (state !== 'skipped') return state;
    const { tagsFilter: [filter] = [], testNamePattern } = this.ctx.config;
    const isFiltered =
      filter === (test.tags.includes('long') ? '!long' : 'long') ||
      testNamePattern?.test(test.fullName.replaceAll(' > ', ' ')) === false;
    return isFiltered || ELSEWHERE.test(`${test.fullName} ${note}`) ? 'elsewhere' : state;
  }

  #ownTests(module) {
    return [...module.children.allTests()].filter((test) => this.#kindOf(test) !== 'elsewhere');
  }

  printTestModule(module) {
    if (module.state() === 'failed' || this.#ownTests(module).length > 0) {
      super.printTestModule(module);
    }
  }

  getModuleLog(module, counts) {
    const own = this.#ownTests(module);
    const skipped = own.filter((test) => this.#kindOf(test) === 'skipped').length;
    return super.getModuleLog(module, { ...counts, tests: own.length, skipped });
  }

  onTestRunEnd(modules, ...rest) {
    this.#all = modules;
    super.onTestRunEnd(modules, ...rest);
  }

  reportTestSummary(_, errors) {
    const tests = this.#all.flatMap((module) => [...module.children.allTests()]);
    const having = (kind) => tests.filter((test) => this.#kindOf(test) === kind);
    const skips = new Map();
    for (const test of having('skipped')) {
      const line = `${test.module.relativeModuleId}: ${test.result().note ?? reasonIn(test)}`;
      skips.set(line, (skips.get(line) ?? 0) + 1);
    }
    this.log();
    for (const [line, count] of skips) this.log(`Skipped ${count} in ${line}`);

    const broken = this.#all.filter((module) => module.state() === 'failed').length;
    const counts = ['passed', 'failed', 'skipped'].map((kind) => `${having(kind).length} ${kind}`);
    this.log(`\nTests: ${counts.join(', ')}, in ${Math.round((this.end - this.start) / 1000)} s.`);
    if (broken + errors.length > 0) {
      this.log(`${broken} files failed, with ${errors.length} unhandled errors.`);
    }
    const others = having('elsewhere').length;
    if (others > 0) this.log(`${others} more belong to other runs: see docs/contributing.md.`);
  }
}

/** The name of what is skipped as a whole, which by our habit gives the reason. */
function reasonIn(test) {
  const { parent } = test;
  return parent.type === 'suite' && parent.state() === 'skipped' ? reasonIn(parent) : test.name;
}
