import { InvalidArgumentError, Option, type Command } from 'commander';
import { DUPLICATE_POLICIES, ID_KINDS } from '#core';
import { DATE_ORDERS, DEFAULT_REGION, HASHES, parseNormalizer, SPELLINGS } from '#ids';
import { FORMATS } from '#tables';
import { byteSize, count, once, repeated } from './parsers.js';

const upperCase = (value: string): string => value.toUpperCase();

function delimiter(value: string): string {
  if (value === 'tab' || value === '\\t') return '\t';
  if (/^[^"\r\n]$/u.test(value)) return value;
  throw new InvalidArgumentError('Expected one character, or "tab".');
}

function normalizers(value: string, earlier: string[] = []): string[] {
  const names = value.split(',');
  if (names.every(parseNormalizer)) return [...earlier, ...names];
  throw new InvalidArgumentError(
    `Allowed choices are ${SPELLINGS.join(', ')}. Most may end in +${HASHES.join(', +')}, and phone-digits must.`,
  );
}

function decimals(value: string): number {
  if (count(value) <= 18) return count(value);
  throw new InvalidArgumentError('Expected at most 18.');
}

const option = (flags: string, description: string): Option => new Option(flags, description);

/** The options that exist twice: for every file, and with a prefix for the client's alone. */
function dialectOptions(prefix: '' | 'client-'): Option[] {
  const twin = (name: string, value: string, description: string): Option =>
    option(
      `--${prefix}${name} <${value}>`,
      prefix ? `--${name} for the client's file` : description,
    );
  return [
    twin('format', 'kind', 'kind of file (default: detected)').choices(FORMATS),
    twin('encoding', 'name', 'text encoding, such as windows-1250 (default: detected)'),
    twin('delimiter', 'char', 'what separates cells (default: detected)').argParser(delimiter),
    twin('decimal', 'mark', 'decimal mark of values, if ambiguous').choices(['point', 'comma']),
    twin('date-order', 'order', 'day or month first, for --normalize date').choices(DATE_ORDERS),
    twin('skip-lines', 'count', 'lines to ignore at the top').argParser(count),
    twin('sheet', 'name', 'sheet of a workbook (default: the first)'),
  ];
}

/** Adds those that the command does not have yet, so that both parties' options can share it. */
function addMissing(command: Command, heading: string, options: readonly Option[]): Command {
  for (const added of options) {
    if (command.options.some(({ long }) => long === added.long)) continue;
    command.addOption(added.helpGroup(heading));
  }
  return command;
}

const COLUMNS = 'Columns and ids:';
const FILES = 'How files are written:';
const ROWS = 'Rows that need a decision:';

function addSharedOptions(command: Command): Command {
  addMissing(command, COLUMNS, [
    option('--key <column>', 'column of ids; repeat for a key of several').argParser(repeated),
    option('--either-key <column>', 'given twice: rows match on either column')
      .argParser(repeated)
      .conflicts('key'),
  ]);
  addMissing(command, FILES, [
    option('--header', 'the first row names the columns (default: detected)'),
    option('--no-header', 'tables have no header; name columns by number, from 1'),
    option('--no-quotes', 'quotation marks are ordinary characters'),
    ...dialectOptions(''),
    option('--max-expanded <size>', 'most that a compressed file may expand to').argParser(
      byteSize,
    ),
  ]);
  return addMissing(command, ROWS, [
    option('--skip-invalid', 'skip rows with an invalid id, and count them in a warning'),
    option('--skip-placeholders', 'skip ids that stand for none, such as NULL'),
    option('--skip-id <id>', 'skip this id, as the file writes it; repeatable').argParser(repeated),
    option('--hidden-rows <action>', 'for rows that a sheet hides').choices(['read', 'skip']),
    option('--missing <action>', 'for an empty or NULL value').choices(['skip', 'zero']),
    option('--round <decimals>', 'round values to so many decimals').argParser(decimals),
  ]);
}

function addDuplicatesOption(command: Command, policies = DUPLICATE_POLICIES): Command {
  return addMissing(command, ROWS, [
    option('--duplicates <policy>', 'what to do when repeats of an id conflict').choices(policies),
  ]);
}

function addDataOptions(command: Command): Command {
  return addMissing(addSharedOptions(command), COLUMNS, [
    option('--label <column>', "column of the server's labels; repeatable").argParser(repeated),
    option('--value <column>', "column of the server's numbers; repeatable").argParser(repeated),
  ]);
}

/** Adds the options for reading items into a set whose kind of ids is already fixed. */
export function addItemOptions(command: Command): Command {
  return addMissing(addDuplicatesOption(addDataOptions(command)), COLUMNS, [
    option('--label-bytes <count>', 'public length that labels are padded to').argParser(count),
  ]);
}

/** Adds the options that say what a file's rows and ids are, whoever reads it. */
export function addReadingOptions(command: Command): Command {
  const names = `${SPELLINGS.join(', ')}; or hashed, as email+sha256`;
  return addMissing(addDataOptions(command), COLUMNS, [
    option('--ids <kind>', 'text (the default), or uint32, which makes sums cheaper').choices(
      ID_KINDS,
    ),
    option('--normalize <name>', `how text ids are compared: ${names}`).argParser(normalizers),
    option(
      '--region <code>',
      `country of phone numbers without a + (default: ${DEFAULT_REGION})`,
    ).argParser(upperCase),
  ]);
}

/** Adds the options for the file that a set is first made from. */
export function addServerTableOptions(command: Command): Command {
  return addMissing(addReadingOptions(addItemOptions(command)), COLUMNS, [
    option('--no-shape', 'do not publish the shape of the ids, such as "addresses"'),
  ]);
}

/**
 * Adds the options that `readClientSet` takes. On a command with two files, call it after
 * {@link addServerTableOptions}: it then also adds options for the client's file alone.
 */
export function addClientTableOptions(command: Command): Command {
  const hasTwoFiles = command.options.some(({ long }) => long === '--label');
  addMissing(addSharedOptions(command), COLUMNS, [
    option('--client-key <column>', "column of the client's ids (default: --key)").argParser(
      repeated,
    ),
    option('--client-value <column>', "column of the client's numbers").argParser(once),
    option('--group <column>', "column of the client's groups").argParser(once),
    option(
      '--client-region <code>',
      "country of the client's phone numbers (default: the server's)",
    ).argParser(upperCase),
  ]);
  if (!hasTwoFiles) return addDuplicatesOption(command, ['refuse', 'first', 'last', 'add']);
  return addMissing(command, FILES, [
    option('--client-header', "the client's table has a header"),
    option('--no-client-header', "the client's table has no header"),
    ...dialectOptions('client-'),
  ]);
}
