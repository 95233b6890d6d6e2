// Slot-by-slot products of residues in [0, p). They are summed in 64 bits and reduced once.
import { fold, highWords, lowWords, quotientOf, times } from './lanes';

/** a · b. */
export function multiply(out: usize, a: usize, b: usize, n: u32, prime: u32): void {
  const p = i32x4.splat(prime);
  const wrap = i32x4.splat(wrapOf(prime));
  const wrapQuotient = i32x4.splat(quotientOf(wrapOf(prime), prime));
  const oneQuotient = i32x4.splat(quotientOf(1, prime));
  for (let at: usize = 0; at < 4 * n; at += 16) {
    const x = v128.load(a + at);
    const y = v128.load(b + at);
    const first = i64x2.extmul_low_i32x4_u(x, y);
    const second = i64x2.extmul_high_i32x4_u(x, y);
    v128.store(out + at, reduce(first, second, p, wrap, wrapQuotient, oneQuotient));
  }
}

/** a · b + c · d. */
export function multiplyTwo(
  out: usize,
  a: usize,
  b: usize,
  c: usize,
  d: usize,
  n: u32,
  prime: u32,
): void {
  const p = i32x4.splat(prime);
  const wrap = i32x4.splat(wrapOf(prime));
  const wrapQuotient = i32x4.splat(quotientOf(wrapOf(prime), prime));
  const oneQuotient = i32x4.splat(quotientOf(1, prime));
  for (let at: usize = 0; at < 4 * n; at += 16) {
    const x = v128.load(a + at);
    const y = v128.load(b + at);
    const u = v128.load(c + at);
    const v = v128.load(d + at);
    const first = addLow(i64x2.extmul_low_i32x4_u(x, y), u, v);
    const second = addHigh(i64x2.extmul_high_i32x4_u(x, y), u, v);
    v128.store(out + at, reduce(first, second, p, wrap, wrapQuotient, oneQuotient));
  }
}

/**
 * Adds row · (c0, c1) for four rows to two running sums. `terms` points at four triples of pointers
 * (row, c0, c1). `sums` holds, for every four slots, 64 bytes: those of c0, then those of c1.
 *
 * Four products add at most p to a high word, so folding it by 2p each time prevents overflow
 * however many rows follow.
 *
 * @param keep - 0 to start the sums afresh, or −1 to add to them.
 */
export function accumulate(sums: usize, terms: usize, keep: i32, n: u32, prime: u32): void {
  const bound = i64x2.splat((<u64>prime) << 33);
  const mask = i32x4.splat(keep);
  for (let at: usize = 0; at < 4 * n; at += 16, sums += 64) {
    let low0 = v128.and(v128.load(sums), mask);
    let high0 = v128.and(v128.load(sums, 16), mask);
    let low1 = v128.and(v128.load(sums, 32), mask);
    let high1 = v128.and(v128.load(sums, 48), mask);
    for (let term = terms; term < terms + 48; term += 12) {
      const row = v128.load(load<usize>(term) + at);
      const c0 = v128.load(load<usize>(term, 4) + at);
      const c1 = v128.load(load<usize>(term, 8) + at);
      low0 = addLow(low0, row, c0);
      high0 = addHigh(high0, row, c0);
      low1 = addLow(low1, row, c1);
      high1 = addHigh(high1, row, c1);
    }
    v128.store(sums, fold(low0, bound));
    v128.store(sums, fold(high0, bound), 16);
    v128.store(sums, fold(low1, bound), 32);
    v128.store(sums, fold(high1, bound), 48);
  }
}

/** Reduces the two sums of `accumulate`. */
export function reduceSums(out0: usize, out1: usize, sums: usize, n: u32, prime: u32): void {
  const p = i32x4.splat(prime);
  const wrap = i32x4.splat(wrapOf(prime));
  const wrapQuotient = i32x4.splat(quotientOf(wrapOf(prime), prime));
  const oneQuotient = i32x4.splat(quotientOf(1, prime));
  for (let at: usize = 0; at < 4 * n; at += 16, sums += 64) {
    v128.store(
      out0 + at,
      reduce(v128.load(sums), v128.load(sums, 16), p, wrap, wrapQuotient, oneQuotient),
    );
    v128.store(
      out1 + at,
      reduce(v128.load(sums, 32), v128.load(sums, 48), p, wrap, wrapQuotient, oneQuotient),
    );
  }
}

/** 2^32 mod p. */
function wrapOf(prime: u32): u32 {
  return <u32>(((<u64>1) << 32) % <u64>prime);
}

/** Any four 64-bit values modulo p, as high · (2^32 mod p) + low. */
function reduce(
  first: v128,
  second: v128,
  p: v128,
  wrap: v128,
  wrapQuotient: v128,
  oneQuotient: v128,
): v128 {
  const high = times(highWords(first, second), wrap, wrapQuotient, p);
  const low = lowWords(first, second);
  const multiple = highWords(
    i64x2.extmul_low_i32x4_u(low, oneQuotient),
    i64x2.extmul_high_i32x4_u(low, oneQuotient),
  );
  const sum = i32x4.add(high, i32x4.sub(low, i32x4.mul(multiple, p)));
  return fold(fold(sum, i32x4.add(p, p)), p);
}

function addLow(sum: v128, a: v128, b: v128): v128 {
  return i64x2.add(sum, i64x2.extmul_low_i32x4_u(a, b));
}

function addHigh(sum: v128, a: v128, b: v128): v128 {
  return i64x2.add(sum, i64x2.extmul_high_i32x4_u(a, b));
}
