/** A file that is one JSON object may hold a whole table, as web services and pandas write it. */
import { quote } from '#ids';
import { foldName } from '../grid/names.js';
import { inputError } from '../problems.js';
import type { Input } from '../table.js';

/** A JSON number as it was written. A JavaScript number would lose digits. */
export class Numeral {
  constructor(readonly text: string) {}

  toJSON(): string {
    return this.text;
  }
}

/** A JSON object. */
export type Members = Record<string, unknown>;

/** Whether a parsed value is a JSON object. */
export const isRecord = (value: unknown): value is Members =>
  typeof value === 'object' &&
  value !== null &&
  !(value instanceof Numeral || Array.isArray(value));

const isInteger = (key: string): boolean => /^-?\d+$/.test(key);
const isCounting = (keys: readonly string[]): boolean => keys.every((key, at) => key === `${at}`);

/** Every member that is no object, under a name such as `outer.inner`. */
function* leavesOf(record: Members, prefix = ''): Generator<[string, unknown]> {
  for (const name in record) {
    const value = record[name];
    if (isRecord(value)) yield* leavesOf(value, `${prefix}${name}.`);
    else yield [prefix + name, value];
  }
}

/**
 * The array of objects that a document wraps: `data`, or the only one.
 *
 * @param drained - An array that held objects, and whose rows have been taken.
 */
export function wrappedRows(
  file: string,
  document: Members,
  drained?: unknown[],
): unknown[] | undefined {
  const lists = new Map<string, unknown[]>();
  for (const [name, value] of leavesOf(document)) {
    if (Array.isArray(value) && (value === drained || isRecord(value[0]))) lists.set(name, value);
  }
  if (lists.has('data') || lists.size < 2) return lists.get('data') ?? [...lists.values()][0];
  const names = [...lists.keys()].slice(0, 30).map(quote).join(', ');
  throw inputError({ file }, `The object holds several tables: ${names}. Save one by itself.`);
}

function* mapped<T>(items: Iterable<T>, rowOf: (item: T) => unknown): Generator<unknown> {
  for (const item of items) yield rowOf(item);
}

/** Rows for the labels of an index. Labels that do more than count may be the ids, so they stay. */
function indexed(
  labels: readonly string[],
  rowOf: (label: string, at: number) => Members,
): Iterable<unknown> {
  const isKept = !isCounting(labels);
  return mapped(labels.entries(), ([at, index]) =>
    isKept ? { index, ...rowOf(index, at) } : rowOf(index, at),
  );
}

/** pandas' `split`: the names, and an array for each row. */
function splitRows({ columns, index, data }: Members): Iterable<unknown> | undefined {
  if (!Array.isArray(columns) || !Array.isArray(data)) return undefined;
  if (!data.every((row) => Array.isArray(row) && row.length === columns.length)) return undefined;
  const textOf = (value: unknown): string =>
    value instanceof Numeral ? value.text : String(value);
  const names = columns.map(textOf);
  if (new Set(names).size < names.length) return undefined;
  const labels = data.map((_, at) => textOf(Array.isArray(index) ? index[at] : at));
  return indexed(labels, (_, row) =>
    Object.fromEntries(names.map((name, at) => [name, (data[row] as unknown[])[at]])),
  );
}

/** Arrays or objects with the same keys: a column each, as in pandas' default, or a row each. */
function gridRows(document: Members, key: string | undefined): Iterable<unknown> | undefined {
  const [outer, parts] = [Object.keys(document), Object.values(document) as Members[]];
  if (parts.length === 0) return undefined;
  if (!parts.every((part) => isRecord(part) || Array.isArray(part))) {
    // A pandas series.
    return isCounting(outer) ? parts : undefined;
  }
  const inner = Object.keys(parts[0]);
  const isLikeFirst = (part: Members): boolean =>
    Object.keys(part).length === inner.length && inner.every((name) => Object.hasOwn(part, name));
  if (!parts.every(isLikeFirst)) return undefined;
  const hasKey = (names: string[]): boolean => names.some((name) => foldName(name) === key);
  if (hasKey(outer) || (!hasKey(inner) && inner.every(isInteger))) {
    return indexed(inner, (label) =>
      Object.fromEntries(outer.map((name, at) => [name, parts[at][label]])),
    );
  }
  return hasKey(inner) || outer.every(isInteger) ? indexed(outer, (_, at) => parts[at]) : undefined;
}

/** The rows of the table that a document holds, unless the document is itself one row. */
export function documentRows(
  { file, wanted, warn }: Input,
  document: Members,
): Iterable<unknown> | undefined {
  const key = wanted.keys?.map(foldName)[0];
  for (const [name, value] of leavesOf(document)) {
    if (foldName(name) !== key || Array.isArray(value)) continue;
    if (Object.values(document).some((part) => Array.isArray(part) && isRecord(part[0]))) {
      warn(
        `${file}: read one row, and not the objects listed in it. For those, save the list alone.`,
      );
    }
    return undefined;
  }
  return splitRows(document) ?? wrappedRows(file, document) ?? gridRows(document, key);
}
