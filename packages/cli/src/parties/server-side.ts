import type { Command } from 'commander';
import type { HeBackend } from 'pepsi-psi/backend';
import { createServer, PepsiError, type Server, type ServerOptions } from 'pepsi-psi/core';
import { openSet } from 'pepsi-psi/store';
import { loadBackend } from '../catalog/backends.js';
import { FUNCTION_NAMES, loadFunction } from '../catalog/functions.js';
import {
  addFunctionOptions,
  functionOptions,
  type FunctionOptionFlags,
} from '../flags/function.js';
import { positiveCount } from '../flags/parsers.js';
import * as planning from '../flags/planning.js';
import { DEFAULT_SET_BYTES, type ResourceFlags } from '../flags/resources.js';
import { warnOnStderr } from '../tables/problems.js';

/** What every command of the server's side takes. */
export interface ServerFlags extends planning.PlanningFlags, FunctionOptionFlags {
  readonly serverSize: number;
  readonly allowInsecureBackend?: boolean;
}

/** The flags that define the one plan of an exchange by files. */
export interface ExchangeFlags extends ServerFlags {
  readonly function: string;
  readonly clientSize: number;
}

/** Adds the {@link ServerFlags}. */
export function addServerOptions(command: Command): Command {
  planning.addPlanningOptions(planning.addBackendChoice(addFunctionOptions(command)));
  return command
    .option('--server-size <count>', 'least bound on the size of the set', positiveCount, 1024)
    .option('--allow-insecure-backend', 'serve even the mock, which exposes both sets');
}

/** Adds the {@link ExchangeFlags}. */
export function addExchangeOptions(command: Command): Command {
  const names = `${FUNCTION_NAMES.join(', ')}, or the path of a module`;
  command.requiredOption('--function <name>', `what the client may learn: ${names}`);
  addServerOptions(command);
  return command.option('--client-size <count>', 'most ids in a request', positiveCount, 1024);
}

/** The backend that the flags name. One that is not secure takes a second flag. */
export async function loadServerBackend(flags: ServerFlags): Promise<HeBackend> {
  const backend = await loadBackend(flags.backend);
  if (warnIfInsecure(backend) && !flags.allowInsecureBackend) {
    throw new PepsiError(
      'UNSAFE_PARAMETERS',
      `To serve the ${backend.name} backend in a test, add --allow-insecure-backend.`,
    );
  }
  return backend;
}

/** Warns of a backend below 128 bits, and tells whether it is one. */
export function warnIfInsecure({ name, securityBits }: HeBackend): boolean {
  if (securityBits >= 128) return false;
  const flaw = securityBits > 0 ? `has only ${securityBits} bits of security` : 'is NOT encryption';
  warnOnStderr(`the ${name} backend ${flaw}.`);
  return true;
}

/**
 * A server under the plan that the set's formats, the flags and the seed define, and that `serve`
 * would offer too. No part of it comes from a file that the other party could have touched.
 *
 * @param storedSeed - Asked for unless a seed is pinned.
 */
export async function openExchange(
  path: string,
  flags: ExchangeFlags & Pick<ResourceFlags, 'setMemory'>,
  storedSeed: () => Promise<string>,
  resources: Pick<ServerOptions, 'executor' | 'memory'>,
): Promise<Server<unknown>> {
  const [backend, fn] = [await loadServerBackend(flags), await loadFunction(flags.function)];
  const { set } = await openSet(path, { memoryBytes: flags.setMemory ?? DEFAULT_SET_BYTES });
  const { pins, ...choices } = planning.planningOptions(flags);
  return createServer<unknown>({
    ...{ ...choices, ...resources, backend, set },
    function: fn,
    options: functionOptions(flags),
    clientSize: flags.clientSize,
    serverSize: set.size <= flags.serverSize ? flags.serverSize : undefined,
    pins: { ...pins, seed: pins?.seed ?? (await storedSeed()) },
    allowInsecureBackend: flags.allowInsecureBackend,
  });
}
