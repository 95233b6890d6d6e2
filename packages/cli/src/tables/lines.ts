import { createReadStream } from 'node:fs';
import { PepsiError } from 'pepsi-psi/core';
import type { Warn } from '../output/warn.js';
import { BAD, chooseDecoder, type Decoder } from './decode.js';
import { inputError } from './problems.js';

/** The most characters in a line or a row, so that a wrong file cannot fill memory. */
export const MAX_ROW_LENGTH = 2 ** 24;

/** Whole lines of a file. */
export interface Block {
  /** The number of the first, from 1. */
  readonly line: number;
  /** The lines with their ends, which may be LF, CRLF or CR. */
  readonly text: string;
}

/** Matches one line end. */
export const LINE_END = /\r\n|\n|\r/;

/** Enough to tell an encoding, even from a pipe that delivers a byte at a time. */
const CHUNK_BYTES = 2 ** 16;

const NOT_TEXT = [
  ['504b0304', 'a spreadsheet or a zip archive. Save the table as CSV'],
  ['d0cf11e0', 'a spreadsheet. Save the table as CSV'],
  ['1f8b', 'compressed with gzip. Unpack it first'],
  ['895045505349', 'a prepared set, where a table or a list of ids is expected'],
];

const READ_FAILURES: Record<string, string> = {
  ENOENT: 'There is no such file.',
  EISDIR: 'This is a directory, not a file.',
  EACCES: 'Permission to read it is denied.',
};

/** The number of line ends in a text. */
export function countLineEnds(text: string): number {
  let count = 0;
  for (let at = text.indexOf('\n'); at >= 0; at = text.indexOf('\n', at + 1)) count++;
  for (let at = text.indexOf('\r'); at >= 0; at = text.indexOf('\r', at + 1)) {
    if (text[at + 1] !== '\n') count++;
  }
  return count;
}

async function* readChunks(file: string): AsyncGenerator<Buffer> {
  let pending = Buffer.alloc(0);
  try {
    for await (const chunk of file === '-' ? process.stdin : createReadStream(file)) {
      pending = Buffer.concat([pending, chunk as Buffer]);
      if (pending.length < CHUNK_BYTES) continue;
      yield pending;
      pending = Buffer.alloc(0);
    }
  } catch (cause) {
    const { code = '', message } = cause as NodeJS.ErrnoException;
    throw new PepsiError('INVALID_INPUT', `${file}: ${READ_FAILURES[code] ?? message}`, { cause });
  }
  yield pending;
}

async function* readText(
  file: string,
  encoding: string | undefined,
  warn: Warn,
): AsyncGenerator<string> {
  let decoder: Decoder | undefined;
  for await (const chunk of readChunks(file)) {
    if (decoder === undefined) {
      const kind = NOT_TEXT.find(([magic]) => chunk.toString('hex', 0, 8).startsWith(magic));
      if (kind) throw inputError({ file }, `This file is ${kind[1]}.`);
      decoder = chooseDecoder(chunk, encoding, () =>
        warn(`${file}: not UTF-8, so read as Windows-1252. If that is wrong, pass --encoding.`),
      );
    }
    yield decoder.write(chunk);
  }
  yield decoder?.end() ?? '';
}

/**
 * Streams a file, or standard input for `-`, as blocks of whole lines.
 *
 * @throws {@link PepsiError} `INVALID_INPUT` if it cannot be read or is not text.
 */
export async function* readBlocks(
  file: string,
  encoding: string | undefined,
  warn: Warn,
): AsyncGenerator<Block> {
  let line = 1;
  let rest = '';
  // Files joined end to end keep their byte-order marks, each at the start of a line.
  const block = (text: string): Block => ({ line, text: text.replace(/^\uFEFF+/gm, '') });
  for await (const piece of readText(file, encoding, warn)) {
    const text = rest + piece;
    if (piece.includes(BAD)) {
      throw inputError(
        { file, line: line + countLineEnds(text.slice(0, text.indexOf(BAD))) },
        'The line has a zero byte, or bytes that are not in the encoding of the rest. ' +
          'Save the file as UTF-8, or name its encoding with --encoding.',
      );
    }
    // A CR at the very end may be half of a CRLF.
    const end = Math.max(text.lastIndexOf('\n'), text.slice(0, -1).lastIndexOf('\r')) + 1;
    const whole = text.slice(0, end);
    rest = text.slice(end);
    if (whole !== '') yield block(whole);
    line += countLineEnds(whole);
    if (rest.length > MAX_ROW_LENGTH) {
      throw inputError({ file, line }, `A line may have at most ${MAX_ROW_LENGTH} characters.`);
    }
  }
  if (rest !== '') yield block(rest);
}

/** The blocks without the lines before `first`. */
export async function* fromLine(
  blocks: AsyncIterable<Block>,
  first: number,
): AsyncGenerator<Block> {
  for await (const block of blocks) {
    if (block.line >= first) {
      yield block;
      continue;
    }
    const lines = block.text.split(/(?<=\n|\r(?!\n))/).slice(first - block.line);
    if (lines.length > 0) yield { line: first, text: lines.join('') };
  }
}

/** The first `count` lines, and the blocks again from their start. */
export async function peekLines(
  blocks: AsyncGenerator<Block>,
  count: number,
): Promise<[string[], AsyncGenerator<Block>]> {
  const taken: Block[] = [];
  for (let lines = 0; lines < count;) {
    const next = await blocks.next();
    if (next.done) break;
    taken.push(next.value);
    lines += countLineEnds(next.value.text);
  }
  async function* again(): AsyncGenerator<Block> {
    yield* taken;
    yield* blocks;
  }
  const text = taken.map((block) => block.text).join('');
  return [text.split(LINE_END, count), again()];
}
