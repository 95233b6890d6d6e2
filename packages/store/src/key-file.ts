import type { ServerSet } from 'pepsi-psi/core';
import type { KeyReader } from '#core';
import { spanReader, type OpenFile, type Span } from './spans.js';

/** Where a stored set's keys lie, as plain data. */
export type KeyFile = OpenFile & {
  readonly rows: number;
  readonly words: number;
  readonly chunks: readonly Span[];
};

/** Reads keys from the file. */
export function readKeys(file: KeyFile): KeyReader {
  return spanReader<Uint32Array>(file, file.chunks, Uint32Array);
}

/** Names the keys for any thread. */
export function keySourceOf(file: KeyFile): ServerSet['keySource'] {
  return { url: import.meta.url, export: 'readKeys', argument: file };
}
