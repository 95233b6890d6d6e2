import { Command } from 'commander';
import { PepsiError } from 'pepsi-psi/core';
import { peekFingerprint } from '#core';
import { addSetMemoryOption, addResourceOptions } from '../flags/resources.js';
import { resourceOptions, type ResourceFlags } from '../flags/resources.js';
import { formatBytes } from '../output/format.js';
import { withProgressBar } from '../output/progress-bar.js';
import { planStats } from '../output/result.js';
import { aboutFile, checkOutputs, readWhole, writeWhole } from '../parties/files.js';
import { readSeed, seedPath } from '../parties/seed.js';
import { addExchangeOptions, openExchange, type ExchangeFlags } from '../parties/server-side.js';
import { timed } from '../timing.js';

interface RespondFlags extends ExchangeFlags, ResourceFlags {
  readonly request: string;
  readonly out: string;
  readonly json?: boolean;
}

async function respond(path: string, flags: RespondFlags): Promise<void> {
  await checkOutputs([flags.out], [path, seedPath(path), flags.request]);
  const request = await readWhole(flags.request);
  const fingerprint = await aboutFile(flags.request, () => peekFingerprint('request', request));
  const server = await openExchange(path, flags, () => readSeed(path), resourceOptions(flags));
  try {
    const { plan, publishedPlan } = server;
    if (Buffer.compare(fingerprint, peekFingerprint('plan', publishedPlan)) !== 0) {
      throw new PepsiError(
        'MISMATCHED_MESSAGE',
        `${flags.request} does not follow the plan that these options define for ${plan.function}. ` +
          'Give the options that you gave to publish. If the set has changed in size, publish again.',
      );
    }
    const [response, serverSeconds] = await timed(() =>
      withProgressBar('Matching', (onProgress) =>
        aboutFile(flags.request, () => server.respond(request, { onProgress })),
      ),
    );
    await writeWhole(flags.out, response);
    const stats = { serverSeconds, ...planStats(plan) };
    console.log(
      flags.json
        ? JSON.stringify({ path: flags.out, function: plan.function, stats })
        : `Wrote ${flags.out} (${formatBytes(response.length)}), which answers ${plan.function}.`,
    );
  } finally {
    await server.close();
  }
}

/** `pepsi respond`: the server's second step in an exchange by files. */
export function respondCommand(): Command {
  const command = new Command('respond')
    .description('by files, step 3 (server): answer a request, with the options of publish')
    .argument('<set>', 'a set from pepsi prepare')
    .requiredOption('--request <request>', "the client's request")
    .requiredOption('--out <response>', 'where to write the response, to send to the client')
    .option('--json', 'print one JSON object');
  return addSetMemoryOption(addResourceOptions(addExchangeOptions(command))).action(respond);
}
