import { Command, Option } from 'commander';
import type { Id } from 'pepsi-psi/core';
import type { IdFormat } from 'pepsi-psi/ids';
import { openSet } from 'pepsi-psi/store';
import { readRecords, type FileRead, type Reading, type SkippedRow } from 'pepsi-psi/tables';
import { count } from '../flags/parsers.js';
import { addBackendChoice } from '../flags/planning.js';
import { addReadingOptions } from '../flags/tables.js';
import { counted, formatTable, quote } from '../output/format.js';
import { warnOnStderr } from '../output/warn.js';
import { addPlannedFunction, clientFor } from '../parties/client-side.js';
import { aboutFile, readWhole } from '../parties/files.js';
import { checkMatching, warnOfUnused, type ServerTableFlags } from '../tables/flags.js';
import { serverOptions } from '../tables/server.js';

interface PreviewFlags extends ServerTableFlags {
  readonly set?: string;
  readonly plan?: string;
  readonly function?: string;
  readonly backend?: string;
  readonly first: number;
  readonly json?: boolean;
}

/** A row as it is shown: a record with its id, or a skipped one with the reason. */
interface Example extends Pick<SkippedRow, 'file' | 'line' | 'written' | 'message'> {
  readonly id?: Id;
  readonly labels?: readonly string[];
  readonly values?: readonly string[];
  readonly reason?: string;
}

/** The rules of a set or a plan, if the flags name one. */
async function publishedFormat(flags: PreviewFlags): Promise<IdFormat | undefined> {
  const { set, plan } = flags;
  if (set !== undefined) return (await openSet(set, { memoryBytes: 2 ** 26 })).set;
  if (plan === undefined) return undefined;
  const bytes = await readWhole(plan);
  // Nothing is sent, so the plan's failure bound does not matter.
  return (await aboutFile(plan, () => clientFor(bytes, { ...flags, minFailureBits: 1 }))).client
    .plan;
}

function describeFile({ file, format, delimiter, columns, key }: FileRead): string {
  const kind = delimiter === undefined ? format : `${format}, split at ${quote(delimiter)}`;
  const header = columns ? `columns ${columns.slice(0, 30).map(quote).join(', ')}` : 'no header';
  const names = key.map((at) => (columns ? quote(columns[at]) : `column ${at + 1}`));
  return `${file}: ${kind}; ${header}${names.length > 0 ? `; ids from ${names.join(', ')}` : ''}`;
}

function describeExample({
  line,
  written,
  id,
  labels = [],
  values = [],
  ...skip
}: Example): string[] {
  const outcome =
    id === undefined
      ? [`skipped: ${skip.message ?? skip.reason}`]
      : [JSON.stringify(id), ...labels.map(quote), ...values];
  return [`  line ${line}`, written.map(quote).join(' '), `→ ${outcome.join('  ')}`];
}

function describe(reading: Reading, examples: readonly Example[]): string[] {
  const { files, records, skipped, shapes } = reading;
  const skips = Object.entries(skipped).filter(([, rows]) => rows > 0);
  const reasons = skips.map(([reason, rows]) => `${rows} (${reason})`).join(', ');
  return [
    ...files.slice(0, 10).map(describeFile),
    ...(files.length > 10 ? [`and ${counted(files.length - 10, 'more part')}`] : []),
    `Read ${counted(records, 'row')}, and skipped ${reasons || 'none'}.`,
    ...(shapes.length > 0 ? [`Shape: ${shapes.map((shape) => shape ?? 'mixed').join('; ')}`] : []),
    ...(examples.length > 0 ? [formatTable(examples.map(describeExample))] : []),
  ];
}

async function preview(path: string, flags: PreviewFlags): Promise<void> {
  const warnings: string[] = [];
  const warn = (message: string): void => void (warnings.push(message), warnOnStderr(message));
  const published = await publishedFormat(flags);
  if (published) checkMatching(flags, published);
  const own = serverOptions(published ? { ...flags, region: undefined } : flags, warn);
  const [first, firstSkipped]: Example[][] = [[], []];
  const options = {
    ...own,
    ...(published && { idFormat: published, region: flags.region, borrowed: ['key'] }),
    // A look at the file goes on where a query would stop.
    skipInvalid: true,
    onSkip({ file, line, written, reason, message }: SkippedRow) {
      if (firstSkipped.filter((row) => row.reason === reason).length >= flags.first) return;
      firstSkipped.push({ file, line, written, reason, message });
    },
  };
  const reading = await readRecords(
    path,
    options,
    ({ file, line, written, id, labels, values }) => {
      if (first.length < flags.first) first.push({ file, line, written, id, labels, values });
    },
  );
  warnOfUnused(flags, [reading], warn);
  if (reading.skipped['invalid id'] > 0 && !flags.skipInvalid) {
    warn('Other commands stop at an invalid id, unless you pass --skip-invalid.');
  }
  const { files, records, skipped, shapes } = reading;
  const facts = { files, records, skipped, shapes, first, firstSkipped, warnings };
  const examples = [...first, ...firstSkipped];
  console.log(flags.json ? JSON.stringify(facts) : describe(reading, examples).join('\n'));
}

/** `pepsi preview`: shows how a file is read. It needs no server. */
export function previewCommand(): Command {
  const rules = ['ids', 'normalize'];
  const command = new Command('preview')
    .description('show how a file is read, and what its ids become')
    .argument('<file>', 'a table, a list of ids or a folder of parts; - for stdin')
    .addOption(
      new Option('--set <set>', "apply a stored set's rules").conflicts([...rules, 'plan']),
    )
    .addOption(new Option('--plan <plan>', "apply a published plan's rules").conflicts(rules))
    .option('--first <count>', 'how many rows to show', count, 5)
    .option('--json', 'print one JSON object');
  return addBackendChoice(addReadingOptions(addPlannedFunction(command))).action(preview);
}
