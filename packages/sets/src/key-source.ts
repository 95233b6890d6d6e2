import { PepsiError } from 'pepsi-psi/backend';
import { importReference } from '#backend';
import { KEY_WORDS } from './keys.js';
import type { ServerSet } from './server-set.js';

/**
 * How many keys are hashed at a time. It decides the order of a bin's entries, and so it must be the
 * same wherever the keys lie.
 */
export const KEY_CHUNK_ROWS = 2 ** 15;

/** The keys of the `chunk`-th run of {@link KEY_CHUNK_ROWS} rows, valid until the next call. */
export type KeyReader = (chunk: number) => Uint32Array;

/** Reads keys that are in memory. */
export function keysInMemory({ ids, keys }: ServerSet): KeyReader {
  const words = KEY_CHUNK_ROWS * KEY_WORDS[ids];
  return (chunk) => keys.subarray(chunk * words, (chunk + 1) * words);
}

/** Reads a set's keys, wherever they lie. */
export async function openKeys(set: ServerSet): Promise<KeyReader> {
  return set.keySource ? ((await importReference(set.keySource)) as KeyReader) : keysInMemory(set);
}

/** Whether a value has keys as a set does, in memory or elsewhere. */
export function hasKeys(value: unknown): boolean {
  const set = value as ServerSet | undefined;
  return set?.keySource !== undefined || set?.keys instanceof Uint32Array;
}

/**
 * A copy in which any use of the named arrays is a clear error. The guards are not enumerable: the
 * copy can be spread and posted to a thread, which must then guard it again.
 */
export function guard<T>(holder: Partial<T>, arrays: readonly (keyof T)[], what: string): T {
  const get = (): never => {
    throw new PepsiError(
      'UNSUPPORTED',
      `This set's ${what} were left in its file. Open it with a larger memoryBytes (--set-memory).`,
    );
  };
  const copy = { ...holder };
  for (const name of arrays) Object.defineProperty(copy, name, { get, enumerable: false });
  return copy as T;
}
