import { allocate, withRoom } from './grow.js';

const capacityFor = (size: number): number => 2 ** Math.ceil(Math.log2(Math.max(16, 2 * size)));

/** Distinct keys in order of arrival, with a linear-probing table that finds a key's row. */
export class KeyIndex {
  readonly #words: number;
  /** Random, so that no choice of ids makes probing quadratic. It never affects a result. */
  readonly #seed = crypto.getRandomValues(new Uint32Array(1))[0];
  #keys: Uint32Array;
  #size: number;
  /** A row plus one, or zero for a free slot. At most half of the slots are taken. */
  #slots: Uint32Array;

  /** @param keys - Distinct keys to start from. They are not copied, and never changed. */
  constructor(words: number, keys: Uint32Array = new Uint32Array(0)) {
    this.#words = words;
    this.#keys = keys;
    this.#size = keys.length / words;
    this.#slots = this.#index(capacityFor(this.#size));
  }

  /** Whether no key occurs twice. It stops at the first repeat, so repeats cannot make it slow. */
  static areDistinct(words: number, keys: Uint32Array): boolean {
    const index = new KeyIndex(words);
    index.#keys = keys;
    index.#slots = allocate(Uint32Array, capacityFor(keys.length / words));
    for (let row = 0; row * words < keys.length; row++) {
      if (index.find(keys, row * words) >= 0) return false;
      index.#place(index.#slots, row);
    }
    return true;
  }

  /** The number of keys. */
  get size(): number {
    return this.#size;
  }

  /** The row of the key that starts at `key[at]`, or -1. */
  find(key: Uint32Array, at = 0): number {
    const words = this.#words;
    const mask = this.#slots.length - 1;
    for (let slot = this.#hash(key[at]) & mask; ; slot = (slot + 1) & mask) {
      const row = this.#slots[slot] - 1;
      if (row < 0) return -1;
      let word = 0;
      while (word < words && this.#keys[row * words + word] === key[at + word]) word++;
      if (word === words) return row;
    }
  }

  /** Appends the key that starts at `key[at]`, which is not yet present, and returns its row. */
  append(key: Uint32Array, at = 0): number {
    const row = this.#size;
    const words = this.#words;
    if (2 * row === this.#slots.length) this.#slots = this.#index(4 * row);
    this.#keys = withRoom(this.#keys, (row + 1) * words);
    for (let word = 0; word < words; word++) this.#keys[row * words + word] = key[at + word];
    this.#place(this.#slots, row);
    return this.#size++;
  }

  /** A copy of the keys. */
  toArray(): Uint32Array {
    return this.#keys.slice(0, this.#size * this.#words);
  }

  #index(capacity: number): Uint32Array {
    const slots = allocate(Uint32Array, capacity);
    for (let row = 0; row < this.#size; row++) this.#place(slots, row);
    return slots;
  }

  #place(slots: Uint32Array, row: number): void {
    const mask = slots.length - 1;
    let slot = this.#hash(this.#keys[row * this.#words]) & mask;
    while (slots[slot] !== 0) slot = (slot + 1) & mask;
    slots[slot] = row + 1;
  }

  /** MurmurHash3's finalizer. One word is enough: a longer key is a digest already. */
  #hash(word: number): number {
    let hash = word ^ this.#seed;
    hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
    hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
    return hash ^ (hash >>> 16);
  }
}
