import { Option, type Command } from 'commander';
import { PepsiError, type CircuitFunction, type JsonObject } from 'pepsi-psi/core';
import { FUNCTION_NAMES, traitsOf } from '../catalog/functions.js';
import type { ClientTable } from '../tables/client.js';
import { assignment, positiveCount, positiveNumber } from './parsers.js';

/** A function's public options, which the server fixes. */
export interface FunctionOptionFlags {
  readonly atLeast?: number;
  readonly minMatches?: number;
  readonly maxGroups?: number;
  readonly epsilon?: number;
  readonly bound?: string;
  readonly option?: JsonObject;
}

/** The client's private input. */
export interface FunctionInputFlags {
  readonly k?: number;
  readonly input?: JsonObject;
}

const HEADING = 'The function:';

/** Adds `--function`. */
export function addFunctionChoice(command: Command): Command {
  const description = `${FUNCTION_NAMES.join(', ')}, or the path of a module`;
  return command.addOption(
    new Option('--function <name>', description).default('intersection').helpGroup(HEADING),
  );
}

/** Adds the {@link FunctionOptionFlags}. */
export function addFunctionOptions(command: Command): Command {
  return command
    .optionsGroup(HEADING)
    .option(
      '--at-least <count>',
      'threshold: how many must match (by default the server takes 1)',
      positiveCount,
    )
    .option(
      '--min-matches <count>',
      'sum, statistics, grouped-sum: no result with fewer matches',
      positiveCount,
    )
    .option(
      '--max-groups <count>',
      'grouped-sum: the most groups in a query (by default the server takes 4)',
      positiveCount,
    )
    .option(
      '--epsilon <number>',
      'dp-cardinality, dp-sum: privacy spent by a query',
      positiveNumber,
    )
    .option('--bound <number>', 'dp-sum: the largest size of any one value')
    .option('--option <key=value>', 'an option of your own function; repeatable', assignment);
}

/** Adds the {@link FunctionInputFlags}. */
export function addFunctionInput(command: Command): Command {
  return command
    .optionsGroup(HEADING)
    .option('--k <rank>', 'kth-match: which match, from 1', positiveCount)
    .option('--input <key=value>', 'a private input of your own function; repeatable', assignment);
}

/** The options that the flags give. The function refuses any that it does not know. */
export function functionOptions({
  atLeast,
  minMatches,
  maxGroups,
  epsilon,
  bound,
  option,
}: FunctionOptionFlags): JsonObject {
  return { ...option, ...withoutUndefined({ atLeast, minMatches, maxGroups, epsilon, bound }) };
}

/** The input that the flags and the client's columns give, if they give any. */
export function functionInput(
  fn: CircuitFunction,
  { k, input }: FunctionInputFlags,
  { values, groups }: Pick<ClientTable, 'values' | 'groups'> = {},
): object | undefined {
  const given = { ...input, ...withoutUndefined({ k, values, groups }) };
  const needed = traitsOf(fn).input;
  if (needed && !(needed in given)) {
    const flag = { k: '--k', values: '--client-value', groups: '--group' }[needed];
    throw new PepsiError('INVALID_OPTION', `${fn.name} needs ${flag}.`);
  }
  if (groups !== undefined) {
    if (Object.keys(given).length === 1) return groups;
    throw new PepsiError('INVALID_OPTION', '--group excludes --client-value, --k and --input.');
  }
  return Object.keys(given).length > 0 ? given : undefined;
}

function withoutUndefined<T extends object>(object: T): Partial<T> {
  return Object.fromEntries(
    Object.entries(object).filter(([, value]) => value !== undefined),
  ) as Partial<T>;
}
