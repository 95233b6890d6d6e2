import { checkKeys, PepsiError } from 'pepsi-psi/backend';
import { MAX_DECIMALS } from './decimal.js';
import { MAX_LABEL_BYTES, type IdKind, type ValueFormat } from './server-set.js';

/** Every {@link DuplicatePolicy}. */
export const DUPLICATE_POLICIES: readonly DuplicatePolicy[] = [
  'refuse',
  'first',
  'last',
  'add',
  'keep-labels',
];

/**
 * What to do when an id comes again. A repeat that has no values, and no label or the same one,
 * is never a conflict.
 *
 * | policy | a repeat |
 * | --- | --- |
 * | `refuse` | is an error, even with equal values: they could mean one sale or two |
 * | `first` | is dropped |
 * | `last` | replaces the label and the values |
 * | `add` | has its values added; the labels must agree |
 * | `keep-labels` | has its label appended to the id's list; the values must agree |
 */
export type DuplicatePolicy = 'refuse' | 'first' | 'last' | 'add' | 'keep-labels';

/** How to build a server's set. */
export interface ServerSetOptions {
  /** How ids are compared. Default: `'text'`. */
  readonly ids?: IdKind;
  /** What to do with a repeated id. Default: `'refuse'`. */
  readonly duplicates?: DuplicatePolicy;
  /**
   * Whether the items have labels. Default: yes with `labelBytes` or `'keep-labels'`, and otherwise
   * as the first item has it.
   */
  readonly labels?: boolean;
  /**
   * The public length that labels are padded to, from 1 to 8192. Default: the longest label,
   * rounded up to a multiple of 16, and at least 16.
   */
  readonly labelBytes?: number;
  /**
   * The number columns. One given by name alone takes the most decimals among its values.
   * Default: the first item's columns.
   */
  readonly values?: readonly (string | ValueFormat)[];
  /** Public notes that reach clients with the plan. */
  readonly annotations?: Readonly<Record<string, string>>;
  /**
   * Whether ids are spelled by the rules that the annotations publish, such as those of
   * `createIdFormat`. With `false` they are taken as given. Default `true`.
   */
  readonly normalize?: boolean;
}

function demand(condition: boolean, message: string): void {
  if (!condition) throw new PepsiError('INVALID_OPTION', message);
}

const isObject = (value: unknown): boolean => typeof value === 'object' && value !== null;

const isWithin = (value: number, least: number, most: number): boolean =>
  Number.isInteger(value) && value >= least && value <= most;

function columnName(column: string | ValueFormat): string {
  if (typeof column === 'string') return column;
  demand(
    typeof column?.name === 'string' && isWithin(column.decimals, 0, MAX_DECIMALS),
    `A value column is a name, or { name, decimals } with 0 to ${MAX_DECIMALS} decimals.`,
  );
  checkKeys(column, ['name', 'decimals'], 'a value column');
  return column.name;
}

/**
 * Refuses options that are unknown, out of range or at odds with each other.
 *
 * @throws {@link PepsiError} `INVALID_OPTION`.
 */
export function checkSetOptions(options: ServerSetOptions): void {
  demand(isObject(options), "A server set's options must be an object.");
  const known = ['ids', 'duplicates', 'labels', 'labelBytes', 'values', 'annotations', 'normalize'];
  checkKeys(options, known, 'a server set');
  const { ids = 'text', duplicates = 'refuse', labels = true, labelBytes } = options;
  const { values = [], annotations = {}, normalize = true } = options;
  demand(ids === 'text' || ids === 'uint32', "ids must be 'text' or 'uint32'.");
  demand(
    DUPLICATE_POLICIES.includes(duplicates),
    `duplicates must be one of ${DUPLICATE_POLICIES.join(', ')}.`,
  );
  demand(typeof labels === 'boolean', 'labels must be true or false.');
  demand(typeof normalize === 'boolean', 'normalize must be true or false.');
  demand(
    labelBytes === undefined || isWithin(labelBytes, 1, MAX_LABEL_BYTES),
    `labelBytes must be an integer from 1 to ${MAX_LABEL_BYTES}.`,
  );
  demand(
    labels || (labelBytes === undefined && duplicates !== 'keep-labels'),
    "A label limit and the policy 'keep-labels' need a set with labels.",
  );
  demand(Array.isArray(values), 'values must be an array of column names or formats.');
  demand(
    new Set(values.map(columnName)).size === values.length,
    'Value columns need distinct names.',
  );
  demand(
    isObject(annotations) && Object.values(annotations).every((note) => typeof note === 'string'),
    'annotations must be an object of strings.',
  );
}
