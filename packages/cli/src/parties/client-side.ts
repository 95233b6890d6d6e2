import { isDeepStrictEqual } from 'node:util';
import { Option, type Command } from 'commander';
import type { HeBackend } from 'pepsi-psi/backend';
import {
  createClient,
  PepsiError,
  readPlanHeading,
  type CircuitFunction,
  type Client,
  type JsonObject,
  type Plan,
} from 'pepsi-psi/core';
import { runOptions } from '#core';
import { loadFollowers, warnIfInsecure } from '../catalog/backends.js';
import { FUNCTION_NAMES, loadFunction } from '../catalog/functions.js';
import * as functionFlags from '../flags/function.js';
import { once, positiveCount } from '../flags/parsers.js';
import { addBackendChoice } from '../flags/planning.js';
import { addClientTableOptions } from '../flags/tables.js';
import { quote } from '../output/format.js';
import { warnOnStderr } from '../output/warn.js';
import { readClientSet, type ClientTable } from '../tables/client.js';
import type { ClientTableFlags } from '../tables/flags.js';

/** What the commands that make a request take. */
export interface ClientFlags
  extends ClientTableFlags, functionFlags.FunctionOptionFlags, functionFlags.FunctionInputFlags {
  readonly client: string;
  readonly backend?: string;
  readonly minFailureBits?: number;
}

/** Adds the {@link ClientFlags}. */
export function addClientOptions(command: Command): Command {
  command.requiredOption('--client <file>', 'your table, list of ids or folder of parts', once);
  functionFlags.addFunctionInput(functionFlags.addFunctionOptions(command));
  return addBackendChoice(addClientTableOptions(command)).addOption(
    new Option('--min-failure-bits <bits>', 'refuse a plan that fails more often (default: 40)')
      .argParser(positiveCount)
      .helpGroup('Planning:'),
  );
}

/** Adds `--function`, for a command that has a plan to take it from. */
export function addPlannedFunction(command: Command): Command {
  return command.option('--function <name>', "a name or a module's path (default: the plan's)");
}

/** The backends that may follow a plan. One that is not secure is among them only if it was named. */
export async function loadClientBackends(name?: string): Promise<HeBackend[]> {
  const backends = await loadFollowers(name);
  backends.forEach(warnIfInsecure);
  return backends;
}

/** A client for a plan from a file. Of the functions that it may name, only a built-in is loaded. */
export async function clientFor(
  plan: Uint8Array,
  flags: Pick<ClientFlags, 'backend' | 'minFailureBits'> & { readonly function?: string },
): Promise<{ client: Client; fn: CircuitFunction }> {
  const heading = await readPlanHeading(plan);
  if (flags.function === undefined && !FUNCTION_NAMES.includes(heading.function)) {
    const message = `The plan is for ${quote(heading.function)}. Give its module as --function.`;
    throw new PepsiError('INVALID_OPTION', message);
  }
  const fn = await loadFunction(flags.function ?? heading.function);
  const client = await createClient({
    backend: await loadClientBackends(flags.backend),
    function: fn,
    plan,
    minFailureBits: flags.minFailureBits,
    allowInsecureBackend: flags.backend !== undefined,
  });
  return { client, fn };
}

/** Reads what the client asks, in the spelling of the server's plan. */
export async function readQuestion(
  fn: CircuitFunction,
  plan: Plan,
  flags: ClientFlags,
): Promise<ClientTable & { readonly input?: object }> {
  checkAgreement(fn, plan, flags);
  const table = await readClientSet(flags.client, flags, plan, warnOnStderr);
  return { ...table, input: functionFlags.functionInput(fn, flags, table) };
}

/** The server fixes the options. On this side, a flag states what the user takes them to be. */
function checkAgreement(fn: CircuitFunction, plan: Plan, flags: ClientFlags): void {
  const expected = functionFlags.functionOptions(flags);
  if (Object.keys(expected).length === 0) return;
  const fixed = plan.options as JsonObject;
  if (isDeepStrictEqual(runOptions(fn, { ...fixed, ...expected }), fixed)) return;
  throw new PepsiError(
    'INVALID_OPTION',
    `The server fixes the options of ${fn.name} as ${JSON.stringify(fixed)}, and you asked for ` +
      `${JSON.stringify(expected)}.`,
  );
}

/** Says what a result answers, where the server had a part in the question. */
export function noteOptions({ function: name, options }: Plan): void {
  if (Object.keys(options as object).length === 0) return;
  console.error(`The server's options for ${name}: ${JSON.stringify(options)}`);
}
