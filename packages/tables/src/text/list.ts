import { isPlaceholder } from 'pepsi-psi/ids';
import { continues } from '../grid/arrangement.js';
import { dataRows } from '../grid/data-rows.js';
import { findHeader, type Readings } from '../grid/first-row.js';
import { foldName, ID_COLUMN, looksLikeData, looksLikeName } from '../grid/names.js';
import { inputError } from '../problems.js';
import { isBorrowed, type Input, type Table } from '../table.js';
import type { Sample } from './dialect.js';
import type { Block } from './lines.js';
import { listRows, tableRows } from './rows.js';

const USES = ['header', 'quotes', 'encoding', 'skipLines'];

/** Refuses to read a file as a list when the options show that a table was meant. */
function checkIsList(input: Input, { start }: Sample, readings: Readings): void {
  const { file, wanted } = input;
  const { keys = [], others } = wanted;
  const advice = 'To read it as a table, pass --format table.';
  if (others.length > 0 || keys.length > 1) {
    throw inputError({ file }, `A list of ids has no columns to choose from. ${advice}`);
  }
  const header = keys.length > 0 ? findHeader(readings, keys) : undefined;
  if (header?.line === start && header.cells.length > 1) {
    throw inputError({ file, line: start }, `This looks like a table's header. ${advice}`);
  }
}

/** Whether every id is enclosed as in CSV. Ids that are enclosed in another way are refused. */
function isQuoted({ file, options, warn }: Input, lines: readonly string[]): boolean {
  if (options.format === 'list' || options.quotes === false || lines.length === 0) return false;
  const isCell = (line: string): boolean => /^"[^"]*(?:""[^"]*)*"$/.test(line);
  const isEnclosed = (line: string): boolean => /^\[?(["']).*\1[,;\]]?$/.test(line);
  const ids = lines.length > 1 && looksLikeName(lines[0]) ? lines.slice(1) : lines;
  if (ids.every((line) => isCell(line) && !line.includes('\\'))) return true;
  const advice =
    'Pass --format jsonl or --format table if they are JSON or CSV, or --format list to keep them.';
  if (ids.every(isEnclosed)) {
    throw inputError({ file }, `The ids are in quotation marks, as in a program. ${advice}`);
  }
  if (ids.some(isCell)) warn(`${file}: quotation marks are read as part of some ids. ${advice}`);
  return false;
}

/** Whether a list starts with its name. One that may is read as an id, with a warning. */
function hasHeader(input: Input, [first, ...rest]: readonly string[], line: number): boolean {
  const { file, options, wanted, warn } = input;
  if (first === undefined || options.header === false) return false;
  const [name] = input.earlier?.names ?? [];
  if (name !== undefined && foldName(name) === foldName(first)) return true;
  if (options.header && !isBorrowed(input, 'header')) {
    return !continues(
      input,
      [first, ...rest].map((id) => ({ line, cells: [id] })),
    );
  }
  const isKey = wanted.keys?.some((key) => foldName(key) === foldName(first) && isNaN(Number(key)));
  const below = rest.filter((id) => foldName(id) !== foldName(first));
  const standsOut = looksLikeName(first) && 2 * below.filter(looksLikeData).length > below.length;
  if ((isKey || standsOut) && options.format !== 'list') return true;
  const isLoneWord = /^[\p{L} _]+$/u.test(first) && below.length > 1 && below.every(looksLikeData);
  if (isKey || standsOut || ID_COLUMN.test(first) || (isLoneWord && !isPlaceholder(first))) {
    warn(
      `${file}: line ${line} is read as an id, though it looks like a header. ` +
        'If it is one, pass --header; if not, --no-header.',
    );
  }
  return false;
}

/** Reads one id a line. */
export function readList(
  input: Input,
  sample: Sample,
  readings: Readings,
  blocks: AsyncIterable<Block>,
): Table {
  checkIsList(input, sample, readings);
  const lines = sample.lines.map((line) => line.trim());
  const line = sample.start + lines.findIndex(Boolean);
  const written = lines.filter(Boolean);
  const quoted = isQuoted(input, written);
  const ids = quoted ? written.map((id) => id.replace(/^"(.*)"$/, '$1')) : written;
  const header = hasHeader(input, ids, line);
  const arrangement = { line, cells: [ids[0] ?? ''], header, keys: [{ index: 0 }], others: [] };
  const parsed = quoted
    ? tableRows(input.file, blocks, { delimiter: ',', quotes: true, padding: 'around' })
    : listRows(blocks);
  const { keys, others, cells } = arrangement;
  const rows = dataRows(input, arrangement, parsed);
  return { format: 'list', uses: USES, keys, others, names: header ? cells : undefined, rows };
}
