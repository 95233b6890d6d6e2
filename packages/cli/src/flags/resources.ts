import { Option, type Command } from 'commander';
import type { ServerOptions } from 'pepsi-psi/core';
import { threads } from 'pepsi-psi/threads';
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

/** Adds `--threads` and `--table-memory`. */
export function addResourceOptions(command: Command): Command {
  return command
    .optionsGroup(HEADING)
    .option('--threads <count>', 'worker threads (default: all cores)', positiveCount)
    .option('--table-memory <size>', 'memory for the hashed set (default: 537MB)', byteSize);
}

/** Adds `--cache`, for a command that answers many queries. */
export function addCacheOption(command: Command, defaultBytes: number): Command {
  const option = new Option('--cache <size>', 'memory that makes later queries cheaper');
  option.argParser(byteSize).default(defaultBytes, formatBytes(defaultBytes).replace(' ', ''));
  return command.addOption(option.helpGroup(HEADING));
}

/** The columns of a stored set stay in its file if they would take more than this. */
const DEFAULT_SET_BYTES = 2 ** 28;

/** Adds `--set-memory`, for a command that serves a stored set. */
export function addSetMemoryOption(command: Command): Command {
  const description = 'memory for the set; what does not fit stays in the file';
  const option = new Option('--set-memory <size>', description).argParser(byteSize);
  return command.addOption(option.default(DEFAULT_SET_BYTES, '268MB').helpGroup(HEADING));
}

/** The part of a server's options that the flags give. */
export function resourceOptions(flags: ResourceFlags): Pick<ServerOptions, 'executor' | 'memory'> {
  return {
    executor: threads({ count: flags.threads }),
    memory: { cacheBytes: flags.cache, tableBytes: flags.tableMemory },
  };
}
