/** A set's data, which is its labels and values, when that was left in a file. */
import { PepsiError } from 'pepsi-psi/backend';
import { importReference } from '#backend';
import { guard, KEY_CHUNK_ROWS, openKeys } from './key-source.js';
import { KEY_WORDS } from './keys.js';
import type { LabelColumn, ServerSet, ValueColumn } from './server-set.js';

/** Reads data in pieces of consecutive rows. A piece is valid until its column is read again. */
export interface DataReader {
  /** The rows of every piece but the last. It divides {@link KEY_CHUNK_ROWS}. */
  readonly pieceRows: number;
  values(name: string, piece: number): BigInt64Array;
  labels(piece: number): Pick<LabelColumn, 'offsets' | 'bytes'>;
}

/** Some of a set's columns besides the keys. */
export type Data = Pick<ServerSet, 'labels' | 'values'>;

/** The columns, or the formats of them, that a function with these `reads` gets. */
export function dataRead<Labels, Column>(
  { labels, values }: { readonly labels?: Labels; readonly values: readonly Column[] },
  reads: readonly string[] = [],
): { readonly labels?: Labels; readonly values: readonly Column[] } {
  return {
    labels: reads.includes('labels') ? labels : undefined,
    values: reads.includes('values') ? values : [],
  };
}

/** Reads a set's data, unless that is in memory. */
export async function openData(set: ServerSet): Promise<DataReader | undefined> {
  if (!set.dataSource) return undefined;
  // A column that was put into a copy of the set would lose to the file's without a word.
  const holds = (column: object, name: string): boolean => Object.keys(column).includes(name);
  if (holds(set.labels ?? {}, 'bytes') || set.values.some((column) => holds(column, 'values'))) {
    throw new PepsiError('UNSUPPORTED', 'A set that was left in its file takes no other columns.');
  }
  return (await importReference(set.dataSource)) as DataReader;
}

/** One piece of some columns. */
export function readPiece(reader: DataReader, { labels, values }: Data, piece: number): Data {
  return {
    ...(labels && { labels: { ...labels, ...reader.labels(piece) } }),
    values: values.map((column) => ({ ...column, values: reader.values(column.name, piece) })),
  };
}

/**
 * A set in parts whose data is in memory: itself, if it is such a set. Each row is in one part, and
 * a part is valid until the next is asked for.
 */
export async function* partsOf(set: ServerSet): AsyncGenerator<ServerSet> {
  const reader = await openData(set);
  if (!reader) {
    yield set;
    return;
  }
  const { ids, annotations } = set;
  const readKeys = await openKeys(set);
  const words = KEY_WORDS[ids];
  let chunk: Uint32Array = new Uint32Array(0);
  for (let row = 0; row < set.size; row += reader.pieceRows) {
    const at = row % KEY_CHUNK_ROWS;
    if (at === 0) chunk = readKeys(row / KEY_CHUNK_ROWS);
    const keys = chunk.subarray(at * words, (at + reader.pieceRows) * words);
    const data = readPiece(reader, set, row / reader.pieceRows);
    yield { ids, size: keys.length / words, keys, ...data, annotations };
  }
}

/** Completes a set, so that any use of an array that is elsewhere is a clear error. */
export function guardSet(set: ServerSet): ServerSet {
  const { labels, values } = set;
  const guarded = set.dataSource && {
    ...set,
    ...(labels && { labels: guard<LabelColumn>(labels, ['offsets', 'bytes'], 'labels') }),
    values: values.map((column) => guard<ValueColumn>(column, ['values'], 'values')),
  };
  return set.keySource ? guard<ServerSet>(guarded ?? set, ['keys'], 'ids') : (guarded ?? set);
}
