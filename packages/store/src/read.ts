import type { Hash } from 'node:crypto';
import { constants, open, type FileHandle } from 'node:fs/promises';
import { setImmediate } from 'node:timers/promises';
import { checkKeys, MAX_LABEL_BYTES, PepsiError } from 'pepsi-psi/core';
import type { LabelColumn, ServerSet, ValueColumn } from 'pepsi-psi/core';
import { checkDataSource, checkServerSet, guardSet, KEY_CHUNK_ROWS, KEY_WORDS } from '#core';
import { dataSourceOf, pieceRowsOf, toOffsets, type DataFile } from './data-file.js';
import { areDistinct, bytesOfRows } from './distinct.js';
import { damaged, fileError } from './errors.js';
import {
  chunksOf,
  decodePreamble,
  MAX_HEADER_BYTES,
  PREAMBLE_BYTES,
  startChecksum,
} from './format.js';
import type { Preamble } from './format.js';
import { columnBytes, decodeHeader, type Header } from './header.js';
import { keySourceOf, type KeyFile } from './key-file.js';
import { checksumOf, keepOpenFor, type Span } from './spans.js';

/** How to open a set. */
export interface OpenOptions {
  /**
   * The most memory for the set and for checking it. The ids come first; the labels and values are
   * loaded too if all fit. What does not fit stays in the file, and a server reads it again whenever
   * it hashes the set. Such a set can be served but not edited or saved, and keeps its file open
   * until it is garbage. Default: no limit.
   */
  readonly memoryBytes?: number;
}

/** A set, as it was on disk at one moment. */
export interface StoredSet {
  /** The set. Its arrays lie in shared memory, so posting it to a worker thread copies nothing. */
  readonly set: ServerSet;
  /**
   * Changes whenever the content does. It is a hash of private data, with which guesses at a small
   * set can be checked, so do not show it to clients.
   */
  readonly revision: string;
}

interface ArrayType<T> {
  new (buffer: SharedArrayBuffer): T;
  readonly BYTES_PER_ELEMENT: number;
}

