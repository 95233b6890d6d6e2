// The negacyclic number-theoretic transform, with Harvey's lazy butterflies, two layers a pass.
//
// It evaluates at the same roots as SEAL's. The order differs in one way: the last pass transposes
// each block of 4 × 4 values to keep the lanes busy, and does not transpose it back.
//
// The native kernel does the same with W lanes in place of four, and takes its tables from here. A
// table holds N/W pairs (w, quotient) in bit-reversed order. After them, for each block of W × W, come
// the W − 1 roots of its last layers, each as a vector with a lane for each row and one of quotients.
import { center, fold, quotientOf, times } from './lanes';

/** The bytes in a table of roots. */
export function rootTableBytes(n: u32): u32 {
  return 8 * n;
}

/** Fills a table with the powers of a primitive 2N-th root, or of its inverse. */
export function writeRoots(table: usize, n: u32, lanes: u32, root: u32, p: u32): void {
  const shared = n / lanes;
  const laneBits = ctz(lanes);
  let power: u32 = 1;
  let index: u32 = 0;
  for (let exponent: u32 = 0; exponent < n; exponent++) {
    let at = table + 8 * index;
    let gap: usize = 4;
    if (index >= shared) {
      const layer = clz(shared) - clz(index);
      const row = (index >> layer) - shared;
      const which = (1 << layer) + (index & ((1 << layer) - 1)) - 1;
      const vector = (row >> laneBits) * (lanes - 1) + which;
      at = table + 8 * shared + 8 * lanes * vector + 4 * (row & (lanes - 1));
      gap = 4 * lanes;
    }
    store<u32>(at, power);
    store<u32>(at + gap, quotientOf(power, p));
    power = <u32>((<u64>power * <u64>root) % <u64>p);

    // Counts with the bits reversed: the carry runs from the top down.
    let bit = n >> 1;
    for (; (index & bit) !== 0; bit >>= 1) index ^= bit;
    index |= bit;
  }
}

/**
 * From signed coefficients in [−p, p) to values in [0, p). `out` may be `input`.
 *
 * @param scratch - Where all but the last pass work. It is the same each time, and so in cache.
 */
export function forward(
  out: usize,
  input: usize,
  scratch: usize,
  n: u32,
  roots: usize,
  prime: u32,
): void {
  forwardFirstLayer(scratch, input, n, roots, prime);
  let groups: u32 = 2;
  if ((ctz(n) & 1) === 0) {
    forwardSecondLayer(scratch, n, roots, prime);
    groups = 4;
  }
  for (; groups < n / 4; groups *= 4) forwardTwoLayers(scratch, n, groups, roots, prime);
  forwardLastLayers(out, scratch, n, roots + 2 * n, prime);
}

/**
 * From values in [0, p) to coefficients in (−p/2, p/2), each times N · factor. `roots` are the
 * inverse ones. `out` may be `input`.
 */
export function inverse(
  out: usize,
  input: usize,
  n: u32,
  roots: usize,
  prime: u32,
  factor: u32,
): void {
  inverseLastLayers(out, input, n, roots + 2 * n, prime);
  let groups = n / 16;
  for (; groups >= 2; groups /= 4) inverseTwoLayers(out, n, groups, roots, prime);
  if (groups === 1) inverseSecondLayer(out, n, roots, prime);
  inverseFirstLayer(out, n, roots, prime, factor);
}

function forwardFirstLayer(out: usize, input: usize, n: u32, roots: usize, prime: u32): void {
  const p = i32x4.splat(prime);
  const twoP = i32x4.add(p, p);
  const w = v128.load32_splat(roots, 8);
  const q = v128.load32_splat(roots, 12);
  const half: usize = 2 * n;
  for (let at: usize = 0; at < half; at += 16) {
    const x = i32x4.add(v128.load(input + at), p);
    const y = times(i32x4.add(v128.load(input + half + at), p), w, q, p);
    v128.store(out + at, i32x4.add(x, y));
    v128.store(out + half + at, i32x4.sub(i32x4.add(x, twoP), y));
  }
}

function forwardSecondLayer(data: usize, n: u32, roots: usize, prime: u32): void {
  const p = i32x4.splat(prime);
  const twoP = i32x4.add(p, p);
  for (let group: usize = 0; group < 2; group++) {
    const w = v128.load32_splat(roots + 8 * group, 16);
    const q = v128.load32_splat(roots + 8 * group, 20);
    for (let at = data + 2 * n * group, end = at + n; at < end; at += 16) {
      const x = fold(v128.load(at), twoP);
      const y = times(v128.load(at + n), w, q, p);
      v128.store(at, i32x4.add(x, y));
      v128.store(at + n, i32x4.sub(i32x4.add(x, twoP), y));
    }
  }
}

