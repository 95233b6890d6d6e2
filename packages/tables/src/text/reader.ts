/** Tells which kind of text a file is, from the options, its name and its first lines. */
import { findHeader, guessFirstRows, SAMPLE_LINES, type Readings } from '../grid/first-row.js';
import { looksLikeData, looksLikeName } from '../grid/names.js';
import type { FormatName } from '../options.js';
import { peek } from '../peek.js';
import { inputError } from '../problems.js';
import { isBorrowed, type Input, type Table } from '../table.js';
import { readBreachList } from './breach-list.js';
import { readDelimited } from './delimited.js';
import { readingsOf, type Sample } from './dialect.js';
import { fromLine, peekLines, readBlocks, readText } from './lines.js';
import { readList } from './list.js';

/** The start of an object or an array, but not of `{a-guid}` or `[1] a note`. */
const JSON_START =
  /^\s*(?:\[\s*){0,2}\{\s*(?:"[^"\n]*"\s*:|\})|^\s*(?:\[\s*){1,2}(?:"|(?:-?\d[\d.]*|null)\s*,)|^\s*\[\s*(?:-?\d[\d.]*\s*)?\]\s*$/;

const MARKUP_START = /^\s*<(?:\?xml|!doctype|html|table)\b/i;

/** The JSON format of a file, if it is JSON. */
function jsonFormat(input: Input, name: string, start: string): FormatName | undefined {
  const { format } = input.options;
  if (format !== undefined && !isBorrowed(input, 'format')) {
    return format === 'json' || format === 'jsonl' ? format : undefined;
  }
  if (/\.(jsonl|ndjson)$/i.test(name)) return /^\s*\[\s*\{/.test(start) ? 'json' : 'jsonl';
  return /\.json$/i.test(name) || (format !== 'list' && JSON_START.test(start))
    ? 'json'
    : undefined;
}

/** Whether text that is not JSON is a table, and not a list. */
function isTable(input: Input, name: string, sample: Sample, readings: Readings): boolean {
  const { file, options, wanted, warn } = input;
  const { keys = [], others } = wanted;
  const first = guessFirstRows(readings, false).at(0);
  const rows = readings.find((each) => first && each.includes(first)) ?? [];
  const splits = 2 * rows.filter(({ cells }) => cells.length > 1).length > rows.length;
  const named = keys.length > 0 ? findHeader(readings, keys) : undefined;
  const hasKeys = named && named.cells.length > 1 && (splits || named.line === first?.line);
  const needsColumns = others.length > 0 || keys.length > 1 || hasKeys === true;
  if (options.format === 'list') return needsColumns && isBorrowed(input, 'format');
  if (needsColumns || /\.[ct]sv$/i.test(name)) return true;
  const hints = [options.format === 'table' && 'format', options.delimiter && 'delimiter'];
  if (hints.some((hint) => hint && (splits || !isBorrowed(input, hint)))) return true;
  if (first === undefined || !splits) return false;

  // Lines such as "Okafor, Ann" are ids.
  const isEven = rows.every(({ cells }) => cells.length === first.cells.length);
  const hasData = rows.slice(1).some(({ cells }) => cells.some(looksLikeData));
  const hasHeader = first.cells.some(looksLikeName) && !first.cells.some(looksLikeData);
  const isSpaced = sample.lines.some((line) => line.includes(`${first.delimiter} `));
  const isRegular = rows.length > 1 ? !isSpaced : first.cells.length > 2;
  if (!isEven || !(hasData || hasHeader || isRegular)) return false;
  if (hasHeader || file === '-') return true;
  warn(
    `${file}: each whole line is read as an id, though the lines look like rows of a table. ` +
      'Say which with --format table or --format list.',
  );
  return false;
}

/** Reads delimited text, a list or JSON. */
export async function readTextFile(input: Input, chunks: AsyncIterable<Buffer>): Promise<Table> {
  const { file, options } = input;
  const name = file.replace(/\.gz$/i, '');
  let length = 0;
  const [first, text] = await peek(
    readText(input, chunks),
    (piece) => (length += piece.length) > 64,
  );
  const opening = first.join('').replace(/^\uFEFF/, '');
  const json = jsonFormat(input, name, opening);
  if (json) return (await import('./json.js')).readJson(input, text, json);
  if (options.format === undefined && MARKUP_START.test(opening)) {
    throw inputError({ file }, 'This file is XML or HTML. Save the table as CSV.');
  }

  const start = 1 + (options.skipLines ?? 0);
  const [lines, blocks] = await peekLines(fromLine(readBlocks(file, text), start), SAMPLE_LINES);
  const breachList = readBreachList(input, name, lines, blocks);
  if (breachList) return breachList;
  // Excel's way to declare a delimiter.
  const declared = options.format === 'list' ? undefined : /^"?sep=(.)"?$/i.exec(lines[0])?.[1];
  if (declared) lines[0] = '';
  const delimiter = options.delimiter ?? declared ?? (/\.tsv$/i.test(name) ? '\t' : undefined);
  const sample: Sample = { start, lines, delimiter, quotes: options.quotes ?? true };
  const readings = readingsOf(sample);
  return declared || isTable(input, name, sample, readings)
    ? readDelimited(input, sample, readings, blocks)
    : readList(input, sample, readings, blocks);
}
