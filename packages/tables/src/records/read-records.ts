import { PepsiError } from 'pepsi-psi/core';
import { createIdFormat } from 'pepsi-psi/ids';
import { counted, DATE_ORDERS, isEitherKey, learnedAnnotations, loadParts } from '#ids';
import { openTables } from '../open.js';
import { checkOptions, isTexts, ofType, oneOf, TABLE_OPTIONS, upTo } from '../options.js';
import { emitWarning, Tally } from '../problems.js';
import { IdReader } from './id-reader.js';
import { learnMarks, recordMaker } from './record-maker.js';
import type { FileRead, Reading, RecordOptions, TableRecord } from './types.js';
import { MAX_DECIMALS, ValueReader } from './value-reader.js';

const RECORD_OPTIONS = {
  ...TABLE_OPTIONS,
  key: isTexts,
  labels: isTexts,
  values: isTexts,
  idFormat: ofType('object'),
  region: ofType('string'),
  dateOrder: oneOf(DATE_ORDERS),
  skipInvalid: ofType('boolean'),
  skipPlaceholders: ofType('boolean'),
  skipIds: isTexts,
  decimal: oneOf(['point', 'comma']),
  round: upTo(MAX_DECIMALS),
  missing: oneOf(['skip', 'zero']),
  wholeRows: ofType('boolean'),
  onSkip: ofType('function'),
};

/** What spreadsheets write in the first cell of a row of sums. */
const TOTAL = /^\s*((grand )?totals?|sum|summe|gesamt):?\s*$/i;

/**
 * Streams the records of a file, of a folder of parts, or of standard input for `-`, in order.
 *
 * @example
 * ```ts
 * import { ServerSetBuilder } from 'pepsi-psi/core';
 * import { createIdFormat } from 'pepsi-psi/ids';
 * import { readRecords } from 'pepsi-psi/tables';
 *
 * const idFormat = createIdFormat({ normalize: 'email' });
 * const builder = new ServerSetBuilder(idFormat);
 * await readRecords('customers.csv', { key: ['email'], values: ['spent'], idFormat }, (record) => {
 *   builder.add({ id: record.id, value: record.values[0] }, record.line);
 * });
 * console.log(builder.size); // 3
 * ```
 * @throws {@link PepsiError} `INVALID_INPUT`, naming the file, the line and the column;
 *   `INVALID_OPTION`, `LIMIT_EXCEEDED`, or `UNSUPPORTED` for an unknown rule.
 */
export async function readRecords(
  path: string,
  options: RecordOptions,
  visit: (record: TableRecord) => void,
): Promise<Reading> {
  checkOptions(options, RECORD_OPTIONS, 'readRecords');
  const { key: keys = [], labels = [], values = [], onWarning: warn = emitWarning } = options;
  const { idFormat = createIdFormat({ keyColumns: keys.length || 1 }) } = options;
  const parts = await loadParts(idFormat, options);
  if ((keys.length || 1) !== parts.readers.length) {
    throw new PepsiError(
      'INVALID_OPTION',
      `${path}: The set's ids are made of ${counted(parts.readers.length, 'column')}. ` +
        `Name as many with ${isEitherKey(idFormat) ? '--either-key' : '--key'}, in the same order.`,
    );
  }
  const skipped = {
    'empty id': new Tally(),
    'invalid id': new Tally(),
    placeholder: new Tally(),
    'missing value': new Tally(),
  };
  const ids = new IdReader(idFormat, parts, options);
  const readers = { options, ids, skipped, values: values.map(() => new ValueReader(options)) };
  const uses = new Set<string>([
    ...parts.uses,
    ...(values.length > 0 ? ['decimal', 'round', 'missing'] : []),
  ]);
  const files: FileRead[] = [];
  let records = 0;

  const wanted = {
    keys,
    others: [...labels, ...values],
    numbers: values,
    digestLengths: parts.digestLengths,
    whole: options.wholeRows,
  };
  for await (const table of openTables(path, options, wanted)) {
    const { file, format, delimiter, names: columns } = table;
    const recordOf = recordMaker(table, readers);
    let last: TableRecord | undefined;
    for await (const rows of table.rows) {
      learnMarks(table, readers.values, rows);
      for (const row of rows) {
        const record = recordOf(row);
        if (record === undefined) continue;
        records++;
        visit((last = record));
      }
    }
    if (last !== undefined && last.cells.length > 1 && TOTAL.test(last.cells[0])) {
      warn(`${file}: line ${last.line} is read as an item, though it looks like a row of totals.`);
    }
    files.push({ file, format, delimiter, columns, key: table.keys.map(({ index }) => index) });
    for (const name of table.uses) uses.add(name);
  }

  const tallies = Object.entries(skipped);
  for (const [reason, tally] of tallies) {
    const article = /^[aeiou]/.test(reason) ? 'an' : 'a';
    tally.report(path, warn, (rows) => `skipped ${rows} with ${article} ${reason}`);
  }
  ids.report(path, warn);
  if (records === 0) warn(`${path}: there are no ids in it.`);
  return {
    files,
    records,
    skipped: Object.fromEntries(
      tallies.map(([reason, { count }]) => [reason, count]),
    ) as Reading['skipped'],
    shapes: ids.census.map(({ shape }) => shape),
    uses,
    hasNationalNumbers: parts.hasNationalNumbers,
    learned: (withShape) => learnedAnnotations(idFormat, parts, withShape ? ids.census : []),
  };
}
