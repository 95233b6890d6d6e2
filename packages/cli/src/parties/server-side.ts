import type { Command } from 'commander';
import type { HeBackend } from 'pepsi-psi/backend';
import { PepsiError } from 'pepsi-psi/core';
import { loadBackend, warnIfInsecure } from '../catalog/backends.js';
import { FUNCTION_NAMES } from '../catalog/functions.js';
import { addFunctionOptions, type FunctionOptionFlags } from '../flags/function.js';
import { positiveCount } from '../flags/parsers.js';
import { addBackendChoice, addPlanningOptions, type PlanningFlags } from '../flags/planning.js';

/** What every command of the server's side takes. */
export interface ServerFlags extends FunctionOptionFlags {
  readonly backend?: string;
  readonly allowInsecureBackend?: boolean;
}

/** What a command takes that makes plans for a stored set. */
export interface PlanningServerFlags extends ServerFlags, PlanningFlags {
  readonly serverSize: number;
}

/** Adds the {@link ServerFlags}. */
export function addServerOptions(command: Command): Command {
  return addBackendChoice(addFunctionOptions(command))
    .optionsGroup('Planning:')
    .option('--allow-insecure-backend', 'serve even the mock, which exposes both sets');
}

/** Adds the {@link PlanningServerFlags}. */
export function addPlanningServerOptions(command: Command): Command {
  return addPlanningOptions(addServerOptions(command)).option(
    '--server-size <count>',
    'least bound on the size of the set',
    positiveCount,
    1024,
  );
}

/** Adds `--function` with no default: what a client learns is never left to one. */
export function addAllowedFunction(command: Command): Command {
  const names = `${FUNCTION_NAMES.join(', ')}, or the path of a module`;
  return command.requiredOption('--function <name>', `what the client may learn: ${names}`);
}

/** Refuses a backend that is not secure, unless a second flag allows it. */
export function checkServable(backend: HeBackend, flags: ServerFlags): void {
  if (!warnIfInsecure(backend) || flags.allowInsecureBackend) return;
  throw new PepsiError(
    'UNSAFE_PARAMETERS',
    `To serve the ${backend.name} backend in a test, add --allow-insecure-backend.`,
  );
}

/** The backend that the flags name, if it may be served. */
export async function loadServerBackend(flags: ServerFlags): Promise<HeBackend> {
  const backend = await loadBackend(flags.backend, 'server');
  checkServable(backend, flags);
  return backend;
}
