// The server's work ahead of any query: from each bin's entries to the polynomials of its groups.
import type { Interpolator } from 'pepsi-psi/backend';
import { EMPTY } from '../hashing/cuckoo.js';
import type { Plan } from '../plan/plan.js';
import { SeededStream } from '../random.js';
import type { Bin } from './bins.js';
import { deal } from './dealing.js';
import type { Payload } from '../function/interpolable.js';
import { fingerprintsOf, keyRange, keysOf } from './identity.js';
import { drawDummies } from './secrets.js';
import type { Shape } from './shape.js';

/** What the polynomials are made with. */
export interface Recipe {
  readonly plan: Plan;
  readonly shape: Shape;
  readonly payload?: Payload;
  /** The secret by which every thread and worker of a server deals alike. */
  readonly tableKey: Uint8Array;
  readonly interpolate: Interpolator;
}

/** A bin's groups, one after another: the key of each entry, and for each limb its value. */
interface Groups {
  readonly keys: Uint32Array;
  readonly limbs: readonly Uint32Array[];
}

/** Bins are interpolated together until they have this many groups, which fills any vector. */
const GROUPS_AT_ONCE = 64;

/** For each bin and each limb, the coefficients of its groups' polynomials, group after group. */
export function* polynomialsOf(
  bins: Iterable<Bin>,
  recipe: Recipe,
): Generator<[bin: number, limbs: Uint32Array[]]> {
  const { groups, groupSize } = recipe.shape;
  const capacity = groups * groupSize;
  const waiting: (Groups & { readonly index: number })[] = [];

  function* flush(): Generator<[number, Uint32Array[]]> {
    const taken = waiting.splice(0);
    const joined = (pick: (bin: Groups) => Uint32Array): Uint32Array => {
      if (taken.length === 1) return pick(taken[0]);
      const all = new Uint32Array(taken.length * capacity);
      taken.forEach((bin, at) => all.set(pick(bin), at * capacity));
      return all;
    };
    const values = taken[0].limbs.map((_, limb) => joined(({ limbs }) => limbs[limb]));
    const coefficients = recipe.interpolate(
      joined(({ keys }) => keys),
      values,
      groupSize,
    );
    for (const [at, { index }] of taken.entries()) {
      yield [index, coefficients.map((limb) => limb.subarray(at * capacity, (at + 1) * capacity))];
    }
  }

  for (const bin of bins) {
    waiting.push({ index: bin.index, ...groupsOf(bin, recipe) });
    if (waiting.length * groups >= GROUPS_AT_ONCE) yield* flush();
  }
  if (waiting.length > 0) yield* flush();
}

/** Deals a bin. A dummy has a key that no id can have, and secret uniform values. */
function groupsOf(bin: Bin, { plan, shape, payload, tableKey }: Recipe): Groups {
  const { groups, groupSize, payloadLimbs, plaintextModulus } = shape;
  const random = new SeededStream(tableKey, `bin ${bin.index}`);
  const ownKeys = keysOf(shape, bin.hashes);
  const entries = deal(ownKeys, groups, groupSize, random);
  const dummies = new Int32Array(entries.length - ownKeys.length);
  for (let place = 0, found = 0; place < entries.length; place++) {
    if (entries[place] === EMPTY) dummies[found++] = place;
  }

  const keys = pick(ownKeys, entries, new Uint32Array(entries.length));
  for (const place of dummies) keys[place] = keyRange(shape) + (place % groupSize);

  const limbs = fingerprintsOf(shape, bin.hashes).map((limb) =>
    pick(limb, entries, new Uint32Array(entries.length)),
  );
  if (payload) {
    const rows = pick(bin.rows, entries, new Int32Array(entries.length).fill(EMPTY));
    const limbAt = payload.write({ ...plan, slots: rows.length }, bin.set, rows);
    for (let limb = 0; limb < payloadLimbs; limb++) limbs.push(limbAt(limb));
  }
  for (const limb of limbs) {
    const values = drawDummies(random, dummies.length, plaintextModulus);
    for (let at = 0; at < dummies.length; at++) limb[dummies[at]] = values[at];
  }
  return { keys, limbs };
}

/** Writes each entry's value at its place, and leaves the dummies' places alone. */
function pick<Column extends Uint32Array | Int32Array>(
  values: Column,
  entries: Int32Array,
  into: Column,
): Column {
  for (let place = 0; place < entries.length; place++) {
    if (entries[place] !== EMPTY) into[place] = values[entries[place]];
  }
  return into;
}
