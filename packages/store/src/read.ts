import type { Hash } from 'node:crypto';
import { constants, open, type FileHandle } from 'node:fs/promises';
import { checkKeys, PepsiError } from 'pepsi-psi/core';
import type { LabelColumn, ServerSet, ValueColumn } from 'pepsi-psi/core';
import { checkServerSet, guardKeys, KEY_CHUNK_ROWS, KEY_WORDS } from '#core';
import { areDistinct, rowsWithin } from './distinct.js';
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
import { checksumOf, keySourceOf, type KeyFile } from './key-file.js';

/** How to open a set. */
export interface OpenOptions {
  /**
   * The most memory for the ids and for checking that they are distinct. If they need more, they
   * stay in the file, and a server reads them again whenever it hashes them. Such a set can be served
   * but not edited or saved, and keeps its file open until it is garbage. Default: no limit.
   */
  readonly idBytes?: number;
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
    const position = this.#position;
    const buffer = new Uint32Array(KEY_CHUNK_ROWS * words);
    const checksums: string[] = [];
    for (let row = 0; row < rows; row += KEY_CHUNK_ROWS) {
      checksums.push(checksumOf(await this.#fill(buffer.subarray(0, (rows - row) * words))));
    }
    return { path: this.#path, descriptor: this.#file.fd, position, rows, words, checksums };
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
  const offsets = reader.allocate(Float64Array, header.size + 1);
  for (let row = 0; row < header.size; row++) offsets[row + 1] = offsets[row] + lengths[row];
  return { offsets, bytes: await reader.read(Uint8Array, bytes), limit, lists };
}

/** The columns that follow the keys. */
async function readColumns(
  reader: SectionReader,
  header: Header,
): Promise<Omit<ServerSet, 'keys'>> {
  const { ids, size } = header;
  const values: ValueColumn[] = [];
  for (const format of header.values) {
    values.push({ ...format, values: await reader.read(BigInt64Array, size) });
  }
  const labels = await readLabels(reader, header);
  const annotations = Object.fromEntries(header.annotations);
  return { ids, size, ...(labels && { labels }), values, annotations };
}

/** All reads go through one descriptor, so a set that is replaced meanwhile is still read whole. */
async function withSetFile<T>(
  path: string,
  use: (file: FileHandle, preamble: Preamble, fileBytes: number) => Promise<T>,
  keepsFile: (result: T) => boolean = () => false,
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
    if (keepsFile(result)) file = undefined;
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
  checkKeys(options, ['idBytes'], 'openSet');
  const { idBytes = Infinity } = options;
  if (typeof idBytes !== 'number' || !(idBytes >= 0)) {
    throw new PepsiError('INVALID_OPTION', 'idBytes must be a number, zero or more.');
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
    const words = KEY_WORDS[header.ids];
    const keys =
      header.size <= rowsWithin(idBytes, words)
        ? await reader.read(Uint32Array, header.size * words)
        : await reader.passKeys(header);
    const columns = await readColumns(reader, header);
    const inMemory = keys instanceof Uint32Array;
    const set = inMemory
      ? { ...columns, keys }
      : guardKeys({ ...columns, keySource: keySourceOf(keys, file) });
    if (reader.digest() !== revision) throw damaged(path, 'its checksum does not match');
    try {
      checkServerSet(set);
    } catch (cause) {
      if (!(cause instanceof PepsiError) || cause.code === 'LIMIT_EXCEEDED') throw cause;
      throw damaged(path, 'its content breaks the rules of a set', cause);
    }
    if (inMemory || (await areDistinct(keys, idBytes))) return { set, revision };
    throw damaged(path, 'an id is in it twice');
  };
  return withSetFile(path, read, ({ set }) => set.keySource !== undefined);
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
