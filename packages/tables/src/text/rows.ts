import { CsvError, Parser, type Options } from 'csv-parse';
import { inputError } from '../problems.js';
import { BATCH_ROWS, type Row } from '../table.js';
import { countLineEnds, LINE_END, MAX_ROW_LENGTH, type Block } from './lines.js';
import { plainRows } from './plain-rows.js';

/** How a table's cells are written. */
export interface Dialect {
  readonly delimiter: string;
  /** Whether a cell may be enclosed in quotation marks. */
  readonly quotes: boolean;
  /** Where spaces are arrangement and not content, as in `a, "b"`. */
  readonly padding: 'none' | 'before' | 'around';
}

/** The parser's options for a dialect. Widths and blank lines are judged by the caller. */
export function parserOptions({ delimiter, quotes, padding }: Dialect): Options {
  return {
    delimiter,
    quote: quotes ? '"' : null,
    ltrim: padding !== 'none',
    rtrim: padding === 'around',
    record_delimiter: ['\r\n', '\n', '\r'],
    relax_column_count: true,
    max_record_size: MAX_ROW_LENGTH,
  };
}

/**
 * Collects rows without a stream's queue, which costs a promise a row and drops the rows before an
 * error. It counts lines itself, because the parser counts a quoted CRLF as two.
 */
class RowParser extends Parser {
  rows: Row[] = [];
  nextLine = 0;
  /** Until a quotation mark has been met, no cell can hold a line end. */
  #hasQuotes = false;

  override push(cells: string[] | null): boolean {
    if (cells === null) return super.push(null);
    this.rows.push({ line: this.nextLine++, cells });
    if (this.#hasQuotes) for (const cell of cells) this.nextLine += countLineEnds(cell);
    return true;
  }

  /** Parses more text, or finishes if given none. Resolves to the error, if there is one. */
  feed(text?: string): Promise<Error | null | undefined> {
    this.#hasQuotes ||= text?.includes('"') ?? false;
    return new Promise((resolve) => {
      if (text === undefined) this.end(resolve);
      else this.write(text, resolve);
    });
  }
}

function syntaxError(file: string, line: number, error: Error): Error {
  if (!(error instanceof CsvError)) return error;
  const unclosed = error.code === 'CSV_QUOTE_NOT_CLOSED' || error.code === 'CSV_MAX_RECORD_SIZE';
  return inputError(
    { file, line, column: String(Number(error.index) + 1) },
    `A quotation mark is ${unclosed ? 'never closed' : 'out of place'}. Enclose the cell in ` +
      'quotation marks and double those inside it, or pass --no-quotes if no cell is enclosed.',
  );
}

/** The rows of a table, many at a time. */
export async function* tableRows(
  file: string,
  blocks: AsyncIterable<Block>,
  dialect: Dialect,
): AsyncGenerator<Row[]> {
  // Errors arrive through `feed`; without a listener the stream would throw them as well.
  const parser = new RowParser(parserOptions(dialect)).on('error', () => {});
  async function* step(text?: string): AsyncGenerator<Row[]> {
    const error = await parser.feed(text);
    if (error || text === undefined || parser.rows.length >= BATCH_ROWS) {
      yield parser.rows.splice(0);
    }
    if (error) throw syntaxError(file, parser.nextLine, error);
  }
  const { delimiter, quotes, padding } = dialect;
  // From the first block that is not plain, the parser takes all: a row may go on in the next.
  let isPlain = padding === 'none' && /^[\t -!#-~]$/.test(delimiter);
  for await (const block of blocks) {
    const rows: Row[] | undefined = isPlain
      ? plainRows(block, delimiter.charCodeAt(0), quotes)
      : undefined;
    isPlain = rows !== undefined;
    if (rows) {
      parser.rows = parser.rows.concat(rows);
      if (parser.rows.length >= BATCH_ROWS) yield parser.rows.splice(0);
    } else {
      parser.nextLine ||= block.line;
      yield* step(block.text);
    }
  }
  yield* step();
}

/** The lines of a list, many at a time. */
export async function* listRows(blocks: AsyncIterable<Block>): AsyncGenerator<Row[]> {
  for await (const { line, text } of blocks) {
    const lines = text.split(text.includes('\r') ? LINE_END : '\n');
    yield lines.map((cell, at) => ({ line: line + at, cells: [cell] }));
  }
}
