import { ServerSetBuilder } from 'pepsi-psi/core';
import type { Id, Place, ServerItem, ServerSet, ServerSetOptions } from 'pepsi-psi/core';
import { atPlace, itemParts } from '#core';
import { named } from './errors.js';
import type { Kept, Scratch } from './scratch.js';

const BUCKET_BITS = 10;

/** Items stay together, and so in their own order, until they weigh this much. */
const TOGETHER_WEIGHT = 2 ** 23;

/** A bucket goes to disk in runs of this weight. */
const RUN_WEIGHT = 2 ** 15;

/** Items with their places. */
export class Run {
  readonly items: ServerItem[] = [];
  readonly places: Place[] = [];
  /** Roughly their bytes in memory. */
  weight = 0;

  push(item: ServerItem, place: Place): void {
    this.items.push(item);
    this.places.push(place);
    this.weight += weightOf(item);
  }
}

function weightOf(item: ServerItem): number {
  if (typeof item !== 'object' || item === null) {
    return 32 + (typeof item === 'string' ? item.length : 0);
  }
  return (
    256 + weightOf(item.id) + (item.label?.length ?? 0) + 32 * Object.keys(item.values!).length
  );
}

/** An item's id, which has not been checked. */
export function idOf(item: ServerItem): Id {
  return typeof item === 'object' && item !== null ? item.id : item;
}

/** FNV-1a, then Fibonacci hashing. It is fixed, so that the same items always give the same file. */
function bucketOf(item: ServerItem): number {
  const id = idOf(item);
  let hash = typeof id === 'number' ? id : 0x811c9dc5;
  if (typeof id === 'string') {
    for (let at = 0; at < id.length; at++) hash = Math.imul(hash ^ id.charCodeAt(at), 0x01000193);
  }
  return Math.imul(hash ^ (hash >>> 16), 0x9e3779b1) >>> (32 - BUCKET_BITS);
}

/** An item that the caller can no longer change. */
export function copyOf(item: ServerItem, place: Place): ServerItem {
  if (typeof item !== 'object' || item === null) return item;
  try {
    const { id, label, values } = itemParts(item);
    const own = typeof item.label === 'string' ? item.label : label && new Uint8Array(label);
    return { id, label: own, values: { ...values } };
  } catch (error) {
    throw atPlace(error, place);
  }
}

/** Some of a set's items, in their order. */
export interface Bucket {
  /** Takes an item that the caller can no longer change. */
  add(item: ServerItem, place: Place): void;
  /**
   * The set of its items.
   *
   * @param origin - Starts the errors.
   * @throws {@link PepsiError} As `ServerSetBuilder` does.
   */
  build(options: ServerSetOptions, origin?: string): ServerSet;
}

/** The set of the items in some runs. */
export function buildRuns(
  runs: readonly Kept<Pick<Run, 'items' | 'places'>>[],
  options: ServerSetOptions,
  origin?: string,
): ServerSet {
  const builder = new ServerSetBuilder(options);
  for (const run of runs) {
    const { items, places } = run();
    named(origin, ', ', () => items.forEach((item, at) => builder.add(item, places[at])));
  }
  return named(origin, ': ', () => builder.build());
}

/** A bucket that puts its items aside as they are. */
export class ItemBucket implements Bucket {
  readonly #kept: Kept<Run>[] = [];
  #last = new Run();

  constructor(private readonly scratch: Scratch) {}

  add(item: ServerItem, place: Place): void {
    this.#last.push(item, place);
    if (this.#last.weight < RUN_WEIGHT) return;
    this.#kept.push(this.scratch.keep(this.#last));
    this.#last = new Run();
  }

  build(options: ServerSetOptions, origin?: string): ServerSet {
    return buildRuns([...this.#kept, () => this.#last], options, origin);
  }
}

/**
 * Sorts any number of items into buckets on disk. Equal ids share a bucket and keep their order, so
 * each bucket's repeats can be settled on its own.
 */
export class Buckets {
  #together? = new Run();
  #buckets: readonly Bucket[] = [];

  /** @param chooseKind - Called once the items are too many to stay together. */
  constructor(private readonly chooseKind: () => () => Bucket) {}

  /** Whether there are too many items to be built in one piece. */
  get split(): boolean {
    return this.#together === undefined;
  }

  add(item: ServerItem, place: Place): void {
    const together = this.#together;
    if (!together) return this.#sort(copyOf(item, place), place);
    together.push(copyOf(item, place), place);
    if (together.weight < TOGETHER_WEIGHT) return;
    this.#together = undefined;
    this.#buckets = Array.from({ length: 2 ** BUCKET_BITS }, this.chooseKind());
    together.items.forEach((each, at) => this.#sort(each, together.places[at]));
  }

  /** The set of each bucket, as {@link Bucket.build} makes it. There is always at least one. */
  *build(options: ServerSetOptions, origin?: string): Generator<ServerSet> {
    const together = this.#together;
    if (together) yield buildRuns([() => together], options, origin);
    for (const bucket of this.#buckets) yield bucket.build(options, origin);
  }

  #sort(item: ServerItem, place: Place): void {
    this.#buckets[bucketOf(item)].add(item, place);
  }
}
