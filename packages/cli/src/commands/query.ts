import { Command } from 'commander';
import { connect } from 'pepsi-psi/http/client';
import { loadFunction } from '../catalog/functions.js';
import { addFunctionChoice } from '../flags/function.js';
import { addOprfClientOptions, type OprfClientFlags } from '../flags/oprf.js';
import { addOutputOptions, checkOutput } from '../flags/output.js';
import { positiveCount } from '../flags/parsers.js';
import type { OutputFlags } from '../output/matches.js';
import { withProgressBar } from '../output/progress-bar.js';
import { planStats, printResult } from '../output/result.js';
import { warnOnStderr } from '../output/warn.js';
import * as client from '../parties/client-side.js';
import { isLoopback } from '../parties/loopback.js';
import { addTokenOption, readToken, type TokenFlags } from '../parties/token.js';
import { interruptibly } from '../signals.js';
import { timed } from '../timing.js';

interface QueryFlags extends client.ClientFlags, OutputFlags, TokenFlags, OprfClientFlags {
  readonly function: string;
  readonly clientSize?: number;
  readonly json?: boolean;
}

async function query(url: string, flags: QueryFlags): Promise<void> {
  const [fn, token] = [await loadFunction(flags.function), await readToken(flags)];
  checkOutput(fn, flags);
  const { protocol, hostname } = URL.canParse(url) ? new URL(url) : { protocol: '', hostname: '' };
  if (protocol === 'http:' && !isLoopback(hostname)) {
    warnOnStderr('without HTTPS, the network can alter the result and read any token.');
  }
  const server = await connect(url, {
    backend: await client.loadClientBackends(flags.backend),
    function: fn,
    token,
    clientSize: flags.clientSize,
    oprfPadding: flags.oprfPadding,
    minFailureBits: flags.minFailureBits,
    allowInsecureBackend: flags.backend !== undefined,
  });
  const { ids, input, ...table } = await client.readQuestion(fn, server.plan, flags);
  const [{ result, plan, serverSeconds, queueSeconds, kernel }, totalSeconds] = await timed(() =>
    // A query outlasts its connection, so the server must be told that it is no longer wanted.
    interruptibly((signal) =>
      withProgressBar('Encrypting', (onProgress) =>
        server.query(ids, { input, normalize: false, onProgress, signal }),
      ),
    ),
  );
  const stats = { serverSeconds, queueSeconds, totalSeconds, ...planStats(plan), kernel };
  printResult(fn, result, { table, plan, flags, json: flags.json, stats });
  client.noteOptions(plan);
}

/** `pepsi query`: asks a server that `pepsi serve` runs. */
export function queryCommand(): Command {
  const command = new Command('query')
    .description('ask a server over HTTP')
    .argument('<url>', 'such as http://127.0.0.1:8470')
    .option('--json', 'print one JSON object');
  addOutputOptions(addFunctionChoice(client.addClientOptions(command)));
  return addTokenOption(addOprfClientOptions(command))
    .option('--client-size <count>', 'ask as if you had at least this many ids', positiveCount)
    .action(query);
}
