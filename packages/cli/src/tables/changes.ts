import { PepsiError, type ServerSet } from 'pepsi-psi/core';
import type { ChangeSink } from 'pepsi-psi/store';
import { readRecords, type Reading } from 'pepsi-psi/tables';
import { givenColumns } from '#core';
import { formatFor } from '#ids';
import { foldName } from '#tables';
import { quote } from '../output/format.js';
import type { Warn } from '../output/warn.js';
import { BORROWED, checkMatching, recordOptions, warnOfUnused } from './flags.js';
import type { ServerTableFlags } from './flags.js';
import { labelColumnsOf } from './labels.js';
import { addItems } from './server.js';

/** Files of changes, and how to read them. The set itself says how ids are normalized. */
export interface ChangeFlags extends Omit<ServerTableFlags, 'ids' | 'normalize' | 'region'> {
  readonly add?: readonly string[];
  readonly remove?: readonly string[];
}

/** The file's column for each of the set's. Names outrank order, so that none can be swapped. */
function matchColumns(
  flag: 'value' | 'label',
  names: string[],
  given: readonly string[] | undefined,
): readonly string[] {
  if (given === undefined) return names;
  if (given.length === names.length) {
    const [own, theirs] = [names.map(foldName), given.map(foldName)];
    if (own.every((name) => theirs.includes(name))) return names;
    if (theirs.every((name, at) => name === own[at] || !own.includes(name))) return given;
  }
  throw new PepsiError(
    'INVALID_OPTION',
    names.length === 0
      ? `The set has no ${flag}s, so --${flag} does not apply.`
      : `Pass one --${flag} for each of the set's columns, in order: ${names.map(quote).join(', ')}.`,
  );
}

function labelColumns(set: ServerSet, given: readonly string[] | undefined): readonly string[] {
  const names = set.labels ? labelColumnsOf(set.annotations) : [];
  if (names) return matchColumns('label', names, given);
  if (given?.length === 1) return given;
  throw new PepsiError('INVALID_OPTION', 'The set has labels. Name their one column with --label.');
}

/** Streams the files of removals, then those of additions, into a set's changes. */
export async function applyChanges(
  sink: ChangeSink,
  flags: ChangeFlags,
  warn: Warn,
): Promise<void> {
  checkMatching(flags, sink.base);
  const { add = [], remove = [] } = flags;
  const common = { ...recordOptions(flags, warn), idFormat: formatFor('updating', sink.base) };
  const readings: Reading[] = [];
  for (const path of remove) {
    const options = { ...common, borrowed: add.length > 0 ? BORROWED : [] };
    readings.push(await readRecords(path, options, ({ id }) => sink.remove(id)));
  }
  for (const path of add) {
    const names = givenColumns(sink.base).map(({ name }) => name);
    const labels = labelColumns(sink.base, flags.label);
    const options = { ...common, labels, values: matchColumns('value', names, flags.value) };
    sink.from(path);
    readings.push(await addItems(path, options, names, sink, add.length > 1));
  }
  warnOfUnused(flags, readings, warn);
  if (add.length === 0 && (flags.label ?? flags.value)) {
    warn('--label and --value have no effect without --add.');
  }
}
