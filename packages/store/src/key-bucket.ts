import { PepsiError } from 'pepsi-psi/core';
import type { IdKind, Place, ServerItem, ServerSet, ServerSetOptions } from 'pepsi-psi/core';
import { KEY_WORDS, KeyIndex, writeKey } from '#core';
import { buildRuns, idOf, Run, type Bucket } from './buckets.js';
import type { Kept, Scratch } from './scratch.js';

/** Keys go to disk in runs of so many words. */
const RUN_WORDS = 2 ** 12;

/** Whether an item, as `copyOf` leaves it, has nothing but its id. */
function isBare(item: ServerItem): boolean {
  if (typeof item !== 'object' || item === null) return true;
  return item.label === undefined && Object.keys(item.values!).length === 0;
}

/**
 * A bucket for a set without labels or values. Repeats cannot conflict there, so all that it puts aside
 * of an item is its key, which takes far less time and room than a string.
 */
export class KeyBucket implements Bucket {
  readonly #kept: Kept<Uint32Array>[] = [];
  readonly #last = new Uint32Array(RUN_WORDS);
  #lastRows = 0;
  /** The first item that such a set cannot have, for the builder to say why. */
  readonly #faulty = new Run();

  constructor(
    private readonly scratch: Scratch,
    private readonly ids: IdKind,
  ) {}

  add(item: ServerItem, place: Place): void {
    if (this.#faulty.items.length > 0) return;
    if (!isBare(item) || !this.#writeKey(item)) return this.#faulty.push(item, place);
    if (++this.#lastRows * KEY_WORDS[this.ids] < RUN_WORDS) return;
    this.#kept.push(this.scratch.keep(this.#last));
    this.#lastRows = 0;
  }

  build(options: ServerSetOptions, origin?: string): ServerSet {
    const empty = buildRuns([() => this.#faulty], options, origin);
    const words = KEY_WORDS[this.ids];
    const index = new KeyIndex(words);
    for (const read of [...this.#kept, () => this.#last.subarray(0, this.#lastRows * words)]) {
      const keys = read();
      for (let at = 0; at < keys.length; at += words) {
        if (index.find(keys, at) < 0) index.append(keys, at);
      }
    }
    return { ...empty, size: index.size, keys: index.toArray() };
  }

  /** Tells whether the id has a key. */
  #writeKey(item: ServerItem): boolean {
    try {
      writeKey(this.ids, idOf(item), this.#last, this.#lastRows);
      return true;
    } catch (error) {
      if (error instanceof PepsiError) return false;
      throw error;
    }
  }
}
