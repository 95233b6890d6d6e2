import { Command } from 'commander';
import { saveSet } from 'pepsi-psi/store';
import { addServerTableOptions, readServerSet, type ServerTableFlags } from '../tables/index.js';
import { counted, warnOnStderr } from '../tables/problems.js';

interface PrepareFlags extends ServerTableFlags {
  readonly server: string;
  readonly out: string;
  readonly json?: boolean;
}

async function prepare(flags: PrepareFlags): Promise<void> {
  const set = await readServerSet(flags.server, flags, warnOnStderr);
  const revision = await saveSet(flags.out, set);
  const { size, ids, annotations } = set;
  const labelBytes = set.labels?.limit ?? null;
  const values = set.values.map(({ name, decimals }) => ({ name, decimals }));
  if (flags.json) {
    const result = { path: flags.out, revision, size, ids, labelBytes, values, annotations };
    console.log(JSON.stringify(result));
    return;
  }
  const parts = [
    counted(size, `${ids} id`),
    ...(labelBytes === null ? [] : [`labels of up to ${counted(labelBytes, 'byte')}`]),
    ...values.map(({ name, decimals }) => `"${name}" with ${counted(decimals, 'decimal')}`),
  ];
  console.log(`Prepared ${flags.out}: ${parts.join(', ')}.`);
}

/** `pepsi prepare`: reads the server's file once, into a stored set. */
export function prepareCommand(): Command {
  const command = new Command('prepare')
    .description("store the server's set, ready to serve and to update")
    .requiredOption('--server <file>', 'a .csv or .tsv table, or a list of ids; - for stdin')
    .requiredOption('--out <set>', 'where to write the set')
    .option('--json', 'print one JSON object');
  return addServerTableOptions(command).action(prepare);
}
