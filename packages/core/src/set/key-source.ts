import { PepsiError } from 'pepsi-psi/backend';
import { importReference } from '../reference.js';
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
 * Completes a set whose keys are elsewhere, so that any use of `keys` is a clear error. The guard
 * is not enumerable: the set can be spread and posted to a thread, which must then guard it again.
 */
export function guardKeys(set: Omit<ServerSet, 'keys'>): ServerSet {
  return Object.defineProperty({ ...set }, 'keys', {
    get() {
      throw new PepsiError(
        'UNSUPPORTED',
        "This set's ids were left in its file. Open it with a larger idBytes (--id-memory).",
      );
    },
  }) as ServerSet;
}
