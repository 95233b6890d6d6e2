/** The values in folder names such as `region=N`, which Hive, Spark and data frames write. */
import { dirname, relative, sep } from 'node:path';
import { unescape } from 'node:querystring';
import { quote } from '#ids';
import { foldName } from './grid/names.js';
import { inputError } from './problems.js';
import type { Column, Input, Row, Table } from './table.js';

/** A column whose one value is in the path of a part. */
export interface Partition {
  readonly name: string;
  readonly value: string;
}

const MISSING = '__HIVE_DEFAULT_PARTITION__';

/** The partitions between a folder and one of its parts. */
export function partitionsOf(folder: string, part: string): Partition[] {
  const steps = part === folder ? [] : relative(folder, dirname(part)).split(sep);
  return steps.flatMap((step) => {
    const [, name, value] = /^([^=]+)=(.*)$/s.exec(step) ?? [];
    if (name === undefined) return [];
    return [{ name: unescape(name), value: value === MISSING ? '' : unescape(value) }];
  });
}

/** Opens a part with its partitions as further columns. A column of its own outranks a partition. */
export async function openPartitioned(
  input: Input,
  partitions: readonly Partition[],
  open: (input: Input) => Promise<Table>,
): Promise<Table> {
  if (partitions.length === 0) return open(input);
  const { wanted } = input;
  const among = (names: readonly string[], name: string): number =>
    names.map(foldName).indexOf(foldName(name));
  const partitioned = partitions.map(({ name }) => name);
  const isStored = (name: string): boolean => among(partitioned, name) < 0;
  const [keys, others] = [wanted.keys?.filter(isStored), wanted.others.filter(isStored)];
  const isKeyInPath = keys?.length === 0 && wanted.keys!.length > 0;
  const optional = [...(wanted.keys ?? []), ...wanted.others].filter((name) => !isStored(name));
  const table = await open({
    ...input,
    wanted: { ...wanted, keys: isKeyInPath ? undefined : keys, others, optional },
  });
  // JSON adds to this same list of names as it meets them.
  const names = table.names as string[] | undefined;
  if (names === undefined) {
    if (optional.length === 0 || Array.isArray(table.rows)) return table;
    const message = `The column ${quote(optional[0])} is in the path, and needs a file with a header.`;
    throw inputError({ file: input.file }, message);
  }
  const added = partitions
    .filter(({ name }) => among(names, name) < 0)
    .map(({ name, value }) => ({ index: names.push(name) - 1, value }));

  function columnsOf(asked: readonly string[], found: readonly Column[]): Column[] {
    const stored = [...found];
    return asked.map((name) =>
      isStored(name) ? stored.shift()! : { index: among(names!, name), name: quote(name) },
    );
  }
  function complete(row: Row): Row {
    const cells = Array.from(names!, (_, at) => row.cells[at] ?? '');
    for (const { index, value } of added) cells[index] = value;
    return { ...row, cells };
  }
  async function* rows(): AsyncGenerator<Row[]> {
    for await (const batch of table.rows) yield batch.map(complete);
  }
  return {
    ...table,
    keys: wanted.keys?.length ? columnsOf(wanted.keys, table.keys) : table.keys,
    others: columnsOf(wanted.others, table.others),
    rows: rows(),
  };
}
