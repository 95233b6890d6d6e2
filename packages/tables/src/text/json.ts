import { findColumns } from '../grid/columns.js';
import { isBlank } from '../grid/data-rows.js';
import { foldName } from '../grid/names.js';
import type { FormatName } from '../options.js';
import { peek } from '../peek.js';
import { inputError } from '../problems.js';
import { BATCH_ROWS, type CellKind, type Input, type Row, type Table } from '../table.js';
import { isRecord, Numeral } from './json-document.js';
import { jsonRows, type JsonRow } from './json-values.js';

/** Objects whose keys are data would add columns without end. */
const MAX_COLUMNS = 2 ** 12;

/** Turns values into rows. An object's members are columns by name, and an array's by number. */
class Flattener {
  /** The names so far, as first spelled. A member of a member is called `outer.inner`. */
  readonly names: string[] = [];
  /** Whether the rows are objects, as the first shows. */
  isNamed: boolean | undefined;
  readonly #indexes = new Map<string, number>();
  readonly #folded = new Map<string, number>();

  constructor(private readonly file: string) {}

  rowOf({ line, value }: JsonRow): Row {
    const cells: string[] = [];
    const kinds: (CellKind | undefined)[] = [];
    const put = (index: number, part: unknown): void => {
      while (cells.length <= index) cells.push('');
      if (part instanceof Numeral) [cells[index], kinds[index]] = [part.text, 'number'];
      else if (typeof part === 'string' || typeof part === 'boolean') cells[index] = String(part);
      else if (part !== null) [cells[index], kinds[index]] = [JSON.stringify(part), 'list'];
    };
    const putMembers = (record: Record<string, unknown>, prefix: string): void => {
      for (const [name, part] of Object.entries(record)) {
        if (isRecord(part)) {
          putMembers(part, `${prefix}${name}.`);
          continue;
        }
        const index = this.#indexOf(prefix + name, line);
        // Two members whose names differ only in case are several values for one column.
        put(index, cells[index] ? [cells[index], part] : part);
      }
    };
    if (value !== null && (this.isNamed ??= isRecord(value)) !== isRecord(value)) {
      throw inputError({ file: this.file, line }, 'Some rows are objects, and some are not.');
    }
    if (isRecord(value)) putMembers(value, '');
    else (Array.isArray(value) ? value : [value]).forEach((part, index) => put(index, part));
    return { line, cells, kinds };
  }

  #indexOf(name: string, line: number): number {
    let index = this.#indexes.get(name);
    if (index !== undefined) return index;
    if (this.#indexes.size >= MAX_COLUMNS) {
      throw inputError({ file: this.file, line }, `JSON may have at most ${MAX_COLUMNS} columns.`);
    }
    index = this.#folded.get(foldName(name)) ?? this.names.push(name) - 1;
    this.#folded.set(foldName(name), index);
    this.#indexes.set(name, index);
    return index;
  }
}

/** Reads JSON Lines, or an array. A row is an object, an array, or one id. */
export async function readJson(
  input: Input,
  text: AsyncIterable<string>,
  format: FormatName,
): Promise<Table> {
  const flattener = new Flattener(input.file);
  async function* flattened(): AsyncGenerator<Row[]> {
    for await (const values of jsonRows(input, text, format === 'json')) {
      yield values.map((value) => flattener.rowOf(value)).filter((row) => !isBlank(row));
    }
  }
  let count = 0;
  const [first, batches] = await peek(flattened(), (rows) => (count += rows.length) >= BATCH_ROWS);
  const uses = ['encoding'];
  const top = first.find((rows) => rows.length > 0)?.[0];
  if (top === undefined) return { format, uses, keys: [], others: [], rows: [] };

  const header = flattener.isNamed === true;
  const names = header ? flattener.names : undefined;
  const cells = names ?? top.cells.map(() => '?');
  const columns = findColumns(input, { line: top.line, cells, header });
  const { length } = cells;
  async function* padded(): AsyncGenerator<Row[]> {
    for await (const rows of batches) {
      for (const { line, cells } of rows) {
        if (!header && cells.length > length) {
          throw inputError({ file: input.file, line }, 'The row has more values than the first.');
        }
        while (cells.length < length) (cells as string[]).push('');
      }
      yield rows;
    }
  }
  return { format, uses, names, ...columns, rows: padded() };
}