/** Values stay in [0, 4p). */
function forwardTwoLayers(data: usize, n: u32, groups: u32, roots: usize, prime: u32): void {
  const p = i32x4.splat(prime);
  const twoP = i32x4.add(p, p);
  const step: usize = n / groups;
  for (let group: u32 = 0; group < groups; group++) {
    const outer = roots + 8 * (groups + group);
    const inner = roots + 16 * (groups + group);
    const w1 = v128.load32_splat(outer);
    const q1 = v128.load32_splat(outer, 4);
    const w2 = v128.load32_splat(inner);
    const q2 = v128.load32_splat(inner, 4);
    const w3 = v128.load32_splat(inner, 8);
    const q3 = v128.load32_splat(inner, 12);
    for (let at = data + 4 * step * group, end = at + step; at < end; at += 16) {
      const x1 = fold(v128.load(at + step), twoP);
      const y3 = times(v128.load(at + 3 * step), w1, q1, p);
      const z1 = times(i32x4.add(x1, y3), w2, q2, p);
      const z3 = times(i32x4.sub(i32x4.add(x1, twoP), y3), w3, q3, p);
      const x0 = fold(v128.load(at), twoP);
      const y2 = times(v128.load(at + 2 * step), w1, q1, p);
      const z0 = fold(i32x4.add(x0, y2), twoP);
      const z2 = fold(i32x4.sub(i32x4.add(x0, twoP), y2), twoP);
      v128.store(at, i32x4.add(z0, z1));
      v128.store(at + step, i32x4.sub(i32x4.add(z0, twoP), z1));
      v128.store(at + 2 * step, i32x4.add(z2, z3));
      v128.store(at + 3 * step, i32x4.sub(i32x4.add(z2, twoP), z3));
    }
  }
}

function forwardLastLayers(out: usize, data: usize, n: u32, roots: usize, prime: u32): void {
  const p = i32x4.splat(prime);
  const twoP = i32x4.add(p, p);
  for (let at = data, end = data + 4 * n; at < end; at += 64, out += 64, roots += 96) {
    const left01 = zipLow(v128.load(at), v128.load(at, 16));
    const right01 = zipHigh(v128.load(at), v128.load(at, 16));
    const left23 = zipLow(v128.load(at, 32), v128.load(at, 48));
    const right23 = zipHigh(v128.load(at, 32), v128.load(at, 48));
    const w1 = v128.load(roots);
    const q1 = v128.load(roots, 16);
    const x0 = fold(lowHalves(left01, left23), twoP);
    const x1 = fold(highHalves(left01, left23), twoP);
    const y2 = times(lowHalves(right01, right23), w1, q1, p);
    const y3 = times(highHalves(right01, right23), w1, q1, p);
    const z0 = fold(i32x4.add(x0, y2), twoP);
    const z2 = fold(i32x4.sub(i32x4.add(x0, twoP), y2), twoP);
    const z1 = times(i32x4.add(x1, y3), v128.load(roots, 32), v128.load(roots, 48), p);
    const z3 = times(
      i32x4.sub(i32x4.add(x1, twoP), y3),
      v128.load(roots, 64),
      v128.load(roots, 80),
      p,
    );
    v128.store(out, fold(fold(i32x4.add(z0, z1), twoP), p));
    v128.store(out, fold(fold(i32x4.sub(i32x4.add(z0, twoP), z1), twoP), p), 16);
    v128.store(out, fold(fold(i32x4.add(z2, z3), twoP), p), 32);
    v128.store(out, fold(fold(i32x4.sub(i32x4.add(z2, twoP), z3), twoP), p), 48);
  }
}

function inverseLastLayers(out: usize, input: usize, n: u32, roots: usize, prime: u32): void {
  const p = i32x4.splat(prime);
  const twoP = i32x4.add(p, p);
  for (let end = out + 4 * n; out < end; out += 64, input += 64, roots += 96) {
    const z0 = v128.load(input);
    const z1 = v128.load(input, 16);
    const z2 = v128.load(input, 32);
    const z3 = v128.load(input, 48);
    const y0 = i32x4.add(z0, z1);
    const y2 = i32x4.add(z2, z3);
    const y1 = times(
      i32x4.sub(i32x4.add(z0, p), z1),
      v128.load(roots, 32),
      v128.load(roots, 48),
      p,
    );
    const y3 = times(
      i32x4.sub(i32x4.add(z2, p), z3),
      v128.load(roots, 64),
      v128.load(roots, 80),
      p,
    );
    const w1 = v128.load(roots);
    const q1 = v128.load(roots, 16);
    const x0 = fold(i32x4.add(y0, y2), twoP);
    const x1 = fold(i32x4.add(y1, y3), twoP);
    const x2 = times(i32x4.sub(i32x4.add(y0, twoP), y2), w1, q1, p);
    const x3 = times(i32x4.sub(i32x4.add(y1, twoP), y3), w1, q1, p);
    v128.store(out, lowHalves(zipLow(x0, x1), zipLow(x2, x3)));
    v128.store(out, highHalves(zipLow(x0, x1), zipLow(x2, x3)), 16);
    v128.store(out, lowHalves(zipHigh(x0, x1), zipHigh(x2, x3)), 32);
    v128.store(out, highHalves(zipHigh(x0, x1), zipHigh(x2, x3)), 48);
  }
}

