import { Command } from 'commander';
import { oprfKeyPath } from 'pepsi-psi/oprf';
import { givenColumns } from '#core';
import { markDone } from '../exit-status.js';
import { addOprfChoice, addOprfWorkOptions, type OprfWorkFlags } from '../flags/oprf.js';
import { once, outputPath } from '../flags/parsers.js';
import { addServerTableOptions } from '../flags/tables.js';
import { counted } from '../output/format.js';
import { warnOnStderr } from '../output/warn.js';
import { saverFor } from '../parties/oprf-server.js';
import type { ServerTableFlags } from '../tables/flags.js';
import { storeServerSet } from '../tables/server.js';

interface PrepareFlags extends ServerTableFlags, OprfWorkFlags {
  readonly server: string;
  readonly out: string;
  readonly oprf?: boolean;
  readonly json?: boolean;
}

async function prepare(flags: PrepareFlags): Promise<void> {
  const saved = await storeServerSet(flags.server, flags.out, flags, warnOnStderr, saverFor(flags));
  markDone();
  const { size, ids, labelBytes } = saved;
  const oprfKey = flags.oprf ? (flags.oprfKey ?? oprfKeyPath(flags.out)) : undefined;
  if (flags.json) {
    console.log(JSON.stringify({ path: flags.out, ...saved, oprfKey }));
    return;
  }
  const parts = [
    counted(size, `${ids} id`) + (flags.eitherKey ? ' for rows that match on either key' : ''),
    ...(labelBytes === null ? [] : [`labels of up to ${counted(labelBytes, 'byte')}`]),
    ...givenColumns(saved).map(
      ({ name, decimals }) => `"${name}" with ${counted(decimals, 'decimal')}`,
    ),
  ];
  console.log(`Prepared ${flags.out}: ${parts.join(', ')}.`);
  if (oprfKey) console.log(`It is behind an oblivious PRF. Keep ${oprfKey} safe and private.`);
}

/** `pepsi prepare`: reads the server's file once, into a stored set. */
export function prepareCommand(): Command {
  const command = new Command('prepare')
    .description("store the server's set, ready to serve and to update")
    .requiredOption(
      '--server <file>',
      'a table, a list of ids or a folder of parts; - for stdin',
      once,
    )
    .requiredOption('--out <set>', 'where to write the set', outputPath)
    .option('--json', 'print one JSON object');
  return addOprfWorkOptions(addOprfChoice(addServerTableOptions(command))).action(prepare);
}
