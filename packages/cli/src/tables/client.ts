import { formatDecimal, parseDecimal, PepsiError, type Id } from 'pepsi-psi/core';
import type { IdFormat } from 'pepsi-psi/ids';
import { readRecords, type Reading, type TableRecord } from 'pepsi-psi/tables';
import { trim } from '#ids';
import { inputError } from '#tables';
import { quoteCell } from '../output/csv.js';
import type { Warn } from '../output/warn.js';
import { RowKeeper, type ClientRows } from './client-rows.js';
import { checkMatching, clientOptions, warnOfUnused, warnOfUnusedTwins } from './flags.js';
import type { ClientTableFlags } from './flags.js';

/** A client's file, read. */
export interface ClientTable {
  /** The normalized ids, in the file's order, with any repeats that `--duplicates` leaves. */
  readonly ids: Id[];
  /** An id as the file first has it, trimmed. Several columns are joined as in CSV. */
  readonly shown: (id: Id) => string;
  /** With `--client-value`, a number for each entry of `ids`. */
  readonly values?: string[];
  /** With `--group`, the group of each id. */
  readonly groups?: Map<Id, string>;
  /** All the file's rows, if they were asked for. */
  readonly rows?: ClientRows;
  readonly reading: Reading;
}

/** The most that any plan takes, and that a map can hold. */
const MAX_ROWS = 2 ** 24;

function plus(a: string, b: string): string {
  const terms = [a, b].map(parseDecimal);
  const most = Math.max(...terms.map(({ decimals }) => decimals));
  const [x, y] = terms.map(({ units, decimals }) => units * 10n ** BigInt(most - decimals));
  return formatDecimal(x + y, most);
}

/** What becomes of the value of an id that comes again, under each policy that says. */
const MERGES: Record<string, ((old: string, next: string) => string) | undefined> = {
  first: (old) => old,
  last: (_, next) => next,
  add: plus,
};

/** An id as it is shown. Where spaces are part of the id, trimming would show two ids as one. */
export function spellingOf({ id, written }: Pick<TableRecord, 'id' | 'written'>): string {
  if (written.length > 1) return written.map(trim).map(quoteCell).join();
  return id === written[0] ? id : trim(written[0]);
}

function addToGroup(groups: Map<Id, string>, record: TableRecord): void {
  const group = trim(record.labels[0]).normalize();
  if ((groups.get(record.id) ?? group) !== group) {
    throw inputError(record, 'The same id is in another --group further up.');
  }
  groups.set(record.id, group);
}

/**
 * Reads the client's file, and normalizes its ids as the server did its own.
 *
 * @param format - The server's id kind and annotations.
 * @throws {@link PepsiError} `INVALID_INPUT`, `INVALID_OPTION`, `LIMIT_EXCEEDED` or `UNSUPPORTED`.
 */
export async function readClientSet(
  path: string,
  flags: ClientTableFlags & { readonly rows?: string; readonly keepRows?: boolean },
  format: IdFormat,
  warn: Warn,
): Promise<ClientTable> {
  checkMatching(flags, format);
  const { clientValue, group, duplicates = '' } = flags;
  const ids: Id[] = [];
  const values: string[] = [];
  const groups = new Map<Id, string>();
  const firsts = new Map<Id, { at: number; spelling: string }>();
  const merge = clientValue === undefined ? undefined : MERGES[duplicates];
  const keeper = flags.rows || flags.keepRows ? new RowKeeper() : undefined;
  const options = {
    ...clientOptions(flags, warn),
    idFormat: format,
    labels: group === undefined ? [] : [group],
    values: clientValue === undefined ? [] : [clientValue],
    wholeRows: keeper !== undefined,
    onSkip: keeper?.add.bind(keeper),
  };
  const reading = await readRecords(path, options, (record) => {
    const { id, values: numbers } = record;
    if (ids.length === MAX_ROWS) {
      throw new PepsiError(
        'LIMIT_EXCEEDED',
        `${path}: A client may have at most ${MAX_ROWS} rows.`,
      );
    }
    const first = firsts.get(id);
    keeper?.add(record);
    if (group !== undefined) addToGroup(groups, record);
    if (first === undefined) firsts.set(id, { at: ids.length, spelling: spellingOf(record) });
    else if (merge) return void (values[first.at] = merge(values[first.at], numbers[0]));
    values.push(...numbers);
    // A repeat shares the first one's string.
    ids.push(first ? ids[first.at] : id);
  });
  warnOfUnusedTwins(flags, reading, warn);
  if (flags.server === undefined) warnOfUnused(flags, [reading], warn);
  return {
    ids,
    shown: (id) => firsts.get(id)?.spelling ?? String(id),
    ...(clientValue !== undefined && { values }),
    ...(group !== undefined && { groups }),
    ...(keeper && { rows: keeper.finish() }),
    reading,
  };
}