/** Values stay in [0, 2p). */
function inverseTwoLayers(data: usize, n: u32, groups: u32, roots: usize, prime: u32): void {
  const p = i32x4.splat(prime);
  const twoP = i32x4.add(p, p);
  const step: usize = n / groups;
  for (let group: u32 = 0; group < groups; group++) {
    const outer = roots + 8 * (groups + group);
    const inner = roots + 16 * (groups + group);
    const w1 = v128.load32_splat(outer);
    const q1 = v128.load32_splat(outer, 4);
    const w2 = v128.load32_splat(inner);
    const q2 = v128.load32_splat(inner, 4);
    const w3 = v128.load32_splat(inner, 8);
    const q3 = v128.load32_splat(inner, 12);
    for (let at = data + 4 * step * group, end = at + step; at < end; at += 16) {
      const z0 = v128.load(at);
      const z1 = v128.load(at + step);
      const y0 = fold(i32x4.add(z0, z1), twoP);
      const y1 = times(i32x4.sub(i32x4.add(z0, twoP), z1), w2, q2, p);
      const z2 = v128.load(at + 2 * step);
      const z3 = v128.load(at + 3 * step);
      const y2 = fold(i32x4.add(z2, z3), twoP);
      const y3 = times(i32x4.sub(i32x4.add(z2, twoP), z3), w3, q3, p);
      v128.store(at, fold(i32x4.add(y0, y2), twoP));
      v128.store(at + step, fold(i32x4.add(y1, y3), twoP));
      v128.store(at + 2 * step, times(i32x4.sub(i32x4.add(y0, twoP), y2), w1, q1, p));
      v128.store(at + 3 * step, times(i32x4.sub(i32x4.add(y1, twoP), y3), w1, q1, p));
    }
  }
}

function inverseSecondLayer(data: usize, n: u32, roots: usize, prime: u32): void {
  const p = i32x4.splat(prime);
  const twoP = i32x4.add(p, p);
  for (let group: usize = 0; group < 2; group++) {
    const w = v128.load32_splat(roots + 8 * group, 16);
    const q = v128.load32_splat(roots + 8 * group, 20);
    for (let at = data + 2 * n * group, end = at + n; at < end; at += 16) {
      const x = v128.load(at);
      const y = v128.load(at + n);
      v128.store(at, fold(i32x4.add(x, y), twoP));
      v128.store(at + n, times(i32x4.sub(i32x4.add(x, twoP), y), w, q, p));
    }
  }
}

/** The factor rides on this layer's multiplications. */
function inverseFirstLayer(data: usize, n: u32, roots: usize, prime: u32, factor: u32): void {
  const p = i32x4.splat(prime);
  const twoP = i32x4.add(p, p);
  const scaledRoot = <u32>((<u64>load<u32>(roots, 8) * <u64>factor) % <u64>prime);
  const w0 = i32x4.splat(factor);
  const q0 = i32x4.splat(quotientOf(factor, prime));
  const w1 = i32x4.splat(scaledRoot);
  const q1 = i32x4.splat(quotientOf(scaledRoot, prime));
  const half: usize = 2 * n;
  for (let at = data, end = data + half; at < end; at += 16) {
    const x = v128.load(at);
    const y = v128.load(at + half);
    const difference = i32x4.sub(i32x4.add(x, twoP), y);
    v128.store(at, center(fold(times(i32x4.add(x, y), w0, q0, p), p), p));
    v128.store(at + half, center(fold(times(difference, w1, q1, p), p), p));
  }
}

function zipLow(a: v128, b: v128): v128 {
  return v128.shuffle<u32>(a, b, 0, 4, 1, 5);
}

function zipHigh(a: v128, b: v128): v128 {
  return v128.shuffle<u32>(a, b, 2, 6, 3, 7);
}

function lowHalves(a: v128, b: v128): v128 {
  return v128.shuffle<u64>(a, b, 0, 2);
}

function highHalves(a: v128, b: v128): v128 {
  return v128.shuffle<u64>(a, b, 1, 3);
}
