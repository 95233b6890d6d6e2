// Linear operations on N residues. Results are in [0, p), and `out` may be an operand.
import { center, fold, quotientOf, times } from './lanes';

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
  const lift = liftFor(prime);
  const w = i32x4.splat(x);
  const q = i32x4.splat(quotientOf(x, prime));
  for (let at: usize = 0; at < 4 * n; at += 16) {
    v128.store(out + at, fold(times(i32x4.add(v128.load(a + at), lift), w, q, p), p));
  }
}

/** a + y · b, for a and y in [0, p) and signed b of at most 2^30 in size. */
export function addMultiple(out: usize, a: usize, y: u32, b: usize, n: u32, prime: u32): void {
  const p = i32x4.splat(prime);
  const lift = liftFor(prime);
  const w = i32x4.splat(y);
  const q = i32x4.splat(quotientOf(y, prime));
  for (let at: usize = 0; at < 4 * n; at += 16) {
    const multiple = fold(times(i32x4.add(v128.load(b + at), lift), w, q, p), p);
    v128.store(out + at, fold(i32x4.add(v128.load(a + at), multiple), p));
  }
}

/** x · a + y · b, for x and y in [0, p) and signed values of at most 2^30 in size. */
export function combine(out: usize, x: u32, a: usize, y: u32, b: usize, n: u32, prime: u32): void {
  const p = i32x4.splat(prime);
  const twoP = i32x4.add(p, p);
  const lift = liftFor(prime);
  const wx = i32x4.splat(x);
  const qx = i32x4.splat(quotientOf(x, prime));
  const wy = i32x4.splat(y);
  const qy = i32x4.splat(quotientOf(y, prime));
  for (let at: usize = 0; at < 4 * n; at += 16) {
    const first = times(i32x4.add(v128.load(a + at), lift), wx, qx, p);
    const second = times(i32x4.add(v128.load(b + at), lift), wy, qy, p);
    v128.store(out + at, fold(fold(i32x4.add(first, second), twoP), p));
  }
}

/** Moves residues from [0, p) to (−p/2, p/2), in place. */
export function centerAll(data: usize, n: u32, prime: u32): void {
  const p = i32x4.splat(prime);
  for (let at = data, end = data + 4 * n; at < end; at += 16) {
    v128.store(at, center(v128.load(at), p));
  }
}

/** A multiple of p in (2^30, 2^31], which makes any signed operand unsigned. */
function liftFor(prime: u32): v128 {
  return i32x4.splat((0x80000000 / prime) * prime);
}
