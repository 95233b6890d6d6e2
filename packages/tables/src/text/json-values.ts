import { Tokenizer, TokenParser, TokenType } from '@streamparser/json';
import { inputError, unreadable } from '../problems.js';
import { BATCH_ROWS, type Input } from '../table.js';
import { withoutConstants } from './json-constants.js';
import { documentRows, isRecord, Numeral, wrappedRows, type Members } from './json-document.js';
import { checkDecoded } from './lines.js';

/** A value that is a row, and the line on which it starts. Within an object, its number. */
export interface JsonRow {
  readonly line: number;
  readonly value: unknown;
}

/** Parsed values take far more memory than their text, so this is below the limit of a CSV row. */
const MAX_ROW_LENGTH = 2 ** 22;
const MAX_DEPTH = 64;

/** An object that holds a table column by column must be in memory whole. */
const MAX_DOCUMENT = { length: 2 ** 26, values: 2 ** 21 + 2 ** 20 };

const { LEFT_BRACE, RIGHT_BRACE, LEFT_BRACKET, RIGHT_BRACKET } = TokenType;
const BRACKETS = [LEFT_BRACE, RIGHT_BRACE, LEFT_BRACKET, RIGHT_BRACKET];

class ExactTokenizer extends Tokenizer {
  protected override parseNumber(text: string): number {
    return new Numeral(text) as unknown as number;
  }
}

/** The object with which a file starts. If nothing follows it, it may hold the rows. */
class Opening {
  /** The object, once it has ended. */
  whole: (JsonRow & { readonly value: Members }) | undefined;
  /** The array whose rows are being taken, because the object is too long to be a row. */
  drained: unknown[] | undefined;
  #list: unknown[] | undefined;
  #values = 0;
  #rows = 0;

  constructor(private readonly input: Input) {}

  /** Notes a value inside it, and the array of objects that the value is a row of, if any. */
  note(list: unknown[] | undefined): void {
    this.#values++;
    this.#list = list ?? this.#list;
  }

  /** Whether it can be held at this length. */
  fits(length: number): boolean {
    return length <= MAX_DOCUMENT.length && this.#values <= MAX_DOCUMENT.values;
  }

  /** Takes the rows so far from its array of objects, if it has one. */
  drain(): JsonRow[] {
    return ((this.drained ??= this.#list)?.splice(0) ?? []).map((value) => this.#rowOf(value));
  }

  /** Its remaining rows, once the file has ended with it. */
  *finish(): Generator<JsonRow[]> {
    const { input, drained, whole } = this;
    if (whole === undefined) return;
    if (drained && wrappedRows(input.file, whole.value, drained) !== drained) {
      throw inputError(input, 'The object holds several tables. Save one by itself.');
    }
    const values = drained ?? documentRows(input, whole.value);
    const rows: JsonRow[] = values ? [] : [whole];
    for (const value of values ?? []) {
      if (rows.push(this.#rowOf(value)) === BATCH_ROWS) yield rows.splice(0);
    }
    yield rows;
  }

  #rowOf(value: unknown): JsonRow {
    return { line: ++this.#rows, value };
  }
}

/**
 * Streams the rows of JSON, many at a time.
 *
 * @param isOneValue - Whether an outermost array or a lone object may hold the rows.
 */
export async function* jsonRows(
  input: Input,
  pieces: AsyncIterable<string>,
  isOneValue: boolean,
): AsyncGenerator<JsonRow[]> {
  const { file } = input;
  const tokenizer = new ExactTokenizer();
  const parser = new TokenParser({ separator: '' });
  const rows: JsonRow[] = [];
  let line = 1;
  let start: number | undefined;
  let pending = 0;
  let depth = 0;
  let hadArray = false;
  let opening = isOneValue ? new Opening(input) : undefined;

  const tooLong = (): Error =>
    inputError(
      { file, line },
      `A row of JSON may have at most ${MAX_ROW_LENGTH} characters, and an object of columns ` +
        `${MAX_DOCUMENT.values} values. Write the rows as one array, or one a line.`,
    );

  tokenizer.onToken = (token) => {
    const mark = BRACKETS.includes(token.token) ? (token.value as string) : '';
    if (hadArray) {
      const message =
        'More follows the array. If each line is a row, pass --format jsonl; if an id, list.';
      throw inputError({ file, line }, message);
    }
    if (opening && depth === 0 && (opening.whole || mark !== '{')) {
      if (opening.drained) throw tooLong();
      if (opening.whole) rows.push(opening.whole);
      opening = undefined;
    }
    if (mark === '{' || mark === '[') depth++;
    else if (mark !== '') depth--;
    if (depth > MAX_DEPTH) {
      throw inputError({ file, line }, `JSON may be nested at most ${MAX_DEPTH} deep.`);
    }
    if (mark === '{') start ??= line;
    parser.write(token);
  };
  parser.onValue = ({ value, parent, stack }) => {
    if (opening && stack.length > 0) {
      const isListed = Array.isArray(parent) && isRecord(value);
      const isRow = isListed && !stack.some((outer) => Array.isArray(outer.value));
      return opening.note(isRow ? parent : undefined);
    }
    const isElement = isOneValue && stack.length === 1 && Array.isArray(parent);
    if (isElement) parent.length = 0;
    else if (stack.length > 0) return;
    else if (isOneValue && Array.isArray(value)) return void (hadArray = true);
    if (opening) opening.whole = { line: start ?? line, value: value as Members };
    else rows.push({ line: start ?? line, value });
    start = undefined;
    pending = 0;
  };

  try {
    for await (const piece of withoutConstants(pieces)) {
      checkDecoded(file, line, piece);
      for (const text of piece.split(/(?<=\n)/)) {
        pending += text.length;
        // Files joined end to end keep their byte-order marks.
        tokenizer.write(depth === 0 ? text.replace(/^\uFEFF/, '') : text);
        if (text.endsWith('\n')) line++;
      }
      const taken = opening && (opening.drained || pending > MAX_ROW_LENGTH) ? opening.drain() : [];
      if (taken.length > 0) pending = 0;
      if (pending > MAX_ROW_LENGTH && !opening?.fits(pending)) throw tooLong();
      yield taken.concat(rows.splice(0));
    }
    tokenizer.end();
    if (depth > 0) throw new Error('it is cut short.');
  } catch (cause) {
    throw unreadable(`${file}, line ${line}`, cause, 'JSON');
  }
  yield rows;
  yield* opening?.finish() ?? [];
}
