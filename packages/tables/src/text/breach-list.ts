/**
 * The lists of breached passwords that Have I Been Pwned publishes: a digest and its count on each
 * line, in one file or in files that are named by the digits with which all their digests start.
 */
import { basename } from 'node:path';
import { findColumns } from '../grid/columns.js';
import { inputError } from '../problems.js';
import { isBorrowed, type Input, type Row, type Table } from '../table.js';
import type { Block } from './lines.js';
import { listRows } from './rows.js';

const LINE = /^([\da-f]{24,128})(?::(\d+))?$/i;

/** The hex digits of MD5 and NTLM, SHA-1, SHA-256 and SHA-512. */
const LENGTHS = [32, 40, 64, 128];

/** How a list's lines are made. */
interface Layout {
  readonly prefix: string;
  /** The digits of a whole digest. */
  readonly length: number;
  readonly hasCounts: boolean;
}

function layoutOf(name: string, lines: readonly string[]): Layout | undefined {
  const matches = lines.filter((line) => line.trim()).map((line) => LINE.exec(line.trim()));
  const [first] = matches;
  if (!first || matches.includes(null)) return undefined;
  const [hasCounts, { length }] = [first[2] !== undefined, first[1]];
  if (LENGTHS.includes(length)) return hasCounts ? { prefix: '', length, hasCounts } : undefined;
  const prefix = /^[\da-f]{1,8}(?=\.|$)/i.exec(basename(name))?.[0] ?? '';
  const whole = prefix.length + length;
  return LENGTHS.includes(whole) ? { prefix, length: whole, hasCounts } : undefined;
}

async function* digestRows(
  file: string,
  { prefix, length, hasCounts }: Layout,
  blocks: AsyncIterable<Block>,
): AsyncGenerator<Row[]> {
  for await (const rows of listRows(blocks)) {
    yield rows.flatMap(({ line, cells: [text] }) => {
      if (text.trim() === '') return [];
      const [, rest = '', count] = LINE.exec(text.trim()) ?? [];
      if (prefix.length + rest.length !== length || hasCounts !== (count !== undefined)) {
        const expected = `${length - prefix.length} hex digits${hasCounts ? ' and a count' : ''}`;
        throw inputError({ file, line }, `The line is not ${expected}, as the first is.`);
      }
      // The service pads a range with made-up digests, whose count is 0.
      if (prefix && count === '0') return [];
      return [{ line, cells: hasCounts ? [prefix + rest, count] : [prefix + rest] }];
    });
  }
}

/**
 * Reads a breach list as a table of digests and counts, if the file is one and the ids are digests
 * of its length. Under any other rule a whole line may be the id, so the user is only warned.
 */
export function readBreachList(
  input: Input,
  name: string,
  lines: readonly string[],
  blocks: AsyncIterable<Block>,
): Table | undefined {
  const { file, options, wanted, warn } = input;
  const isList = options.format === 'list' && !isBorrowed(input, 'format');
  const layout = isList ? undefined : layoutOf(name, lines);
  // With a delimiter, whole digests and their counts are an ordinary table.
  const isSplit = options.delimiter !== undefined && !isBorrowed(input, 'delimiter');
  if (layout === undefined || (isSplit && !layout.prefix)) return undefined;
  if (!wanted.digestLengths?.includes(layout.length)) {
    // One warning does for a folder of a million parts.
    if (input.earlier || (options.delimiter === ':' && !layout.prefix)) return undefined;
    const hash = layout.length === 40 ? '--normalize none+sha1 or ' : '';
    warn(
      `${file}: this looks like a breach list, of digests with ${layout.length} hex digits, but ` +
        `is not read as one. That takes a set with ${hash}--normalize digest. ` +
        'If each whole line is an id, pass --format list.',
    );
    return undefined;
  }
  const cells = layout.hasCounts ? ['digest', 'count'] : ['digest'];
  const columns = findColumns(
    { ...input, wanted: { ...wanted, keys: ['1'] } },
    { cells, header: false },
  );
  const rows = digestRows(file, layout, blocks);
  const uses = ['header', 'encoding', 'skipLines', 'delimiter'];
  return { format: 'table', delimiter: ':', uses, ...columns, rows };
}
