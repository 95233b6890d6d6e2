// The dot products of several batches at once, modulo a prime. In each place they are one
// product of matrices: batches × rows, times rows × columns.
//
// The second matrix, the operands, is the same for a whole query and far larger than any cache. It is
// stored tile by tile, a tile being 16 places, and within a tile by column and then by row. So a pass
// reads it once, in order, however many batches it serves.
import { addHigh, addLow, center, lift, montgomery, shrink, wordInverse, wrapOf } from './lanes';

const TILE_BYTES: usize = 64;
/** So many products of centred residues, beside a sum that was shrunk, stay within 63 bits. */
const RUN: usize = 27;

/** Writes one column of the operands, from a list with a limb for each row. */
export function interleave(
  operands: usize,
  column: u32,
  limbs: usize,
  rows: u32,
  columns: u32,
  n: u32,
  prime: u32,
): void {
  let out = operands + column * rows * TILE_BYTES;
  for (let at: usize = 0; at < 4 * n; at += TILE_BYTES, out += columns * rows * TILE_BYTES) {
    gatherTile(out, limbs, rows, at, prime);
  }
}

/**
 * For each batch and column, the sum over rows of their products, divided by 2^32.
 *
 * @param limbs - A list: for each batch the result of each column, and then for each batch its rows.
 * @param scratch - Room for a tile of each row of each batch.
 */
export function matrixProduct(
  limbs: usize,
  operands: usize,
  scratch: usize,
  batches: u32,
  rows: u32,
  columns: u32,
  n: u32,
  prime: u32,
): void {
  const columnBytes = rows * TILE_BYTES;
  for (let at: usize = 0; at < 4 * n; at += TILE_BYTES, operands += columns * columnBytes) {
    gatherTile(scratch, limbs + 4 * batches * columns, batches * rows, at, prime);
    for (let column: u32 = 0; column < columns; column++) {
      for (let batch: u32 = 0; batch < batches; batch++) {
        const out = load<usize>(limbs + 4 * (batch * columns + column)) + at;
        sumTile(
          out,
          scratch + batch * columnBytes,
          operands + column * columnBytes,
          columnBytes,
          prime,
        );
      }
    }
  }
}

/** Copies one tile of each limb in a list, centred. */
function gatherTile(out: usize, limbs: usize, count: u32, at: usize, prime: u32): void {
  const p = i32x4.splat(prime);
  for (const end = limbs + 4 * count; limbs < end; limbs += 4, out += TILE_BYTES) {
    const from = load<usize>(limbs) + at;
    v128.store(out, center(v128.load(from), p));
    v128.store(out, center(v128.load(from, 16), p), 16);
    v128.store(out, center(v128.load(from, 32), p), 32);
    v128.store(out, center(v128.load(from, 48), p), 48);
  }
}

/** The sum of the products of two runs of tiles. */
function sumTile(out: usize, a: usize, b: usize, bytes: usize, prime: u32): void {
  const p = i32x4.splat(prime);
  const wrap = center(i32x4.splat(wrapOf(prime)), p);
  let low0 = i64x2.splat(0);
  let high0 = low0;
  let low1 = low0;
  let high1 = low0;
  let low2 = low0;
  let high2 = low0;
  let low3 = low0;
  let high3 = low0;
  for (const end = a + bytes; a < end;) {
    for (const stop = min(end, a + RUN * TILE_BYTES); a < stop; a += TILE_BYTES, b += TILE_BYTES) {
      low0 = addLow(low0, v128.load(a), v128.load(b));
      high0 = addHigh(high0, v128.load(a), v128.load(b));
      low1 = addLow(low1, v128.load(a, 16), v128.load(b, 16));
      high1 = addHigh(high1, v128.load(a, 16), v128.load(b, 16));
      low2 = addLow(low2, v128.load(a, 32), v128.load(b, 32));
      high2 = addHigh(high2, v128.load(a, 32), v128.load(b, 32));
      low3 = addLow(low3, v128.load(a, 48), v128.load(b, 48));
      high3 = addHigh(high3, v128.load(a, 48), v128.load(b, 48));
    }
    low0 = shrink(low0, wrap);
    high0 = shrink(high0, wrap);
    low1 = shrink(low1, wrap);
    high1 = shrink(high1, wrap);
    low2 = shrink(low2, wrap);
    high2 = shrink(high2, wrap);
    low3 = shrink(low3, wrap);
    high3 = shrink(high3, wrap);
  }
  const inverse = i32x4.splat(wordInverse(prime));
  v128.store(out, lift(montgomery(low0, high0, p, inverse), p));
  v128.store(out, lift(montgomery(low1, high1, p, inverse), p), 16);
  v128.store(out, lift(montgomery(low2, high2, p, inverse), p), 32);
  v128.store(out, lift(montgomery(low3, high3, p, inverse), p), 48);
}
