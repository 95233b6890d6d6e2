import { isAscii, isUtf8 } from 'node:buffer';
import { createRequire } from 'node:module';
import type Iconv from 'iconv-lite';
import { PepsiError } from 'pepsi-psi/core';

const require = createRequire(import.meta.url);

/** Loaded on first use, since most files are UTF-8. */
const iconv = (): typeof Iconv => require('iconv-lite') as typeof Iconv;

/** Turns a file's bytes into text. A byte that the encoding does not allow becomes {@link BAD}. */
export interface Decoder {
  write(bytes: Buffer): string;
  end(): string | undefined;
}

/** Stands for undecodable bytes. No text file holds a NUL, so one check refuses both. */
export const BAD = '\0';

/** UTF-32LE comes first because its mark starts with that of UTF-16LE. */
const BYTE_ORDER_MARKS = [
  ['fffe0000', 'utf-32le'],
  ['0000feff', 'utf-32be'],
  ['fffe', 'utf-16le'],
  ['feff', 'utf-16be'],
  ['efbbbf', 'utf-8'],
];

/** Without a mark, UTF-16 shows in the zero bytes of its digits, separators and line ends. */
function unmarkedUtf16(start: Buffer): string | undefined {
  const zeros = [0, 0];
  for (let at = 0; at < start.length; at++) if (start[at] === 0) zeros[at % 2]++;
  const [even, odd] = zeros;
  if (Math.max(even, odd) <= Math.max(start.length / 8, 8 * Math.min(even, odd))) return undefined;
  return odd > even ? 'utf-16le' : 'utf-16be';
}

function namedDecoder(encoding: string): Decoder {
  if (!iconv().encodingExists(encoding)) {
    const message = `Unknown encoding "${String(encoding)}". Try utf-8, utf-16le or windows-1252.`;
    throw new PepsiError('INVALID_OPTION', message);
  }
  const decoder = iconv().getDecoder(encoding);
  // Replacement characters would make different ids equal. UTF-16 passes lone surrogates through.
  const marked = (text = ''): string => text.replaceAll('\uFFFD', BAD);
  return { write: (bytes) => marked(decoder.write(bytes)), end: () => marked(decoder.end()) };
}

/**
 * Reads UTF-8, or Windows-1252 if allowed and the first line with an accent is not UTF-8. Deciding
 * line by line needs one pass, so pipes work, and it exposes a file that mixes the two.
 */
class Utf8Decoder implements Decoder {
  readonly #onLegacy: (() => void) | undefined;
  #isUtf8: boolean | undefined;
  #rest: Buffer = Buffer.alloc(0);

  constructor(onLegacy?: () => void) {
    this.#onLegacy = onLegacy;
    this.#isUtf8 = onLegacy ? undefined : true;
  }

  write(chunk: Buffer): string {
    const bytes = Buffer.concat([this.#rest, chunk]);
    let end = Math.max(bytes.lastIndexOf('\n'), bytes.lastIndexOf('\r')) + 1;
    // With no line end in sight, hold back only what may be the start of a character.
    if (end === 0) end = bytes.findLastIndex((byte) => (byte & 0xc0) !== 0x80);
    if (end < 0 || bytes.length - end > chunk.length + 4) end = bytes.length;
    this.#rest = bytes.subarray(end);
    return this.#decode(bytes.subarray(0, end));
  }

  end(): string {
    return this.#decode(this.#rest);
  }

  #decode(bytes: Buffer): string {
    if (isAscii(bytes) || (this.#isUtf8 && isUtf8(bytes))) return bytes.toString();
    const lines = bytes.toString('latin1').split(/(?<=[\r\n])/);
    return lines.map((line) => this.#decodeLine(Buffer.from(line, 'latin1'))).join('');
  }

  #decodeLine(line: Buffer): string {
    if (isAscii(line)) return line.toString();
    const valid = isUtf8(line);
    if (this.#isUtf8 === undefined && !valid) this.#onLegacy?.();
    this.#isUtf8 ??= valid;
    if (valid !== this.#isUtf8) return `${BAD}\n`;
    return valid ? line.toString() : iconv().decode(line, 'windows-1252').replaceAll('\uFFFD', BAD);
  }
}

/**
 * Chooses a decoder from a file's first bytes. A byte-order mark outranks `encoding`.
 *
 * @param onLegacy - Called if the file turns out not to be UTF-8 and Windows-1252 is assumed.
 */
export function chooseDecoder(
  start: Buffer,
  encoding: string | undefined,
  onLegacy: () => void,
): Decoder {
  const hex = start.toString('hex', 0, 4);
  const marked = BYTE_ORDER_MARKS.find(([mark]) => hex.startsWith(mark))?.[1];
  const name = marked ?? encoding ?? unmarkedUtf16(start);
  if (name === undefined) return new Utf8Decoder(onLegacy);
  return /^utf-?8$/i.test(name) ? new Utf8Decoder() : namedDecoder(name);
}
