import { PepsiError } from 'pepsi-psi/backend';
import { EMPTY } from '../hashing/cuckoo.js';
import { shuffledIndices, type RandomStream } from '../random.js';

/**
 * Deals a bin's entries into groups, so that no group has one key twice.
 *
 * The bin is filled up with dummies and put in a secret random order. Equal keys are then moved next to
 * each other, and the entries go round the groups like cards. So the groups show nothing of the set's
 * own order.
 *
 * @param keys - One for each entry, and at most `groups` times `size`.
 * @returns For each group in turn, its `size` entries. A dummy is −1.
 * @throws {@link PepsiError} `HASHING_FAILED` if a key occurs more often than there are groups.
 */
export function deal(
  keys: Uint32Array,
  groups: number,
  size: number,
  random: RandomStream,
): Int32Array {
  const order = shuffledIndices(random, groups * size);
  const { next, isFirst } = chainEqualKeys(keys, order);
  const dealt = new Int32Array(order.length).fill(EMPTY);
  let [group, place] = [0, 0];
  for (let at = 0; at < order.length; at++) {
    const isDummy = order[at] >= keys.length;
    if (!isDummy && !isFirst[order[at]]) continue;
    let [entry, run] = [isDummy ? EMPTY : order[at], 0];
    do {
      if (++run > groups) {
        throw new PepsiError(
          'HASHING_FAILED',
          `Over ${groups} ids share a bin and a key. Plan again with a new seed.`,
        );
      }
      dealt[group * size + place] = entry;
      if (++group === groups) [group, place] = [0, place + 1];
    } while (entry !== EMPTY && (entry = next[entry]) !== EMPTY);
  }
  return dealt;
}

/** Links the entries of each key into a list, which starts at the one that comes first in `order`. */
function chainEqualKeys(
  keys: Uint32Array,
  order: Int32Array,
): { next: Int32Array; isFirst: Uint8Array } {
  const next = new Int32Array(keys.length).fill(EMPTY);
  const isFirst = new Uint8Array(keys.length);
  // Keys are hashes already, so their low bits will do for a table with open addressing.
  const firsts = new Int32Array(2 ** Math.ceil(Math.log2(2 * keys.length + 1))).fill(EMPTY);
  const mask = firsts.length - 1;
  for (let at = 0; at < order.length; at++) {
    const entry = order[at];
    if (entry >= keys.length) continue;
    let cell = keys[entry] & mask;
    while (firsts[cell] !== EMPTY && keys[firsts[cell]] !== keys[entry]) cell = (cell + 1) & mask;
    const first = firsts[cell];
    if (first === EMPTY) {
      firsts[cell] = entry;
      isFirst[entry] = 1;
    } else {
      next[entry] = next[first];
      next[first] = entry;
    }
  }
  return { next, isFirst };
}
