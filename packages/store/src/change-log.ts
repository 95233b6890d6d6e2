import { setImmediate } from 'node:timers/promises';
import type { Id, Place, ServerItem, ServerSet, ServerSetEditor } from 'pepsi-psi/core';
import { atPlace, idsOfRow, isEitherKey, KEY_WORDS, KeyIndex, writeKey } from '#core';
import { copyOf, idOf, Run } from './buckets.js';
import { named } from './errors.js';
import type { Kept, Scratch } from './scratch.js';

/** Changes go to disk in runs of this weight. */
const RUN_WEIGHT = 2 ** 22;

/** Consecutive changes of one kind and one origin. */
interface Entry {
  readonly removes: boolean;
  readonly origin?: string;
  run: Kept<Pick<Run, 'items' | 'places'>>;
}

/** Changes that are noted first and made later, once the rows that they name have been found. */
export class ChangeLog {
  /** Where the next changes come from. */
  origin?: string;
  readonly #entries: Entry[] = [];
  readonly #keys: KeyIndex;
  readonly #key: Uint32Array;
  #run = new Run();
  #offered = 0;
  /** Removals come first, and so do their keys. */
  #removals = 0;

  constructor(
    private readonly set: Pick<ServerSet, 'ids' | 'annotations'>,
    private readonly scratch: Scratch,
  ) {
    this.#keys = new KeyIndex(KEY_WORDS[set.ids]);
    this.#key = new Uint32Array(KEY_WORDS[set.ids]);
  }

  /** The keys of the distinct ids that the changes name. */
  get keys(): Uint32Array {
    return this.#keys.toArray();
  }

  remove(id: Id): void {
    this.#noteKey(id);
    this.#removals = this.#keys.size;
    this.#push(true, id, 0);
  }

  add(item: ServerItem, where?: Place): void {
    this.#offered++;
    const place = where ?? -this.#offered;
    try {
      this.#noteKey(idOf(item));
    } catch (error) {
      throw atPlace(error, place);
    }
    this.#push(false, copyOf(item, place), place);
  }

  /** What happens to a row of the old set that has this key, if anything does. */
  fateOf(keys: Uint32Array, row: number): 'removed' | 'repeated' | undefined {
    const at = this.#keys.find(keys, row * this.#key.length);
    if (at < 0) return undefined;
    // Any entry of a row with two keys may vanish or stay, so all are taken out and written anew.
    return at < this.#removals || isEitherKey(this.set) ? 'removed' : 'repeated';
  }

  /** Makes the changes, in their order. */
  async replay(editor: ServerSetEditor): Promise<void> {
    for (const { removes, origin, run } of this.#entries) {
      const { items, places } = run();
      named(origin, ', ', () =>
        items.forEach((item, at) =>
          removes ? editor.remove(item as Id) : editor.add(item, places[at]),
        ),
      );
      // Lets the lock be renewed.
      await setImmediate();
    }
  }

  #noteKey(id: Id): void {
    if (!isEitherKey(this.set)) return this.#noteEntry(id);
    const { keys, pair } = idsOfRow(id);
    for (const entry of [...keys, pair]) this.#noteEntry(entry);
  }

  #noteEntry(id: Id): void {
    writeKey(this.set.ids, id, this.#key, 0);
    if (this.#keys.find(this.#key) < 0) this.#keys.append(this.#key);
  }

  #push(removes: boolean, item: ServerItem, place: Place): void {
    const last = this.#entries.at(-1);
    const isFull = this.#run.weight >= RUN_WEIGHT;
    if (isFull) last!.run = this.scratch.keep(this.#run);
    if (isFull || last?.removes !== removes || last.origin !== this.origin) {
      const run = (this.#run = new Run());
      this.#entries.push({ removes, origin: this.origin, run: () => run });
    }
    this.#run.push(item, place);
  }
}
