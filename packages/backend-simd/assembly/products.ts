// Place-by-place products of residues in [0, p). They are summed in 64 bits and reduced once.
import { addHigh, addLow, fold, montgomery, quotientOf, times, wordInverse, wrapOf } from './lanes';

/**
 * `addend` plus the sum of a · b over `count` pairs of pointers (a, b), at most six. `out` may be
 * any operand.
 *
 * @param addend - 0 for none.
 */
export function sumProducts(
  out: usize,
  addend: usize,
  pairs: usize,
  count: u32,
  n: u32,
  prime: u32,
): void {
  const p = i32x4.splat(prime);
  const inverse = i32x4.splat(wordInverse(prime));
  // Montgomery's reduction divides by 2^32, and this multiplies it back.
  const wrap = wrapOf(prime);
  const w = i32x4.splat(wrap);
  const q = i32x4.splat(quotientOf(wrap, prime));
  const end = pairs + 8 * count;
  for (let at: usize = 0; at < 4 * n; at += 32) {
    let low0 = i64x2.splat(0);
    let high0 = low0;
    let low1 = low0;
    let high1 = low0;
    for (let pair = pairs; pair < end; pair += 8) {
      const a = load<usize>(pair) + at;
      const b = load<usize>(pair, 4) + at;
      low0 = addLow(low0, v128.load(a), v128.load(b));
      high0 = addHigh(high0, v128.load(a), v128.load(b));
      low1 = addLow(low1, v128.load(a, 16), v128.load(b, 16));
      high1 = addHigh(high1, v128.load(a, 16), v128.load(b, 16));
    }
    let first = fold(times(i32x4.add(montgomery(low0, high0, p, inverse), p), w, q, p), p);
    let second = fold(times(i32x4.add(montgomery(low1, high1, p, inverse), p), w, q, p), p);
    if (addend !== 0) {
      first = fold(i32x4.add(first, v128.load(addend + at)), p);
      second = fold(i32x4.add(second, v128.load(addend + at, 16)), p);
    }
    v128.store(out + at, first);
    v128.store(out + at, second, 16);
  }
}
