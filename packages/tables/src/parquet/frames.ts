/** What data frames record in a file's footer, because Parquet has no type for it. */
import type { FileMetaData } from 'hyparquet';
import * as v from 'valibot';

/** An index of evenly spaced integers, of which pandas stores only the bounds. */
export interface RangeIndex {
  readonly name: string;
  /** Whether it has a value for each row. A part of a larger table may hold the whole's bounds. */
  readonly fits: boolean;
  /** Its value in a row, counted from 0. */
  at(row: number): string;
}

const noteOf = ({ key_value_metadata: notes }: FileMetaData, name: string): string | undefined =>
  notes?.find(({ key }) => key === name)?.value;

const bound = v.pipe(
  v.string(),
  v.regex(/^-?\d{1,20}$/),
  v.transform((digits) => BigInt(digits)),
);
const rangeNote = v.pipe(
  v.string(),
  // A bound may have more digits than a JSON number keeps.
  v.transform((text) => text.replace(/("(?:start|stop|step)": *)(-?\d+)/g, '$1"$2"')),
  v.parseJson(),
  v.object({
    index_columns: v.tuple([
      v.object({ name: v.string(), start: bound, stop: bound, step: bound }),
    ]),
  }),
);

/** The file's index, if it has a name and is not stored as a column. */
export function rangeIndexOf(metadata: FileMetaData): RangeIndex | undefined {
  const note = v.safeParse(rangeNote, noteOf(metadata, 'pandas'));
  if (!note.success) return undefined;
  const [{ name, start, stop, step }] = note.output.index_columns;
  const length = step === 0n ? -1n : (stop - start + step - (step > 0n ? 1n : -1n)) / step;
  return { name, fits: length === metadata.num_rows, at: (row) => `${start + step * BigInt(row)}` };
}

/** The number of the type `Duration` in Arrow's Schema.fbs, and the nanoseconds of its units. */
const DURATION = 18;
const UNITS = [1_000_000_000n, 1_000_000n, 1000n, 1n];

/**
 * For each column that Arrow knows as a duration, the nanoseconds in its unit. Arrow's schema is a
 * FlatBuffer after a prefix of eight bytes, and only the path to its fields' types is followed.
 */
export function durationUnitsOf(metadata: FileMetaData, width: number): (bigint | undefined)[] {
  const bytes = Buffer.from(noteOf(metadata, 'ARROW:schema') ?? '', 'base64').subarray(8);
  const follow = (at: number): number => at + bytes.readUInt32LE(at);
  /** Where a table has one of its members, or -1 if that has its default. */
  function member(table: number, index: number): number {
    const layout = table - bytes.readInt32LE(table);
    const entry = 4 + 2 * index;
    const offset = entry < bytes.readUInt16LE(layout) ? bytes.readUInt16LE(layout + entry) : 0;
    return offset === 0 ? -1 : table + offset;
  }
  try {
    const schema = follow(member(follow(0), 2));
    const fields = follow(member(schema, 1));
    if (bytes.readUInt32LE(fields) !== width) return [];
    return Array.from({ length: width }, (_, at) => {
      const field = follow(fields + 4 + 4 * at);
      if (bytes[member(field, 2)] !== DURATION) return undefined;
      return UNITS[bytes[member(follow(member(field, 3)), 0)] ?? 1];
    });
  } catch {
    // Most files have no such schema, and Parquet's own types then say all.
    return [];
  }
}
