import { Option, type Command } from 'commander';
import type { Executor, ServerOptions } from 'pepsi-psi/core';
import { defaultBudget, inline } from '#core';
import { formatBytes } from '../output/format.js';
import { byteSize, positiveCount } from './parsers.js';

/** The cores and memory that a server may use. */
export interface ResourceFlags {
  readonly threads?: number;
  readonly tableMemory?: number;
  readonly cache?: number;
  readonly setMemory?: number;
}

const HEADING = 'Resources:';

/** A budget whose default is `bytes`, unless a container has too little memory for that. */
function budgetOption(flags: string, description: string, bytes: number): Option {
  const fitting = defaultBudget(bytes);
  return new Option(flags, description)
    .argParser(byteSize)
    .default(fitting, formatBytes(fitting).replace(' ', ''))
    .helpGroup(HEADING);
}

/** Adds `--threads` and `--table-memory`. */
export function addResourceOptions(command: Command): Command {
  return command
    .optionsGroup(HEADING)
    .option('--threads <count>', 'worker threads (default: all cores, or what fits)', positiveCount)
    .option('--table-memory <size>', 'memory for the hashed set (default: up to 1074MB)', byteSize);
}

/** Adds `--cache`, for a command that answers many queries. */
export function addCacheOption(command: Command, defaultBytes: number): Command {
  const description = 'memory that makes later queries cheaper';
  return command.addOption(budgetOption('--cache <size>', description, defaultBytes));
}

/** The columns of a stored set stay in its file if they would take more than this. */
const DEFAULT_SET_BYTES = 2 ** 28;

/** Adds `--set-memory`, for a command that serves a stored set. */
export function addSetMemoryOption(command: Command): Command {
  const description = 'memory for the set; what does not fit stays in the file';
  return command.addOption(budgetOption('--set-memory <size>', description, DEFAULT_SET_BYTES));
}

/** The server's `memory` that the flags give. */
export function memoryOf(flags: ResourceFlags): ServerOptions['memory'] {
  return { cacheBytes: flags.cache, tableBytes: flags.tableMemory };
}

/** Work that is estimated to take less than this is done before threads would have paid for their start. */
const THREADS_PAY_SECONDS = 1;

/** The part of a server's options that the flags give, for a command that answers one request. */
export function resourcesForOne(flags: ResourceFlags): Pick<ServerOptions, 'executor' | 'memory'> {
  const executor: Executor = {
    name: 'threads',
    async open(job) {
      const { serverSeconds, preparationSeconds } = job.protocol.plan.estimate;
      const isSmall = serverSeconds + preparationSeconds < THREADS_PAY_SECONDS;
      if (isSmall && flags.threads === undefined) return inline.open(job);
      const { threads } = await import('pepsi-psi/threads');
      return threads({ count: flags.threads }).open(job);
    },
  };
  return { executor, memory: memoryOf(flags) };
}
