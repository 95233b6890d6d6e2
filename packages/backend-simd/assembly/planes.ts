// From the ranks of codewords to their bits, by the steps of the core's `Codebook`.
//
// A rank is a pair of doubles, high · 2^48 + low. No borrow is made, so low may fall below zero; over
// 32 steps it stays exact. A step's table has a first guess of the position, one byte for each cell
// of ranks, and then the binomial of each of 256 positions as such a pair.

const LIMB: f64 = 281474976710656;
const CELLS: usize = 1 << 16;

/**
 * Finds the highest one that each codeword has left, takes it out of the rank, and sets its bit.
 *
 * @param masks - Eight arrays of N words, with a bit for each row.
 * @param segments - A byte for each place.
 * @param rowTable - For each of 256 segments, the row of each of 256 positions.
 */
export function unrankStep(
  masks: usize,
  ranks: usize,
  step: usize,
  segments: usize,
  rowTable: usize,
  n: u32,
): void {
  const binomials = step + CELLS;
  for (let place: usize = 0; place < n; place++, ranks += 16) {
    const high = load<f64>(ranks);
    const low = load<f64>(ranks, 8);
    const cell = (reinterpret<u32>(<f32>(high * LIMB + low)) >> 15) & 0xffff;
    let position: usize = load<u8>(step + cell);
    for (; position < 255; position++) {
      const next = binomials + 16 * position;
      if ((high - load<f64>(next, 16)) * LIMB + (low - load<f64>(next, 24)) < 0) break;
    }
    v128.store(ranks, f64x2.sub(v128.load(ranks), v128.load(binomials + 16 * position)));

    const row: u32 = load<u8>(rowTable + 256 * <usize>load<u8>(segments + place) + position);
    const mask = masks + 4 * ((row >> 5) * n + place);
    store<u32>(mask, load<u32>(mask) | (1 << (row & 31)));
  }
}

/** One bit of each word, in the places where `occupied` is 1 and not 0. */
export function extractBit(out: usize, words: usize, bit: u32, occupied: usize, n: u32): void {
  for (let at: usize = 0; at < 4 * n; at += 16) {
    v128.store(
      out + at,
      v128.and(i32x4.shr_u(v128.load(words + at), bit), v128.load(occupied + at)),
    );
  }
}
