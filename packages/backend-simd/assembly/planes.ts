// From the ranks of codewords to their bits, by the combinatorial number system. Going down the
// positions, a codeword with k ones left has a one at position p if its rank is at least C(p, k), which
// is then taken from the rank.
//
// Ranks and binomials are in limbs of 31 bits, the lowest first, so that a borrow shows as a sign.

/** The bytes of one limb of one position's binomials: a word for each k from 1 to 32. */
const LOOKUP_BYTES: usize = 128;

/**
 * Sets the bits of the codewords in `count` places from `first` on, a multiple of 16.
 *
 * @param masks - Eight arrays of N words, with a bit for each row. They start as zeros.
 * @param state - Arrays of N words, which are used up: k − 1, or −1 for a dummy; then the limbs of ranks.
 * @param binomials - For each position, each of its limbs.
 * @param rows - For each position, a byte: the row that it has in these places.
 */
export function unrank(
  masks: usize,
  state: usize,
  binomials: usize,
  rows: usize,
  length: u32,
  limbs: u32,
  first: u32,
  count: u32,
  n: u32,
): void {
  const limbMask = i32x4.splat(0x7fffffff);
  for (let position: u32 = length; position-- > 0;) {
    const table = binomials + position * limbs * LOOKUP_BYTES;
    const row: u32 = load<u8>(rows + position);
    const words = masks + 4 * n * (row >> 5);
    const bit = i32x4.splat(1 << (row & 31));
    for (let at: usize = 4 * first; at < 4 * (first + count); at += 16) {
      const own = state + at;
      const low = difference(own, own + 4 * n, table);
      const middle =
        limbs > 1 ? i32x4.add(difference(own, own + 8 * n, table + LOOKUP_BYTES), sign(low)) : low;
      const high =
        limbs > 2
          ? i32x4.add(difference(own, own + 12 * n, table + 2 * LOOKUP_BYTES), sign(middle))
          : middle;
      const taken = v128.not(sign(v128.or(high, v128.load(own))));

      replace(own + 4 * n, v128.and(low, limbMask), taken);
      if (limbs > 1) replace(own + 8 * n, v128.and(middle, limbMask), taken);
      if (limbs > 2) replace(own + 12 * n, high, taken);
      v128.store(own, i32x4.add(v128.load(own), taken));
      v128.store(words + at, v128.or(v128.load(words + at), v128.and(bit, taken)));
    }
  }
}

/** One bit of each word. */
export function extractBit(out: usize, words: usize, bit: u32, n: u32): void {
  const one = i32x4.splat(1);
  for (let at: usize = 0; at < 4 * n; at += 16) {
    v128.store(out + at, v128.and(i32x4.shr_u(v128.load(words + at), bit), one));
  }
}

/** Four limbs of ranks, less the entries of a table at four indices. */
function difference(indices: usize, ranks: usize, table: usize): v128 {
  let entries = v128.load32_zero(table + 4 * (load<u32>(indices) & 31));
  entries = v128.load32_lane(table + 4 * (load<u32>(indices, 4) & 31), entries, 1);
  entries = v128.load32_lane(table + 4 * (load<u32>(indices, 8) & 31), entries, 2);
  entries = v128.load32_lane(table + 4 * (load<u32>(indices, 12) & 31), entries, 3);
  return i32x4.sub(v128.load(ranks), entries);
}

function sign(x: v128): v128 {
  return i32x4.shr_s(x, 31);
}

function replace(at: usize, value: v128, where: v128): void {
  v128.store(at, v128.bitselect(value, v128.load(at), where));
}
