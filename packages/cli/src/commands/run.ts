import { Command } from 'commander';
import { createClient, createServer, type OperationCounts } from 'pepsi-psi/core';
import { querySize } from '#core';
import { loadBackend, warnIfInsecure } from '../catalog/backends.js';
import { loadFunction, traitsOf } from '../catalog/functions.js';
import * as functionFlags from '../flags/function.js';
import { addOutputOptions, checkOutput } from '../flags/output.js';
import { once } from '../flags/parsers.js';
import {
  addBackendChoice,
  addPlanningOptions,
  planningOptions,
  type PlanningFlags,
} from '../flags/planning.js';
import {
  addResourceOptions,
  addSetMemoryOption,
  resourcesForOne,
  type ResourceFlags,
} from '../flags/resources.js';
import { addClientTableOptions, addServerTableOptions } from '../flags/tables.js';
import { formatBytes, formatSeconds } from '../output/format.js';
import type { OutputFlags } from '../output/matches.js';
import { withProgressBar } from '../output/progress-bar.js';
import { planStats, printResult } from '../output/result.js';
import { warnOnStderr } from '../output/warn.js';
import {
  addServerResultsOption,
  resultKeeper,
  type ServerResultFlags,
} from '../parties/server-results.js';
import { readClientSet } from '../tables/client.js';
import { warnOfUnused, type ClientTableFlags, type ServerTableFlags } from '../tables/flags.js';
import { loadServerSet } from '../tables/large-set.js';
import { peakMemoryBytes, timed } from '../timing.js';

interface RunFlags
  extends
    ServerTableFlags,
    ClientTableFlags,
    functionFlags.FunctionOptionFlags,
    functionFlags.FunctionInputFlags,
    OutputFlags,
    PlanningFlags,
    ResourceFlags,
    ServerResultFlags {
  readonly server: string;
  readonly client: string;
  readonly function: string;
  readonly json?: boolean;
}

/**
 * The k-th match is counted in an order that the plan's seed fixes. A real server keeps one plan for
 * many queries; separate runs need a common seed for k = 1, 2, … to list each match once.
 */
const SEED_FOR_ORDER = '0'.repeat(64);

async function run(flags: RunFlags): Promise<void> {
  const backend = await loadBackend(flags.backend);
  const fn = await loadFunction(flags.function);
  // Both parties are this one user, so the mock exposes nothing.
  const shared = { backend, function: fn, allowInsecureBackend: true };
  warnIfInsecure(backend);
  checkOutput(fn, flags);
  const onResult = await resultKeeper([fn], flags);

  const [{ set, reading }, readSeconds] = await timed(() =>
    loadServerSet(flags.server, flags, warnOnStderr),
  );
  const table = await readClientSet(flags.client, flags, set, warnOnStderr);
  warnOfUnused(flags, [reading, table.reading], warnOnStderr);
  const { ids } = table;
  const input = functionFlags.functionInput(fn, flags, table);
  const planning = planningOptions(flags);
  const [server, prepareSeconds] = await timed(() =>
    createServer({
      ...shared,
      ...planning,
      ...resourcesForOne(flags),
      set,
      onWarning: warnOnStderr,
      clientSize: querySize(set, fn, ids),
      options: functionFlags.functionOptions(flags),
      pins: traitsOf(fn).ordered ? { seed: SEED_FOR_ORDER, ...planning.pins } : planning.pins,
    }),
  );

  try {
    const { plan, publishedPlan } = server;
    const [query, encryptSeconds] = await timed(async () => {
      const client = await createClient({
        ...shared,
        plan: publishedPlan,
        minFailureBits: plan.failureBits,
      });
      return withProgressBar('Encrypting', (onProgress) =>
        client.query(ids, { input, normalize: false, onProgress }),
      );
    });
    let operations: OperationCounts | undefined;
    const onOperations = (counts: OperationCounts): void => void (operations = counts);
    const [response, serverSeconds] = await timed(() =>
      withProgressBar('Matching', (onProgress) =>
        server.respond(query.request, { onProgress, onOperations, onResult }),
      ),
    );
    const [result, decryptSeconds] = await timed(() => query.decode(response));

    const stats = {
      serverSeconds,
      clientSeconds: encryptSeconds + decryptSeconds,
      prepareSeconds: readSeconds + prepareSeconds,
      ...planStats(plan),
      kernel: (await backend.status('server')).kernel,
      peakMemoryBytes: peakMemoryBytes(),
      operations,
    };
    printResult(fn, result, { table, plan, flags, json: flags.json, stats });
    if (flags.json) return;
    const privacy = plan.circuitPrivacyBits ? `at ${plan.circuitPrivacyBits} bits` : 'off';
    console.error(
      `${backend.name}: server ${formatSeconds(serverSeconds)}, request ${formatBytes(plan.bytes.request)}` +
        ` and keys ${formatBytes(plan.bytes.keys)}, response ${formatBytes(plan.bytes.response)}, circuit privacy ${privacy}`,
    );
  } finally {
    await server.close();
  }
}

/** `pepsi run`: both roles in one process, exchanging only bytes. */
export function runCommand(): Command {
  const command = new Command('run')
    .description('run both parties on two files, in one process')
    .requiredOption('--server <file>', "the server's table, list of ids or folder of parts", once)
    .requiredOption('--client <file>', "the client's", once)
    .option('--json', 'print one JSON object');
  const adders = [
    functionFlags.addFunctionChoice,
    functionFlags.addFunctionOptions,
    functionFlags.addFunctionInput,
    addServerResultsOption,
    addServerTableOptions,
    addClientTableOptions,
    addOutputOptions,
    addBackendChoice,
    addPlanningOptions,
    addResourceOptions,
    addSetMemoryOption,
  ];
  for (const add of adders) add(command);
  return command.action(run);
}
