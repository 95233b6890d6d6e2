import type { FileHandle } from 'node:fs/promises';
import { setImmediate } from 'node:timers/promises';
import { checkKeys, PepsiError, type ServerSet } from 'pepsi-psi/core';
import { checkDataSource, checkServerSet, guardSet, KEY_WORDS } from '#core';
import { areDistinct, bytesOfRows } from './distinct.js';
import { damaged } from './errors.js';
import { MAX_HEADER_BYTES, PREAMBLE_BYTES, type Preamble } from './format.js';
import { columnBytes, decodeHeader, type Header } from './header.js';
import { keySourceOf } from './key-file.js';
import { dataBytesOf, leaveData, loadData } from './read-data.js';
import { SectionReader } from './section-reader.js';
import { withSetFile } from './set-file.js';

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

/** What reads from a set's file after it has been opened. */
function sourcesOf({ keySource, dataSource }: ServerSet): object[] {
  return [keySource, dataSource].filter((source) => source !== undefined);
}

/**
 * Reads a stored set and verifies all of it.
 *
 * @example
 * ```ts
 * import { createServerSet } from 'pepsi-psi/core';
 * import { openSet, saveSet } from 'pepsi-psi/store';
 *
 * await saveSet('users.set', createServerSet(['ann', 'bo', 'cy']));
 * const { set } = await openSet('users.set');
 * console.log(set.size); // 3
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
        ? await loadData(reader, header)
        : await leaveData(reader, header);
    const set = guardSet({
      ids,
      size,
      ...data,
      annotations: Object.fromEntries(header.annotations),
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
 * import { createServerSet } from 'pepsi-psi/core';
 * import { readRevision, saveSet, updateSet } from 'pepsi-psi/store';
 *
 * const revision = await saveSet('users.set', createServerSet(['ann', 'bo', 'cy']));
 * await updateSet('users.set', { add: ['di'] });
 * console.log((await readRevision('users.set')) === revision); // false
 * ```
 * @throws {@link PepsiError} as {@link openSet} does.
 */
export function readRevision(path: string): Promise<string> {
  return withSetFile(path, async (_, { revision }) => revision);
}
