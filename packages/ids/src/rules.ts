import { checkKeys, PepsiError, type Id } from 'pepsi-psi/core';
import { counted, DATE_ORDERS, isEitherKey, joinParts, loadParts, trim } from '#spelling';
import type { DateOrder } from '#spelling';
import { ShapeCensus } from './census.js';
import type { IdFormat } from './format.js';

/** An id as someone wrote it. For a key of several columns, one text for each. */
export type WrittenId = string | number | bigint | readonly string[];

/** How one party applies a set's rules. */
export interface IdRulesOptions {
  /** The country of this party's phone numbers that have no country code. Default: the set's. */
  readonly region?: string;
  /** How this party writes a date such as `01/02/1980`. Default: one that could be either is refused. */
  readonly dateOrder?: DateOrder;
}

/** A set's rules, ready to apply. The functions need no `this`. */
export interface IdRules {
  /**
   * The id as the set spells it. If the set matches on either of two keys, give both, with '' for
   * one that is missing.
   *
   * @throws {@link PepsiError} `INVALID_INPUT` if it is blank, or no id of the set's kind.
   */
  readonly normalize: (written: WrittenId) => Id;
  /** Reasons why these normalized ids may fail to match, such as a shape other than the set's. */
  readonly warnings: (ids: Iterable<Id>) => string[];
}

function invalid(message: string): PepsiError {
  return new PepsiError('INVALID_INPUT', message);
}

function textOf(cell: unknown): string {
  if (typeof cell === 'bigint' || Number.isSafeInteger(cell)) return String(cell);
  if (typeof cell !== 'string') throw invalid('An id is a string, a bigint or a safe integer.');
  if (trim(cell) === '') throw invalid('An id may not be blank.');
  return cell;
}

/**
 * Loads the rules that a set or a plan publishes. They are those of the `pepsi` command.
 *
 * @example
 * ```ts
 * import { createIdFormat, loadIdRules } from 'pepsi-psi/ids';
 *
 * const rules = await loadIdRules(createIdFormat({ normalize: 'phone', region: 'GB' }));
 * console.log(rules.normalize('020 7946 0958')); // +442079460958
 * ```
 * @throws {@link PepsiError} `UNSUPPORTED` for a rule of a later release; `INVALID_OPTION`.
 */
export async function loadIdRules(
  format: IdFormat,
  options: IdRulesOptions = {},
): Promise<IdRules> {
  checkKeys(options, ['region', 'dateOrder'], 'the rules of ids');
  if (![undefined, ...DATE_ORDERS].includes(options.dateOrder)) {
    throw new PepsiError('INVALID_OPTION', "dateOrder must be 'dmy' or 'mdy'.");
  }
  const rules = await loadParts(format, options);
  const { readers } = rules;
  const isMissing = (cell: unknown): boolean =>
    isEitherKey(format) && typeof cell === 'string' && trim(cell) === '';
  return {
    normalize(written) {
      const cells = [written].flat();
      if (cells.length !== readers.length) {
        throw invalid(`The set's ids are made of ${counted(readers.length, 'column')}.`);
      }
      return joinParts(cells.map((cell, at) => (isMissing(cell) ? '' : readers[at](textOf(cell)))));
    },
    warnings(ids) {
      const census = ShapeCensus.forColumns(format);
      for (const id of ids) {
        const parts = readers.length > 1 ? (JSON.parse(String(id)) as Id[]) : [id];
        census.forEach((column, at) => isMissing(parts[at]) || column.add(String(parts[at])));
      }
      return [...census, rules].flatMap((source) => source.warnings());
    },
  };
}

/**
 * Spells a client's ids by the rules of the server's plan.
 *
 * @example
 * ```ts
 * import { createIdFormat, normalizeIds } from 'pepsi-psi/ids';
 *
 * const plan = createIdFormat({ normalize: 'email' }); // Or a client's or a connection's plan.
 * const ids = await normalizeIds(plan, ['Ann <Ann@Example.org>']);
 * console.log([...ids.keys()]); // [ 'ann@example.org' ]
 * ```
 * @returns The distinct ids to query, in order, each with the way in which it was first written.
 * @throws {@link PepsiError} As {@link loadIdRules} and {@link IdRules.normalize} do.
 */
export async function normalizeIds<Written extends WrittenId>(
  format: IdFormat,
  written: Iterable<Written>,
  options?: IdRulesOptions,
): Promise<Map<Id, Written>> {
  const ids = new Map<Id, Written>();
  for (const entry of await normalizeEach(format, written, options)) {
    if (entry.error) throw entry.error;
    if (!ids.has(entry.id)) ids.set(entry.id, entry.written);
  }
  return ids;
}

/** One entry of a list, with its id or with the reason why it has none. */
export type NormalizedEntry<Written = WrittenId> =
  | {
      /** The entry as it was given. */
      readonly written: Written;
      /** The id as the set spells it. */
      readonly id: Id;
      /** Absent, since the entry has an id. */
      readonly error?: undefined;
    }
  | {
      /** The entry as it was given. */
      readonly written: Written;
      /** Absent, since the entry has a fault. */
      readonly id?: undefined;
      /** Why it is no id of the set's kind. Its code is `INVALID_INPUT`. */
      readonly error: PepsiError;
    };

/**
 * As {@link normalizeIds}, for a list such as an address book, in which some entries are no ids and
 * several may spell the same one.
 *
 * @example
 * ```ts
 * import { createIdFormat, normalizeEach } from 'pepsi-psi/ids';
 *
 * const plan = createIdFormat({ normalize: 'phone' }); // Or a client's or a connection's plan.
 * const entries = await normalizeEach(plan, ['(202) 555-0178', 'voicemail']);
 * console.log(entries.map(({ id, error }) => id ?? error.code)); // [ '+12025550178', 'INVALID_INPUT' ]
 * ```
 * @returns One outcome for each entry, in order.
 * @throws {@link PepsiError} As {@link loadIdRules} does.
 */
export async function normalizeEach<Written extends WrittenId>(
  format: IdFormat,
  entries: Iterable<Written>,
  options?: IdRulesOptions,
): Promise<NormalizedEntry<Written>[]> {
  // A string is iterable too, and would stand for its characters.
  if (typeof entries !== 'object' || !(Symbol.iterator in Object(entries))) {
    throw invalid('Give a list of ids, such as an array.');
  }
  const { normalize } = await loadIdRules(format, options);
  return Array.from(entries, (written) => {
    try {
      return { written, id: normalize(written) };
    } catch (error) {
      if (error instanceof PepsiError) return { written, error };
      throw error;
    }
  });
}
