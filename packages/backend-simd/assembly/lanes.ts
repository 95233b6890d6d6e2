// Arithmetic modulo a prime p below 2^30, on four 32-bit lanes at once.
//
// A multiplier w that is used many times comes with its quotient floor(w · 2^32 / p), which turns
// reduction into one high and two low products (Shoup).

/** Brings x from [0, 2·bound) into [0, bound): below the bound, the difference wraps and loses. */
export function fold(x: v128, bound: v128): v128 {
  return i32x4.min_u(x, i32x4.sub(x, bound));
}

/** Brings x from (−p, p) into [0, p). */
export function lift(x: v128, p: v128): v128 {
  return i32x4.min_u(x, i32x4.add(x, p));
}

/** The low words of four 64-bit lanes. */
export function lowWords(first: v128, second: v128): v128 {
  return v128.shuffle<u32>(first, second, 0, 2, 4, 6);
}

/** The high words of four 64-bit lanes. */
export function highWords(first: v128, second: v128): v128 {
  return v128.shuffle<u32>(first, second, 1, 3, 5, 7);
}

/** x · w mod p, in [0, 2p), for any unsigned x. */
export function times(x: v128, w: v128, quotient: v128, p: v128): v128 {
  const multiple = highWords(
    i64x2.extmul_low_i32x4_u(x, quotient),
    i64x2.extmul_high_i32x4_u(x, quotient),
  );
  return i32x4.sub(i32x4.mul(x, w), i32x4.mul(multiple, p));
}

/** The quotient that goes with the multiplier w. */
export function quotientOf(w: u32, p: u32): u32 {
  return <u32>(((<u64>w) << 32) / <u64>p);
}

/** The representative of x in [0, p) that lies in (−p/2, p/2). */
export function center(x: v128, p: v128): v128 {
  return i32x4.sub(x, v128.and(p, i32x4.gt_s(x, i32x4.shr_u(p, 1))));
}

/** Adds the signed products of the first two lanes to two 64-bit sums. */
export function addLow(sum: v128, a: v128, b: v128): v128 {
  return i64x2.add(sum, i64x2.extmul_low_i32x4_s(a, b));
}

/** The same for the last two lanes. */
export function addHigh(sum: v128, a: v128, b: v128): v128 {
  return i64x2.add(sum, i64x2.extmul_high_i32x4_s(a, b));
}

/** 2^32 modulo p. */
export function wrapOf(p: u32): u32 {
  return <u32>(((<u64>1) << 32) % <u64>p);
}

/** 1/p modulo 2^32, by Newton's iteration. */
export function wordInverse(p: u32): u32 {
  let inverse = p;
  for (let bits = 3; bits < 32; bits *= 2) inverse *= 2 - p * inverse;
  return inverse;
}

/** Four signed 64-bit values over 2^32, modulo p. Each is within p/2 of the true quotient. */
export function montgomery(first: v128, second: v128, p: v128, inverse: v128): v128 {
  const multiple = i32x4.mul(lowWords(first, second), inverse);
  return highWords(
    i64x2.sub(first, i64x2.extmul_low_i32x4_s(multiple, p)),
    i64x2.sub(second, i64x2.extmul_high_i32x4_s(multiple, p)),
  );
}

/** The same two sums modulo p, but smaller: each low word, plus the high word times 2^32 mod p. */
export function shrink(sums: v128, wrap: v128): v128 {
  return addLow(v128.and(sums, i64x2.splat(0xffffffff)), highWords(sums, sums), wrap);
}
