import { PepsiError, type DuplicatePolicy, type IdKind } from 'pepsi-psi/core';
import type { IdFormat, NormalizerName } from 'pepsi-psi/ids';
import type { Reading, RecordOptions } from 'pepsi-psi/tables';
import { isEitherKey } from '#ids';
import { flagOf } from '../output/flag-names.js';
import type { Warn } from '../output/warn.js';

/** The flags that mean something for some files only. */
const OPTIONAL = [
  'header',
  'quotes',
  'encoding',
  'delimiter',
  'skipLines',
  'sheet',
  'hiddenRows',
  'dateOrder',
  'decimal',
  'round',
  'missing',
] as const;

/** Those that have a twin for the client's file alone. */
const TWINS = [
  'format',
  'header',
  'encoding',
  'delimiter',
  'decimal',
  'dateOrder',
  'skipLines',
  'sheet',
] as const;

type Passed = (typeof OPTIONAL)[number] | 'format' | 'maxExpanded' | 'key';

/** How a file is written, and which of its rows to skip. */
export interface FileFlags extends Pick<
  RecordOptions,
  Passed | 'skipInvalid' | 'skipPlaceholders'
> {
  /** In place of `key`, the two columns of which either may match. */
  readonly eitherKey?: readonly string[];
  readonly skipId?: readonly string[];
  readonly duplicates?: DuplicatePolicy;
}

/** What `addServerTableOptions` gives. */
export interface ServerTableFlags extends FileFlags {
  readonly label?: readonly string[];
  readonly value?: readonly string[];
  readonly ids?: IdKind;
  /** One for all the key's columns, or one for each. */
  readonly normalize?: readonly NormalizerName[];
  readonly region?: string;
  readonly labelBytes?: number;
  /** Whether the set publishes the shape of its ids. Default: true. */
  readonly shape?: boolean;
}

type Twins = {
  readonly [
    Name in (typeof TWINS)[number] | 'key' as `client${Capitalize<Name>}`
  ]?: FileFlags[Name];
};

/** What `addClientTableOptions` gives. A `client` flag outranks the one without the prefix. */
export interface ClientTableFlags extends FileFlags, Twins {
  /** The other file of a command that reads two. */
  readonly server?: string;
  readonly clientValue?: string;
  readonly clientRegion?: string;
  readonly group?: string;
}

/** The reader's options for the flags. */
export function recordOptions(flags: FileFlags, warn: Warn): RecordOptions {
  const { format, maxExpanded, skipInvalid, skipPlaceholders, skipId: skipIds } = flags;
  const key = flags.eitherKey ?? flags.key;
  const optional = Object.fromEntries(OPTIONAL.map((name) => [name, flags[name]]));
  const skips = { skipInvalid, skipPlaceholders, skipIds };
  return { ...optional, ...skips, key, format, maxExpanded, onWarning: warn };
}

/**
 * Refuses flags that take a set to match otherwise than it does: on both columns, or on either.
 *
 * @throws {@link PepsiError} `INVALID_OPTION`.
 */
export function checkMatching({ eitherKey }: FileFlags, format: IdFormat): void {
  if (isEitherKey(format) === (eitherKey !== undefined)) return;
  throw new PepsiError(
    'INVALID_OPTION',
    eitherKey
      ? 'The set was not prepared with --either-key. Name your column with --key.'
      : 'The set matches on either of two keys. Name your two columns with --either-key, in the ' +
          `set's order. Their normalizers are ${format.annotations.normalize}.`,
  );
}

/** What one file's flags say that need not be true of another. */
export const BORROWED: readonly string[] = ['key', 'format', 'delimiter', 'header'];

const twinOf = (name: string): keyof Twins =>
  `client${name[0].toUpperCase()}${name.slice(1)}` as keyof Twins;

/** The reader's options for the client's file. */
export function clientOptions(flags: ClientTableFlags, warn: Warn): RecordOptions {
  const own = [...TWINS, 'key'].filter((name) => flags[twinOf(name)] !== undefined);
  const borrowed = flags.server === undefined ? ['key'] : BORROWED;
  return {
    ...recordOptions(flags, warn),
    ...Object.fromEntries(own.map((name) => [name, flags[twinOf(name)]])),
    region: flags.clientRegion,
    borrowed: borrowed.filter((name) => !own.includes(name)),
  };
}

/** Warns of each flag that meant nothing for any of the files that it was given for. */
export function warnOfUnused(flags: FileFlags, readings: readonly Reading[], warn: Warn): void {
  for (const name of OPTIONAL) {
    const value = flags[name];
    // Quotation marks count unless a flag says otherwise.
    if (value === undefined || (name === 'quotes' && value)) continue;
    if (readings.some(({ uses }) => uses.has(name))) continue;
    warn(`${flagOf(name, value)} has no effect on what is read here.`);
  }
}

/** As {@link warnOfUnused}, for the flags of the client's file alone. */
export function warnOfUnusedTwins(flags: ClientTableFlags, { uses }: Reading, warn: Warn): void {
  for (const name of [...TWINS, 'region']) {
    const value = flags[twinOf(name)];
    if (value === undefined || name === 'format' || uses.has(name)) continue;
    warn(`${flagOf(twinOf(name), value)} has no effect on what is read here.`);
  }
}
