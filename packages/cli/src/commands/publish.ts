import { Command } from 'commander';
import { formatBytes } from '../output/format.js';
import { planStats } from '../output/result.js';
import { checkOutputs, writeWhole } from '../parties/files.js';
import { createSeed, readSeed, seedPath } from '../parties/seed.js';
import { addExchangeOptions, openExchange, type ExchangeFlags } from '../parties/server-side.js';

interface PublishFlags extends ExchangeFlags {
  readonly out: string;
  readonly json?: boolean;
}

async function publish(path: string, flags: PublishFlags): Promise<void> {
  await checkOutputs([flags.out], [path, seedPath(path)]);
  const seed = (): Promise<string> => createSeed(path).then(() => readSeed(path));
  // The set is hashed only to see that it fits, so no table is kept.
  const server = await openExchange(path, flags, seed, { memory: { tableBytes: 0 } });
  await server.close();
  await writeWhole(flags.out, server.publishedPlan);
  const { function: name, clientSize, serverSize, bytes } = server.plan;
  const facts = { path: flags.out, function: name, clientSize, serverSize };
  console.log(
    flags.json
      ? JSON.stringify({ ...facts, stats: planStats(server.plan) })
      : `Wrote ${flags.out}: ${name} for up to ${clientSize} ids, ` +
          `in a request of ${formatBytes(bytes.keys + bytes.request)}.`,
  );
}

/** `pepsi publish`: the server's first step in an exchange by files. */
export function publishCommand(): Command {
  const command = new Command('publish')
    .description('by files, step 1 (server): write the public plan')
    .argument('<set>', 'a set from pepsi prepare')
    .requiredOption('--out <plan>', 'where to write the plan, to send to the client')
    .option('--json', 'print one JSON object');
  return addExchangeOptions(command).action(publish);
}
