import { existsSync } from 'node:fs';
import { Command } from 'commander';
import { PepsiError } from 'pepsi-psi/core';
import { outputPath } from '../flags/parsers.js';
import { formatBytes } from '../output/format.js';
import { withProgressBar } from '../output/progress-bar.js';
import { planStats } from '../output/result.js';
import * as side from '../parties/client-side.js';
import { aboutFile, readWhole, writeWhole } from '../parties/files.js';
import { checkOutputs } from '../parties/outputs.js';
import { encodeSecret } from '../parties/secret-file.js';

interface RequestFlags extends side.ClientFlags {
  readonly plan: string;
  readonly out: string;
  readonly secret: string;
  readonly function?: string;
  readonly force?: boolean;
  readonly json?: boolean;
}

async function request(flags: RequestFlags): Promise<void> {
  const { out, secret, force } = flags;
  await checkOutputs({ request: out, secret });
  const inUse = new PepsiError(
    'INVALID_OPTION',
    `${secret} exists, and may be the only key to an earlier request. Name another, or add --force.`,
  );
  if (existsSync(secret) && !force) throw inUse;

  const plan = await readWhole(flags.plan);
  const { client, fn } = await aboutFile(flags.plan, () => side.clientFor(plan, flags));
  const { ids, input, shown } = await side.readQuestion(fn, client.plan, flags);
  const query = await withProgressBar('Encrypting', (onProgress) =>
    client.query(ids, { input, onProgress }),
  );
  const respelled = ids.filter((id) => shown(id) !== String(id));
  const spellings = new Map(respelled.map((id) => [id, shown(id)]));

  // The key goes first, so that there is never a request whose response cannot be read.
  const saved = encodeSecret({ query: await query.save(), spellings });
  await writeWhole(out, query.request, {
    async first() {
      if (!(await writeWhole(secret, saved, { secret: true, keepExisting: !force }))) throw inUse;
    },
  });
  console.log(
    flags.json
      ? JSON.stringify({ path: out, secret, function: fn.name, stats: planStats(client.plan) })
      : `Wrote ${out} (${formatBytes(query.request.length)}) to send, and ${secret} to keep private.`,
  );
  side.noteOptions(client.plan);
}

/** `pepsi request`: the client's first step in an exchange by files. */
export function requestCommand(): Command {
  const command = new Command('request')
    .description('by files, step 2 (client): encrypt your ids')
    .requiredOption('--plan <plan>', "the server's plan, from pepsi publish")
    .requiredOption(
      '--out <request>',
      'where to write the request, to send to the server',
      outputPath,
    )
    .requiredOption(
      '--secret <file>',
      'where to keep the key and your ids; never send it',
      outputPath,
    )
    .option('--force', 'replace an existing secret')
    .option('--json', 'print one JSON object');
  return side.addClientOptions(side.addPlannedFunction(command)).action(request);
}
