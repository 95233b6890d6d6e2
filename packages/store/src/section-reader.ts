import type { Hash } from 'node:crypto';
import type { FileHandle } from 'node:fs/promises';
import { PepsiError } from 'pepsi-psi/core';
import { KEY_CHUNK_ROWS, KEY_WORDS, MAX_LABEL_BYTES } from '#core';
import { pieceRowsOf, type DataFile } from './data-file.js';
import { damaged } from './errors.js';
import { chunksOf, PREAMBLE_BYTES, startChecksum, type Preamble } from './format.js';
import type { Header } from './header.js';
import type { KeyFile } from './key-file.js';
import { checksumOf, type Span } from './spans.js';

interface ArrayType<T> {
  new (buffer: SharedArrayBuffer): T;
  readonly BYTES_PER_ELEMENT: number;
}

/** Reads a file's sections in order, and keeps their checksum. */
export class SectionReader {
  readonly #file: FileHandle;
  readonly #path: string;
  readonly #checksum: Hash;
  #position = PREAMBLE_BYTES;
  #passing = new Uint8Array(0);

  constructor(file: FileHandle, path: string, preamble: Preamble) {
    this.#file = file;
    this.#path = path;
    this.#checksum = startChecksum(preamble.bytes);
  }

  allocate<T>(Type: ArrayType<T>, length: number): T {
    try {
      return new Type(new SharedArrayBuffer(length * Type.BYTES_PER_ELEMENT));
    } catch (cause) {
      throw new PepsiError('LIMIT_EXCEEDED', `${this.#path} does not fit in memory.`, { cause });
    }
  }

  async read<T extends ArrayBufferView>(Type: ArrayType<T>, length: number): Promise<T> {
    return this.#fill(this.allocate(Type, length));
  }

  /** Reads through the keys without keeping them, and tells how to read them again. */
  async passKeys({ ids, size: rows }: Header): Promise<KeyFile> {
    const words = KEY_WORDS[ids];
    const chunks = await this.#passColumn(rows, KEY_CHUNK_ROWS, 4 * words);
    return { path: this.#path, descriptor: this.#file.fd, rows, words, chunks };
  }

  /** As {@link passKeys}, for the values and labels. */
  async passData(header: Header): Promise<DataFile> {
    const pieceRows = pieceRowsOf(header);
    const values = [];
    for (const { name } of header.values) {
      values.push({ name, pieces: await this.#passColumn(header.size, pieceRows, 8) });
    }
    const labels = header.labels && (await this.#passLabels(header.size, pieceRows, header.labels));
    return { path: this.#path, descriptor: this.#file.fd, pieceRows, values, labels };
  }

  async #passLabels(
    rows: number,
    pieceRows: number,
    format: NonNullable<Header['labels']>,
  ): Promise<DataFile['labels']> {
    const totals: number[] = [];
    const lengths = await this.#passColumn(rows, pieceRows, 2, (buffer, count) => {
      totals.push(new Uint16Array(buffer, 0, count).reduce((a, b) => a + b, 0));
    });
    // The lengths are not verified yet, and they decide what is allocated and read next.
    const most = pieceRows * Math.min(format.limit, MAX_LABEL_BYTES);
    if (
      totals.some((total) => total > most) ||
      totals.reduce((a, b) => a + b, 0) !== format.bytes
    ) {
      throw damaged(this.#path, "its labels' lengths do not match its header");
    }
    const bytes: Span[] = [];
    for (const total of totals) bytes.push(await this.#pass(total));
    return { lengths, bytes };
  }

  async #passColumn(
    rows: number,
    spanRows: number,
    rowBytes: number,
    look?: (buffer: ArrayBuffer, rows: number) => void,
  ): Promise<Span[]> {
    const spans: Span[] = [];
    for (let row = 0; row < rows; row += spanRows) {
      const count = Math.min(spanRows, rows - row);
      spans.push(await this.#pass(count * rowBytes));
      look?.(this.#passing.buffer, count);
    }
    return spans;
  }

  async #pass(bytes: number): Promise<Span> {
    const position = this.#position;
    if (bytes > this.#passing.length) this.#passing = new Uint8Array(bytes);
    const content = await this.#fill(this.#passing.subarray(0, bytes));
    return { position, bytes, checksum: checksumOf(content) };
  }

  async #fill<T extends ArrayBufferView>(array: T): Promise<T> {
    for (const chunk of chunksOf(array)) {
      for (let at = 0; at < chunk.length;) {
        const { bytesRead } = await this.#file.read(chunk, at, chunk.length - at, this.#position);
        if (bytesRead === 0) throw damaged(this.#path, 'it was cut short while being read');
        at += bytesRead;
        this.#position += bytesRead;
      }
      this.#checksum.update(chunk);
    }
    return array;
  }

  digest(): string {
    return this.#checksum.digest('hex');
  }
}
