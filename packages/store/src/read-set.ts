import { once } from 'node:events';
import type { FileHandle } from 'node:fs/promises';
import { setImmediate } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { PepsiError, type ServerSet } from 'pepsi-psi/core';
import { checkDataSource, checkServerSet, guardSet, KEY_WORDS } from '#core';
import { bytesOfRows } from './distinct.js';
import { damaged } from './errors.js';
import { MAX_HEADER_BYTES, PREAMBLE_BYTES, type Preamble } from './format.js';
import { columnBytes, decodeHeader, type Header } from './header.js';
import { keySourceOf, type KeyFile } from './key-file.js';
import { dataBytesOf, leaveData, loadData } from './read-data.js';
import { SectionReader } from './section-reader.js';

/** Checking more ids than this would keep a server from answering for too long. */
const MOST_INLINE_ROWS = 2 ** 20;

/** What an open file holds. */
export interface ReadSet {
  readonly set: ServerSet;
  readonly revision: string;
  readonly header: Header;
  /** The keys, if they were left in the file. They have then not been shown to be distinct. */
  readonly keyFile?: KeyFile;
}

/** Reads and verifies an open file. What does not fit in `memoryBytes` is left in it. */
export async function readSet(
  path: string,
  memoryBytes: number,
  file: FileHandle,
  preamble: Preamble,
  fileBytes: number,
): Promise<ReadSet> {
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
    await checkLoaded(set);
    await checkDataSource(set, setImmediate);
  } catch (cause) {
    if (!(cause instanceof PepsiError)) throw cause;
    if (cause.code === 'LIMIT_EXCEEDED' || cause.code === 'UNAVAILABLE') throw cause;
    throw damaged(path, 'its content breaks the rules of a set', cause);
  }
  return { set, revision, header, keyFile: inMemory ? undefined : keys };
}

/** Checks what is in memory. For a large set a thread does that, if one can be had. */
async function checkLoaded(set: ServerSet): Promise<void> {
  if (set.keySource || set.size <= MOST_INLINE_ROWS) return checkServerSet(set);
  let refusal: PepsiError | undefined;
  try {
    const thread = new Worker(new URL('./check-thread.js', import.meta.url), { workerData: set });
    [refusal] = (await once(thread, 'message')) as [PepsiError?];
  } catch {
    return checkServerSet(set);
  }
  if (refusal) throw new PepsiError(refusal.code, refusal.message);
}
