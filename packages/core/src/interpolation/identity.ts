// An id's hash gives its bin, and 96 more bits. Those are cut into equal fields: one for its key, and
// one for each limb of its fingerprint.
import { hexToBytes } from '@noble/hashes/utils.js';
import { binShape } from '../hashing/bin-shape.js';
import { MAX_EFFECTIVE_BITS, type Binning } from '../hashing/hasher.js';
import type { Plan } from '../plan/plan.js';
import type { Shape } from './shape.js';

/** The words of a hash that are left beside the bin. */
export const HASH_WORDS = MAX_EFFECTIVE_BITS / 32;

type Sizes = Pick<Shape, 'plaintextModulus' | 'fingerprintLimbs' | 'groupSize'>;

/** The hash functions of a plan. They know nothing of segments: any entry may go in any. */
export function binningOf(plan: Plan): Binning {
  const { ids, rows, segments, seed } = plan;
  return {
    ...binShape({ ...plan, bins: plan.bins / segments, segments: 1 }),
    ids,
    longTags: true,
    rows,
    slots: plan.slots / segments,
    effectiveBits: MAX_EFFECTIVE_BITS,
    seed: hexToBytes(seed),
  };
}

/** Keys of ids lie below this. The d residues from there on are the dummies'. */
export function keyRange({ plaintextModulus, groupSize }: Sizes): number {
  return plaintextModulus - groupSize;
}

/** The chance of the likeliest value, when a field of a hash is reduced modulo `range`. */
export function likeliest(sizes: Sizes, range: number): number {
  const values = 2 ** fieldBits(sizes);
  return Math.ceil(values / range) / values;
}

/** The key of each of some hashes. */
export function keysOf(sizes: Sizes, hashes: Uint32Array): Uint32Array {
  return fieldOf(hashes, 0, fieldBits(sizes), keyRange(sizes));
}

/** For each limb, that limb of each fingerprint. */
export function fingerprintsOf(sizes: Sizes, hashes: Uint32Array): Uint32Array[] {
  return Array.from({ length: sizes.fingerprintLimbs }, (_, limb) =>
    fieldOf(hashes, limb + 1, fieldBits(sizes), sizes.plaintextModulus),
  );
}

function fieldBits({ fingerprintLimbs }: Sizes): number {
  return Math.min(31, Math.floor(MAX_EFFECTIVE_BITS / (fingerprintLimbs + 1)));
}

function fieldOf(hashes: Uint32Array, index: number, bits: number, range: number): Uint32Array {
  const [word, shift] = [(index * bits) >>> 5, (index * bits) & 31];
  const [straddles, mask] = [shift + bits > 32, ~(-1 << bits)];
  const fields = new Uint32Array(hashes.length / HASH_WORDS);
  for (let entry = 0, at = word; entry < fields.length; entry++, at += HASH_WORDS) {
    const field = (hashes[at] >>> shift) | (straddles ? hashes[at + 1] << (32 - shift) : 0);
    fields[entry] = (field & mask) % (range | 0);
  }
  return fields;
}
