import { InvalidArgumentError, Option, type Command } from 'commander';
import type { FormatVersion, Goal, JsonObject, MatcherName, PlanChoices } from 'pepsi-psi/core';
import { MATCHERS } from '#core';
import { BACKEND_NAMES } from '../catalog/backends.js';
import { assignment, positiveCount, positiveNumber } from './parsers.js';

/** The choices that go into a plan. */
export interface PlanningFlags {
  readonly backend?: string;
  readonly circuitPrivacy: boolean;
  readonly insecureSkipCodewordCheck?: boolean;
  readonly failureBits?: number;
  readonly matcher?: MatcherName;
  readonly goal?: Goal;
  readonly linkSpeed?: number;
  readonly pin?: JsonObject;
}

const HEADING = 'Planning:';

/** Adds `--backend`. */
export function addBackendChoice(command: Command): Command {
  const description = `${BACKEND_NAMES.join(', ')}, or the path of a module (default: the fastest secure one that fits)`;
  return command.addOption(new Option('--backend <name>', description).helpGroup(HEADING));
}

/** Adds the {@link PlanningFlags} other than `--backend`. */
export function addPlanningOptions(command: Command): Command {
  const goals: Goal[] = ['time', 'bytes', 'balanced'];
  return command
    .optionsGroup(HEADING)
    .option('--no-circuit-privacy', 'smaller messages, but their noise may reveal the set')
    .option('--insecure-skip-codeword-check', 'let a client that cheats read the set')
    .option('--failure-bits <bits>', 'fail with probability 2^-bits (default: 40)', positiveCount)
    .addOption(
      new Option(
        '--matcher <name>',
        'how to compare ids (default: the better for the goal)',
      ).choices(MATCHERS),
    )
    .addOption(new Option('--goal <goal>', 'what to minimize (default: balanced)').choices(goals))
    .option(
      '--link-speed <mbit>',
      'megabits a second that balanced plans for (default: 10)',
      positiveNumber,
    )
    .option('--pin <key=value>', 'such as hammingWeight=4 or backend.scheme=bfv', assignment);
}

/** What `--format-version` gives. */
export interface FormatFlags {
  readonly formatVersion?: FormatVersion;
}

/** Adds `--format-version`, for a command whose plan goes to a client that cannot say what it reads. */
export function addFormatChoice(command: Command): Command {
  const description = '1 or 2 for an older client; see the compatibility page (default: 3)';
  const parse = (text: string): FormatVersion => {
    if (['1', '2', '3'].includes(text)) return Number(text) as FormatVersion;
    throw new InvalidArgumentError('Allowed choices are 1, 2, 3.');
  };
  return command.addOption(
    new Option('--format-version <version>', description).argParser(parse).helpGroup(HEADING),
  );
}

/** The part of a server's options that the flags give. */
export function planningOptions(
  flags: PlanningFlags,
): Omit<PlanChoices, 'backend' | 'function' | 'options' | 'clientSize' | 'formatVersion'> {
  const { circuitPrivacy, insecureSkipCodewordCheck, failureBits } = flags;
  const { matcher, goal, linkSpeed, pin: pins } = flags;
  return {
    circuitPrivacy,
    insecureSkipCodewordCheck,
    failureBits,
    matcher,
    goal,
    linkSpeed,
    pins,
  };
}
