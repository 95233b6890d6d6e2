import { isDeepStrictEqual } from 'node:util';
import { Command } from 'commander';
import {
  createServer,
  oprfKeyOf,
  PepsiError,
  type CircuitFunction,
  type JsonObject,
  type Plan,
} from 'pepsi-psi/core';
import { countBlindedIds, evaluateIds, type OprfKey, type Party } from 'pepsi-psi/oprf';
import { openSet } from 'pepsi-psi/store';
import { adopt, fingerprintIn, kindOf, runOptions } from '#core';
import { loadFollowers } from '../catalog/backends.js';
import { loadFunction } from '../catalog/functions.js';
import { functionOptions } from '../flags/function.js';
import { addOprfKeyOption, type OprfKeyFlags } from '../flags/oprf.js';
import { once, outputPath } from '../flags/parsers.js';
import {
  addResourceOptions,
  addSetMemoryOption,
  resourcesForOne,
  type ResourceFlags,
} from '../flags/resources.js';
import { counted, formatBytes } from '../output/format.js';
import { withProgressBar } from '../output/progress-bar.js';
import { planStats } from '../output/result.js';
import { warnOnStderr } from '../output/warn.js';
import { aboutFile, readWhole, writeWhole } from '../parties/files.js';
import {
  addKeptPlansOption,
  keptPlanPath,
  readKeptPlan,
  type KeptPlanFlags,
} from '../parties/kept-plans.js';
import { keyFor } from '../parties/oprf-server.js';
import { checkOutputs } from '../parties/outputs.js';
import {
  addServerResultsOption,
  resultKeeper,
  type ServerResultFlags,
} from '../parties/server-results.js';
import {
  addAllowedFunction,
  addServerOptions,
  checkServable,
  type ServerFlags,
} from '../parties/server-side.js';
import { timed } from '../timing.js';

interface RespondFlags
  extends ServerFlags, KeptPlanFlags, ResourceFlags, OprfKeyFlags, ServerResultFlags {
  readonly function: string;
  readonly circuitPrivacy: boolean;
  readonly request: string;
  readonly out: string;
  readonly json?: boolean;
}

/** A client may hold several of a set's plans, so the flags say what this response may reveal. */
function checkConsent(fn: CircuitFunction, plan: Plan, flags: RespondFlags): void {
  const refusal = (what: string, remedy: string): PepsiError =>
    new PepsiError(
      'MISMATCHED_MESSAGE',
      `The request's plan ${what}. If that is meant, ${remedy}.`,
    );
  let stated: JsonObject | undefined;
  try {
    stated = runOptions(fn, functionOptions(flags));
  } catch {
    // Options that the function refuses, or that are missing, are not the plan's either.
  }
  if (!isDeepStrictEqual(stated, plan.options)) {
    throw refusal(
      `has the options ${JSON.stringify(plan.options)}`,
      'give them as you did to publish',
    );
  }
  if (flags.circuitPrivacy && plan.circuitPrivacyBits === 0) {
    throw refusal('has no circuit privacy', 'add --no-circuit-privacy');
  }
}

/** The first of the two rounds of a set behind an oblivious PRF. */
async function evaluate(
  server: Party,
  key: OprfKey | undefined,
  request: Uint8Array,
  flags: RespondFlags,
): Promise<void> {
  const { plan } = server;
  const response = await aboutFile(flags.request, () => {
    if (!key || key.publicKey !== oprfKeyOf(plan)) {
      const message = "The request's plan is not for the set's OPRF key. Publish a new plan.";
      throw new PepsiError('MISMATCHED_MESSAGE', message);
    }
    return evaluateIds(server, key, request);
  });
  await writeWhole(flags.out, response);
  const evaluated = countBlindedIds(plan, request.length);
  console.log(
    flags.json
      ? JSON.stringify({
          path: flags.out,
          function: plan.function,
          evaluated,
          stats: planStats(plan),
        })
      : `Wrote ${flags.out} (${formatBytes(response.length)}), which evaluates ` +
          `${counted(evaluated, 'id')}. The client's query comes next.`,
  );
}

async function respond(path: string, flags: RespondFlags): Promise<void> {
  await checkOutputs({ response: flags.out });
  const request = await readWhole(flags.request);
  const kind = kindOf(request) === 'request to evaluate' ? 'request to evaluate' : 'request';
  const fingerprint = await aboutFile(flags.request, () => fingerprintIn(kind, request));
  const kept = keptPlanPath(path, flags, fingerprint);
  const { set } = await openSet(path, { memoryBytes: flags.setMemory });
  const [fn, backends] = [await loadFunction(flags.function), await loadFollowers(flags.backend)];
  const published = await aboutFile(flags.request, () => readKeptPlan(kept));
  const { plan, backend } = await aboutFile(kept, () => adopt(published, backends, fn));
  checkConsent(fn, plan, flags);
  checkServable(backend, flags);
  if (kind === 'request to evaluate') {
    return evaluate(
      { plan, publishedPlan: published },
      await keyFor(path, set, flags),
      request,
      flags,
    );
  }

  const onResult = await resultKeeper([fn], flags);
  const server = await createServer({
    backend,
    function: fn,
    set,
    plan: published,
    allowInsecureBackend: flags.allowInsecureBackend,
    onWarning: warnOnStderr,
    ...resourcesForOne(flags),
  });
  try {
    const [response, serverSeconds] = await timed(() =>
      withProgressBar('Matching', (onProgress) =>
        aboutFile(flags.request, () => server.respond(request, { onProgress, onResult })),
      ),
    );
    await writeWhole(flags.out, response);
    const { kernel } = await backend.status('server');
    const stats = { serverSeconds, ...planStats(plan), kernel };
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
    .description('by files, step 3 (server): answer a request to a published plan')
    .argument('<set>', 'a set from pepsi prepare')
    .requiredOption('--request <request>', "the client's request", once)
    .requiredOption(
      '--out <response>',
      'where to write the response, to send to the client',
      outputPath,
    )
    .option('--json', 'print one JSON object');
  addServerOptions(addKeptPlansOption(addAllowedFunction(command)));
  command.option('--no-circuit-privacy', 'answer even under a plan that was published without it');
  addServerResultsOption(command);
  return addOprfKeyOption(addSetMemoryOption(addResourceOptions(command))).action(respond);
}