/** Reads a file's sections in order, and keeps their checksum. */
class SectionReader {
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

async function readLabels(reader: SectionReader, header: Header): Promise<LabelColumn | undefined> {
  if (header.labels === null) return undefined;
  const { limit, lists, bytes } = header.labels;
  const lengths = await reader.read(Uint16Array, header.size);
  const offsets = toOffsets(lengths, reader.allocate(Float64Array, header.size + 1));
  return { offsets, bytes: await reader.read(Uint8Array, bytes), limit, lists };
}

/** The columns that follow the keys. */
async function readData(
  reader: SectionReader,
  header: Header,
): Promise<Pick<ServerSet, 'labels' | 'values'>> {
  const values: ValueColumn[] = [];
  for (const format of header.values) {
    values.push({ ...format, values: await reader.read(BigInt64Array, header.size) });
  }
  const labels = await readLabels(reader, header);
  return { ...(labels && { labels }), values };
}

/** In place of the columns that follow the keys: their formats, and where they are. */
async function leaveData(reader: SectionReader, header: Header): Promise<object> {
  const { labels, values } = header;
  return {
    ...(labels && { labels: { limit: labels.limit, lists: labels.lists } }),
    values,
    dataSource: dataSourceOf(await reader.passData(header)),
  };
}

/** The memory that {@link readData} takes: a label has an offset, and at first a length. */
function dataBytesOf({ size, labels, values }: Header): number {
  return 8 * values.length * size + (labels ? 10 * size + labels.bytes : 0);
}

/** What reads from a set's file after it has been opened. */
function sourcesOf({ keySource, dataSource }: ServerSet): object[] {
  return [keySource, dataSource].filter((source) => source !== undefined);
}

/** All reads go through one descriptor, so a set that is replaced meanwhile is still read whole. */
async function withSetFile<T>(
  path: string,
  use: (file: FileHandle, preamble: Preamble, fileBytes: number) => Promise<T>,
  usersOf: (result: T) => readonly object[] = () => [],
): Promise<T> {
  let file: FileHandle | undefined;
  try {
    // Without O_NONBLOCK, opening a named pipe would wait for ever.
    file = await open(path, constants.O_RDONLY | constants.O_NONBLOCK);
    const stats = await file.stat();
    if (!stats.isFile()) {
      throw new PepsiError(
        'INVALID_INPUT',
        `Cannot read ${path}: a prepared set is a regular file.`,
      );
    }
    const { buffer, bytesRead } = await file.read(
      Buffer.alloc(PREAMBLE_BYTES),
      0,
      PREAMBLE_BYTES,
      0,
    );
    const result = await use(file, decodePreamble(buffer.subarray(0, bytesRead), path), stats.size);
    const users = usersOf(result);
    if (users.length > 0) {
      keepOpenFor(users, file);
      file = undefined;
    }
    return result;
  } catch (error) {
    throw fileError(error, 'read', path);
  } finally {
    await file?.close();
  }
}

/**
 * Reads a stored set and verifies all of it.
 *
 * @example
 * ```ts
 * const { set, revision } = await openSet('users.set');
 * ```
 * @throws {@link PepsiError} `DAMAGED_SET`, `UNSUPPORTED_VERSION`, or `INVALID_INPUT` if there is
 *   no readable file at the path.
 */
export async function openSet(path: string, options: OpenOptions = {}): Promise<StoredSet> {
  checkKeys(options, ['memoryBytes'], 'openSet');
  const { memoryBytes = Infinity } = options;
  if (typeof memoryBytes !== 'number' || !(memoryBytes >= 0)) {
    throw new PepsiError('INVALID_OPTION', 'memoryBytes must be a number, zero or more.');
  }
  const read = async (
    file: FileHandle,
    preamble: Preamble,
    fileBytes: number,
  ): Promise<StoredSet> => {
    const { headerLength, revision } = preamble;
    if (headerLength > Math.min(MAX_HEADER_BYTES, fileBytes - PREAMBLE_BYTES)) {
      throw damaged(path, 'its header does not fit');
    }
    const reader = new SectionReader(file, path, preamble);
    const headerBytes = await reader.read(Uint8Array, headerLength);
    let header: Header;
    try {
      header = decodeHeader(headerBytes.slice());
    } catch (cause) {
      throw damaged(path, 'its header cannot be read', cause);
    }
    // From here on, the file's own size bounds every allocation.
    const expected = PREAMBLE_BYTES + headerLength + columnBytes(header);
    if (fileBytes !== expected) {
      throw damaged(path, `it has ${fileBytes} bytes where its header implies ${expected}`);
    }
    const { ids, size } = header;
    const keyBytes = bytesOfRows(size, KEY_WORDS[ids]);
    const dataBytes = dataBytesOf(header);
    const keys =
      keyBytes <= memoryBytes
        ? await reader.read(Uint32Array, size * KEY_WORDS[ids])
        : await reader.passKeys(header);
    const inMemory = keys instanceof Uint32Array;
    const data =
      dataBytes === 0 || keyBytes + dataBytes <= memoryBytes
        ? await readData(reader, header)
        : await leaveData(reader, header);
    const set = guardSet({
      ...{ ids, size, ...data, annotations: Object.fromEntries(header.annotations) },
      ...(inMemory ? { keys } : { keySource: keySourceOf(keys) }),
    } as ServerSet);
    if (reader.digest() !== revision) throw damaged(path, 'its checksum does not match');
    try {
      checkServerSet(set);
      await checkDataSource(set, setImmediate);
    } catch (cause) {
      if (!(cause instanceof PepsiError)) throw cause;
      if (cause.code === 'LIMIT_EXCEEDED' || cause.code === 'UNAVAILABLE') throw cause;
      throw damaged(path, 'its content breaks the rules of a set', cause);
    }
    if (inMemory || (await areDistinct(keys, memoryBytes))) return { set, revision };
    throw damaged(path, 'an id is in it twice');
  };
  return withSetFile(path, read, ({ set }) => sourcesOf(set));
}

/**
 * The revision that {@link openSet} would give, from the file's first 48 bytes. It is cheap enough
 * to call before every query, and does not verify the rest of the file.
 *
 * @example
 * ```ts
 * const hasChanged = (await readRevision('users.set')) !== revision;
 * ```
 * @throws {@link PepsiError} as {@link openSet} does.
 */
export function readRevision(path: string): Promise<string> {
  return withSetFile(path, async (_, { revision }) => revision);
}
