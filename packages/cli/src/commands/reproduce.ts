import { Command } from 'commander';
import { checkReplaceable } from '#store';
import { defaultThreads } from '#threads';
import { outputPath, positiveCount, positiveNumber } from '../flags/parsers.js';
import { formatBytes, formatSeconds, formatTable } from '../output/format.js';
import { drawCharts, showSize } from '../paper/charts.js';
import { pointsUpTo, type Cost, type Point } from '../paper/points.js';
import { measureWithin, type Allowance } from '../paper/schedule.js';
import { writeWhole } from '../parties/files.js';

interface ReproduceFlags extends Allowance {
  readonly out?: string;
  readonly json?: boolean;
}

function toText(points: readonly Point[]): string {
  const cells = (cost?: Cost): string[] =>
    cost ? [formatSeconds(cost.seconds), formatBytes(cost.bytes)] : ['-', '-'];
  const rows = points.flatMap(({ experiment, n, m, paper, measured }) =>
    measured
      ? [
          [
            experiment.title,
            showSize(n),
            m,
            measured.hammingWeight,
            ...cells(measured),
            formatBytes(measured.keyBytes),
            ...cells(paper),
          ],
        ]
      : [],
  );
  const left = points.filter(({ paper, measured }) => paper && !measured).length;
  return [
    formatTable([
      ['workload', 'n', 'm', 'h', 'server', 'bytes', 'keys', 'paper: server', 'bytes'],
      ...rows,
    ]),
    '',
    'Every result was checked. As in the paper, there is no circuit privacy and no codeword check.',
    ...(left > 0
      ? [`${left} of the paper's rows did not fit --minutes, --server-size or the memory.`]
      : []),
  ].join('\n');
}

async function reproduce(flags: ReproduceFlags): Promise<void> {
  const { out } = flags;
  const isOne = (head: Buffer): boolean => head.toString().startsWith('<svg');
  if (out !== undefined) {
    await checkReplaceable(out, { name: 'chart', isOne, code: 'INVALID_OPTION' });
  }
  const points = pointsUpTo(flags.serverSize);
  try {
    await measureWithin(points, flags);
  } catch (error) {
    // The rows before a failed one took minutes, and are sound.
    if (points.some(({ measured }) => measured)) await report(points, flags);
    throw error;
  }
  await report(points, flags);
}

async function report(points: readonly Point[], { json, out }: ReproduceFlags): Promise<void> {
  const rows = points.map(({ experiment, n, m, h, paper, measured }) => ({
    workload: experiment.title,
    serverSize: n,
    clientSize: m,
    pinnedWeight: h ?? null,
    measured: measured ?? null,
    paper: paper ?? null,
  }));
  console.log(json ? JSON.stringify({ rows }) : toText(points));
  if (out !== undefined) await writeWhole(out, drawCharts(points));
}

/** `pepsi reproduce`: the paper's evaluation on this machine. */
export function reproduceCommand(): Command {
  return new Command('reproduce')
    .description("run the paper's evaluation at the sizes that fit, beside its published figures")
    .option('--out <file.svg>', 'where to draw time and bytes against h, n and m', outputPath)
    .option('--minutes <number>', 'start no run that would end later than this', positiveNumber, 15)
    .option('--server-size <count>', 'the largest set to try', positiveCount, 2 ** 28)
    .option('--backend <name>', 'a backend or a module', 'simd')
    .option('--threads <count>', 'worker threads', positiveCount, defaultThreads())
    .option('--json', 'print one JSON object')
    .action(reproduce);
}
