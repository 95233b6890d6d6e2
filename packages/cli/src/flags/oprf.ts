import { Option, type Command } from 'commander';
import { once, positiveCount } from './parsers.js';

/** Where the key of a set behind the oblivious PRF is. */
export interface OprfKeyFlags {
  readonly oprfKey?: string;
}

/** What the commands take that evaluate a set's own ids. */
export interface OprfWorkFlags extends OprfKeyFlags {
  readonly threads?: number;
}

/** What the commands take that blind a client's ids. */
export interface OprfClientFlags {
  readonly oprfPadding: boolean;
}

function add(command: Command, option: Option): Command {
  return command.addOption(option.helpGroup('Oblivious PRF:'));
}

/** Adds `--oprf` and `--no-oprf`. */
export function addOprfChoice(command: Command): Command {
  const description = 'put the ids behind an oblivious PRF and seal the labels, for strangers';
  add(command, new Option('--oprf', description));
  return add(command, new Option('--no-oprf', 'replace a set that was behind one by a plain set'));
}

/** Adds the {@link OprfKeyFlags}. */
export function addOprfKeyOption(command: Command): Command {
  const description = "the set's secret key (default: SET.oprf-key)";
  return add(command, new Option('--oprf-key <file>', description).argParser(once));
}

/** Adds the {@link OprfWorkFlags}. */
export function addOprfWorkOptions(command: Command): Command {
  const threads = new Option(
    '--threads <count>',
    'threads that evaluate ids (default: all cores, or what fits)',
  );
  return add(addOprfKeyOption(command), threads.argParser(positiveCount));
}

/** Adds the {@link OprfClientFlags}. */
export function addOprfClientOptions(command: Command): Command {
  const description = 'have only your own ids evaluated, which shows the server their number';
  return add(command, new Option('--no-oprf-padding', description));
}
