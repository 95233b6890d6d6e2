// Linear operations on N residues. Results are in [0, p), and `out` may be an operand.
import { addHigh, addLow, fold, lift, montgomery, quotientOf, times, wordInverse } from './lanes';

/** a + b, for residues in [0, p). */
export function add(out: usize, a: usize, b: usize, n: u32, prime: u32): void {
  const p = i32x4.splat(prime);
  for (let at: usize = 0; at < 4 * n; at += 16) {
    v128.store(out + at, fold(i32x4.add(v128.load(a + at), v128.load(b + at)), p));
  }
}

/** a + constant, for residues in [0, p). */
export function addConstant(out: usize, a: usize, constant: u32, n: u32, prime: u32): void {
  const p = i32x4.splat(prime);
  const b = i32x4.splat(constant);
  for (let at: usize = 0; at < 4 * n; at += 16) {
    v128.store(out + at, fold(i32x4.add(v128.load(a + at), b), p));
  }
}

/** x · a, for x in [0, p) and signed values of at most 2^30 in size. */
export function scale(out: usize, x: u32, a: usize, n: u32, prime: u32): void {
  const p = i32x4.splat(prime);
  const offset = offsetFor(prime);
  const w = i32x4.splat(x);
  const q = i32x4.splat(quotientOf(x, prime));
  for (let at: usize = 0; at < 4 * n; at += 16) {
    v128.store(out + at, fold(times(i32x4.add(v128.load(a + at), offset), w, q, p), p));
  }
}

/** a + y · b, for a and y in [0, p) and signed b of at most 2^30 in size. */
export function addMultiple(out: usize, a: usize, y: u32, b: usize, n: u32, prime: u32): void {
  const p = i32x4.splat(prime);
  const offset = offsetFor(prime);
  const w = i32x4.splat(y);
  const q = i32x4.splat(quotientOf(y, prime));
  for (let at: usize = 0; at < 4 * n; at += 16) {
    const multiple = fold(times(i32x4.add(v128.load(b + at), offset), w, q, p), p);
    v128.store(out + at, fold(i32x4.add(v128.load(a + at), multiple), p));
  }
}

/**
 * The sum of weight · values over `count` terms, each a pointer and then a weight.
 *
 * Weights are in (−p/2, p/2) and come multiplied by 2^32, which Montgomery's reduction divides out.
 * Values are signed, and in any one place their sizes add up to at most 2^32.
 *
 * @param centred - Whether results go in (−p/2, p/2), and not in [0, p).
 */
export function weightedSum(
  out: usize,
  terms: usize,
  count: u32,
  centred: bool,
  n: u32,
  prime: u32,
): void {
  const p = i32x4.splat(prime);
  const inverse = i32x4.splat(wordInverse(prime));
  const most = i32x4.splat(centred ? prime >> 1 : prime);
  const end = terms + 8 * count;
  for (let at: usize = 0; at < 4 * n; at += 32) {
    let low0 = i64x2.splat(0);
    let high0 = low0;
    let low1 = low0;
    let high1 = low0;
    for (let term = terms; term < end; term += 8) {
      const values = load<usize>(term) + at;
      const weight = v128.load32_splat(term, 4);
      low0 = addLow(low0, v128.load(values), weight);
      high0 = addHigh(high0, v128.load(values), weight);
      low1 = addLow(low1, v128.load(values, 16), weight);
      high1 = addHigh(high1, v128.load(values, 16), weight);
    }
    v128.store(out + at, settle(montgomery(low0, high0, p, inverse), p, most));
    v128.store(out + at, settle(montgomery(low1, high1, p, inverse), p, most), 16);
  }
}

/** Brings x from (−p, p) into [0, p), and then below zero if it is above `most`. */
function settle(x: v128, p: v128, most: v128): v128 {
  const residue = lift(x, p);
  return i32x4.sub(residue, v128.and(p, i32x4.gt_s(residue, most)));
}

/** A multiple of p in (2^30, 2^31], which makes any signed operand unsigned. */
function offsetFor(prime: u32): v128 {
  return i32x4.splat((0x80000000 / prime) * prime);
}
