import { existsSync } from 'node:fs';
import { Command } from 'commander';
import { oprfKeyOf, PepsiError, type Client, type EvaluatedIds, type Query } from 'pepsi-psi/core';
import { blindIds, resumeBlinding, type Blinding } from 'pepsi-psi/oprf/client';
import { addOprfClientOptions, type OprfClientFlags } from '../flags/oprf.js';
import { once, outputPath } from '../flags/parsers.js';
import { formatBytes } from '../output/format.js';
import { withProgressBar } from '../output/progress-bar.js';
import { planStats } from '../output/result.js';
import * as side from '../parties/client-side.js';
import { aboutFile, readWhole, writeWhole } from '../parties/files.js';
import { checkOutputs } from '../parties/outputs.js';
import { decodeSecret, encodeSecret, SECOND_ROUND } from '../parties/secret-file.js';

interface RequestFlags extends side.ClientFlags, OprfClientFlags {
  readonly plan: string;
  readonly out: string;
  readonly secret: string;
  readonly function?: string;
  readonly evaluated?: string;
  readonly keepRows?: boolean;
  readonly force?: boolean;
  readonly json?: boolean;
}

async function request(flags: RequestFlags): Promise<void> {
  const { out, secret } = flags;
  await checkOutputs({ request: out, secret });
  const inUse = new PepsiError(
    'INVALID_OPTION',
    `${secret} exists, and may be the only key to an earlier request. Name another, or add --force.`,
  );
  // The second round's secret takes the place of the first's.
  const keepExisting = !flags.force && flags.evaluated === undefined;
  if (keepExisting && existsSync(secret)) throw inUse;

  const plan = await readWhole(flags.plan);
  const { client, fn } = await aboutFile(flags.plan, () => side.clientFor(plan, flags));
  const { ids, input, shown, rows } = await side.readQuestion(fn, client.plan, flags);
  const evaluated = await readEvaluated(client, flags);
  const blinds = oprfKeyOf(client.plan) !== undefined && evaluated === undefined;
  if (blinds) client.rehearse(ids, { input, normalize: false });
  const step = await withProgressBar<Blinding | Query>(
    blinds ? 'Blinding' : 'Encrypting',
    (onProgress) =>
      blinds
        ? blindIds(client, ids, { padding: flags.oprfPadding, normalize: false, onProgress })
        : client.query(ids, { input, evaluated, normalize: false, onProgress }),
  );
  const respelled = ids.filter((id) => shown(id) !== String(id));
  const spellings = new Map(respelled.map((id) => [id, shown(id)]));

  // The key goes first, so that there is never a request whose response cannot be read.
  const saved = encodeSecret({ query: await step.save(), spellings, rows });
  await writeWhole(out, step.request, {
    async first() {
      if (!(await writeWhole(secret, saved, { secret: true, keepExisting }))) throw inUse;
    },
  });
  const facts = { path: out, secret, function: fn.name, ...(blinds && { blinded: true }) };
  console.log(
    flags.json
      ? JSON.stringify({ ...facts, stats: planStats(client.plan) })
      : `Wrote ${out} (${formatBytes(step.request.length)}) to send, and ${secret} to keep private.`,
  );
  if (blinds) console.error(SECOND_ROUND);
  side.noteOptions(client.plan);
}

/** The outcome of the first round, if this is the second. */
async function readEvaluated(
  client: Client,
  { evaluated, secret }: RequestFlags,
): Promise<EvaluatedIds | undefined> {
  if (evaluated === undefined) return undefined;
  if (oprfKeyOf(client.plan) === undefined) {
    const message = "--evaluated does not apply: the plan's set is not behind an oblivious PRF.";
    throw new PepsiError('INVALID_OPTION', message);
  }
  const [saved, response] = [await readWhole(secret), await readWhole(evaluated)];
  const pending = await aboutFile(secret, () => resumeBlinding(client, decodeSecret(saved).query));
  return aboutFile(evaluated, () =>
    withProgressBar('Unblinding', (onProgress) => pending.finalize(response, { onProgress })),
  );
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
    .option('--evaluated <response>', "behind an oblivious PRF: the server's first response", once)
    .option('--keep-rows', 'keep your rows in the secret, for pepsi decode --rows')
    .option('--force', 'replace an existing secret')
    .option('--json', 'print one JSON object');
  return addOprfClientOptions(side.addClientOptions(side.addPlannedFunction(command))).action(
    request,
  );
}
