// Lagrange interpolation, with one set of points in each lane.
//
// With M the product of X − x_i, the polynomial through (x_i, y_i) is the sum of y_i / M′(x_i) times
// M / (X − x_i). One step of Horner's rule at every x_i gives one coefficient of all those quotients.
//
// Products are Montgomery's: they divide by 2^32, so one factor comes multiplied by it. Values are
// signed, and below 2p in size.
import { addHigh, addLow, center, lift, montgomery, shrink, wordInverse, wrapOf } from './lanes';

/**
 * Interpolates `limbs` lists of values at the same `size` distinct points.
 *
 * @param work - Runs of `size` vectors: the points, and the values of each limb, which it spoils; then
 * room for the coefficients of each limb, the constant first; then two runs and a vector of scratch.
 */
export function interpolate(work: usize, size: u32, limbs: u32, prime: u32): void {
  const p = i32x4.splat(prime);
  const inverse = i32x4.splat(wordInverse(prime));
  const wrap = wrapOf(prime);
  const wrapSquared = i32x4.splat(<u32>((<u64>wrap * <u64>wrap) % <u64>prime));
  const bytes: usize = 16 * size;
  const points = work;
  const values = points + bytes;
  const results = values + limbs * bytes;
  const quotients = results + limbs * bytes;
  const master = quotients + bytes;

  v128.store(master, i32x4.splat(1));
  for (let point: usize = 0; point < bytes; point += 16) {
    const x = product(v128.load(points + point), wrapSquared, p, inverse);
    v128.store(points + point, x);
    let lower = i32x4.splat(0);
    for (let at = master; at <= master + point; at += 16) {
      const own = v128.load(at);
      v128.store(at, lift(i32x4.sub(lower, lift(product(own, x, p, inverse), p)), p));
      lower = own;
    }
    v128.store(master + point + 16, lower);
  }

  memory.fill(quotients, 0, bytes);
  for (let power = size; power > 0; power--) {
    const factor = product(i32x4.splat(power % prime), wrapSquared, p, inverse);
    const derivative = product(v128.load(master + 16 * power), factor, p, inverse);
    hornerStep(quotients, points, bytes, derivative, p, inverse);
  }
  for (let point: usize = 0; point < bytes; point += 16) {
    const slope = product(v128.load(quotients + point), wrapSquared, p, inverse);
    const weight = product(reciprocal(slope, prime, p, inverse), wrapSquared, p, inverse);
    for (let at = values + point; at < results; at += bytes) {
      v128.store(at, product(v128.load(at), weight, p, inverse));
    }
  }

  // So many products, beside a sum that was shrunk, stay within 63 bits.
  const run = 16 * <usize>min<u64>(size, ((<u64>1) << 61) / (<u64>prime * <u64>prime));
  const centredWrap = center(i32x4.splat(wrap), p);
  memory.fill(quotients, 0, bytes);
  for (let power = size; power > 0; power--) {
    hornerStep(quotients, points, bytes, v128.load(master + 16 * power), p, inverse);
    for (let limb: usize = 0; limb < limbs * bytes; limb += bytes) {
      let low = i64x2.splat(0);
      let high = low;
      for (let at: usize = 0; at < bytes;) {
        for (const stop = min(bytes, at + run); at < stop; at += 16) {
          const quotient = v128.load(quotients + at);
          const value = v128.load(values + limb + at);
          low = addLow(low, quotient, value);
          high = addHigh(high, quotient, value);
        }
        low = shrink(low, centredWrap);
        high = shrink(high, centredWrap);
      }
      v128.store(results + limb + 16 * (power - 1), lift(montgomery(low, high, p, inverse), p));
    }
  }
}

/** Each sum becomes itself times its point, plus the coefficient. */
function hornerStep(
  sums: usize,
  points: usize,
  bytes: usize,
  coefficient: v128,
  p: v128,
  inverse: v128,
): void {
  for (let at: usize = 0; at < bytes; at += 16) {
    const scaled = product(v128.load(sums + at), v128.load(points + at), p, inverse);
    v128.store(sums + at, i32x4.add(scaled, coefficient));
  }
}

/** x^(p − 2), where x and the result come multiplied by 2^32. */
function reciprocal(x: v128, prime: u32, p: v128, inverse: v128): v128 {
  let power = x;
  for (let bit = 30 - <i32>clz(prime - 2); bit >= 0; bit--) {
    power = product(power, power, p, inverse);
    if ((((prime - 2) >> bit) & 1) !== 0) power = product(power, x, p, inverse);
  }
  return power;
}

function product(a: v128, b: v128, p: v128, inverse: v128): v128 {
  return montgomery(i64x2.extmul_low_i32x4_s(a, b), i64x2.extmul_high_i32x4_s(a, b), p, inverse);
}
