import { availableParallelism, cpus } from 'node:os';
import { Command, InvalidArgumentError, Option } from 'commander';
import type { IdKind } from 'pepsi-psi/core';
import { defaultThreads } from '#threads';
import { ID_KINDS } from '#core';
import { measureApart, type Row } from '../bench/isolate.js';
import { BASELINE, type Case } from '../bench/measure.js';
import { typical } from '../bench/median.js';
import { toCsv, toRecords, toText } from '../bench/report.js';
import { CHECKED_FUNCTIONS } from '../bench/workload.js';
import { byteSize, listOf, positiveCount } from '../flags/parsers.js';
import { addPlanningOptions, planningOptions, type PlanningFlags } from '../flags/planning.js';
import { withProgressBar } from '../output/progress-bar.js';

interface BenchFlags extends Omit<PlanningFlags, 'backend'> {
  readonly function: string[];
  readonly ids: IdKind[];
  readonly serverSize: number[];
  readonly clientSize: number[];
  readonly backend: string[];
  readonly kernel?: string[];
  readonly threads: number[];
  readonly cache: number[];
  readonly bothPrivacy?: boolean;
  readonly bothCheck?: boolean;
  readonly labelBytes: number;
  readonly consecutive?: boolean;
  readonly repeat: number;
  readonly rounds: number;
  readonly json?: boolean;
  readonly csv?: boolean;
}

/** Every combination of the listed settings, the last varying fastest. */
function casesOf(flags: BenchFlags): Case[] {
  const { circuitPrivacy, ...planning } = planningOptions({ ...flags, backend: undefined });
  // Interpolation has no check to leave out.
  if (flags.bothCheck) Object.assign(planning, { matcher: flags.matcher ?? 'constant-weight' });
  const axes = {
    function: flags.function,
    ids: flags.ids,
    serverSize: flags.serverSize,
    clientSize: flags.clientSize,
    circuitPrivacy: flags.bothPrivacy ? [false, true] : [circuitPrivacy],
    codewordCheck: flags.bothCheck ? [false, true] : [!flags.insecureSkipCodewordCheck],
    backend: flags.backend,
    kernel: flags.kernel ?? [undefined],
    threads: flags.threads,
    cacheBytes: flags.cache,
  };
  const { labelBytes, repeat, consecutive = false } = flags;
  const cases = Object.entries(axes).reduce<object[]>(
    (cases, [key, values]) =>
      cases.flatMap((row) => values.map((value) => ({ ...row, [key]: value }))),
    [{ labelBytes, repeat, consecutive, planning }],
  ) as Case[];
  // The other backends have no kernels to compare, and run once.
  return cases.flatMap((row) => {
    if (row.backend === 'simd') return [row];
    return row.kernel === axes.kernel[0] ? [{ ...row, kernel: undefined }] : [];
  });
}

async function bench(flags: BenchFlags): Promise<void> {
  const cases = casesOf(flags);
  const measured = cases.map((): Row[] => []);
  // Round after round over all cases, so that a machine whose speed drifts favours none of them.
  for (let step = 0; step < flags.rounds * cases.length; step++) {
    const row = cases[step % cases.length];
    const label = `${step + 1}/${flags.rounds * cases.length} ${row.function} on ${row.backend}`;
    const result = await withProgressBar(label, (onProgress) => measureApart(row, onProgress));
    measured[step % cases.length].push(result);
  }
  const records = toRecords(measured.map(typical));
  const machine = {
    cpu: cpus().at(0)?.model,
    cores: availableParallelism(),
    node: process.version,
  };
  if (flags.json) console.log(JSON.stringify({ machine, rows: records }));
  else console.log(flags.csv ? toCsv(records) : toText(records));
}

function oneOf(choices: readonly string[]): (text: string) => string {
  return (text) => {
    if (choices.includes(text)) return text;
    throw new InvalidArgumentError(`Allowed choices are ${choices.join(', ')}.`);
  };
}

/** `pepsi bench`: one workload across backends and settings, every result checked. */
export function benchCommand(): Command {
  const command = new Command('bench')
    .summary('measure made-up workloads, checking every result')
    .description(
      'Measure every combination of the settings below, which are comma-separated lists.',
    )
    .option('--function <names>', 'what to compute', listOf(oneOf(CHECKED_FUNCTIONS)), [
      'intersection',
    ])
    .option('--ids <kinds>', 'uint32 or text', listOf(oneOf(ID_KINDS)), ['uint32'])
    .option('--server-size <counts>', "items in the server's set", listOf(positiveCount), [2 ** 16])
    .option('--client-size <counts>', 'ids in a query', listOf(positiveCount), [1024])
    .option(
      '--backend <names>',
      `backends or modules; "${BASELINE}" is the paper's algorithm as written, on SEAL`,
      listOf(String),
      [BASELINE, 'seal', 'simd'],
    )
    .option(
      '--kernel <names>',
      'for simd: wasm or native; or avx512, avx2 or portable (default: the fastest)',
      listOf(String),
    )
    .option('--threads <counts>', 'worker threads', listOf(positiveCount), [defaultThreads()])
    .option(
      '--cache <sizes>',
      'plaintext cache, filled by an uncounted query',
      listOf(byteSize),
      [0],
    )
    .option('--both-privacy', 'run each case without circuit privacy, and with it')
    .option('--both-check', 'run each case without the codeword check, and with it')
    .option('--label-bytes <count>', 'length of every label', positiveCount, 32)
    .option('--consecutive', 'use one run of ids, not scattered ones')
    .option('--repeat <count>', 'queries in one process to take the median of', positiveCount, 1)
    .option('--rounds <count>', 'passes over all cases to take the median of', positiveCount, 1)
    .option('--json', 'print one JSON object')
    .addOption(new Option('--csv', 'print CSV').conflicts('json'));
  return addPlanningOptions(command).action(bench);
}
