import type { Command } from 'commander';
import type { ServerOptions } from 'pepsi-psi/core';
import { threads } from 'pepsi-psi/threads';
import { byteSize, positiveCount } from './parsers.js';

/** The cores and memory that a server may use. */
export interface ResourceFlags {
  readonly threads?: number;
  readonly tableMemory?: number;
  readonly cache?: number;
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
  return command
    .optionsGroup(HEADING)
    .option('--cache <size>', 'memory that makes later queries cheaper', byteSize, defaultBytes);
}

/** The part of a server's options that the flags give. */
export function resourceOptions(flags: ResourceFlags): Pick<ServerOptions, 'executor' | 'memory'> {
  return {
    executor: threads({ count: flags.threads }),
    memory: { cacheBytes: flags.cache, tableBytes: flags.tableMemory },
  };
}
