//! The dot products of several batches at once. `assembly/matrix.ts` describes the layout.

use crate::dispatch::Operation;
use crate::lanes::{unroll, Lanes, Modulus};

/// The places in one tile: a cache line.
pub const TILE: usize = 16;
/// So many products of centred residues, beside a sum that was shrunk, stay within 63 bits.
const RUN: usize = 27;

/// Writes one column of operands. Each limb has n words, and `out` reaches to its last tile's end.
pub struct Interleave<'a> {
    pub out: *mut u32,
    /// The words from one tile to the next.
    pub stride: usize,
    pub limbs: &'a [*const u32],
    pub n: usize,
    pub prime: u32,
}

impl Operation for Interleave<'_> {
    #[inline(always)]
    unsafe fn run<V: Lanes>(self) {
        let m = Modulus::<V>::new(self.prime);
        for tile in 0..self.n / TILE {
            gather_tile(m, self.out.add(tile * self.stride), self.limbs, tile);
        }
    }
}

/// Copies one tile of each limb, centred, and asks for the next.
#[inline(always)]
unsafe fn gather_tile<V: Lanes>(m: Modulus<V>, out: *mut u32, limbs: &[*const u32], tile: usize) {
    for (row, limb) in limbs.iter().enumerate() {
        let from = limb.add(tile * TILE);
        V::prefetch(from.wrapping_add(TILE));
        for at in (0..TILE).step_by(V::WIDTH) {
            m.center(V::load(from.add(at)))
                .store(out.add(row * TILE + at));
        }
    }
}

/// For each batch and column, the sum over rows of their products, over 2^32.
pub struct MatrixProduct<'a> {
    /// For each batch, a limb of n words for each column.
    pub outs: &'a [*const u32],
    /// For each batch, a limb of n words for each row.
    pub factors: &'a [*const u32],
    /// n words for each row of each column.
    pub operands: *const u32,
    /// A tile for each of the factors.
    pub scratch: *mut u32,
    pub rows: usize,
    /// An even number.
    pub columns: usize,
    pub n: usize,
    pub prime: u32,
}

impl Operation for MatrixProduct<'_> {
    #[inline(always)]
    unsafe fn run<V: Lanes>(self) {
        let m = Modulus::<V>::new(self.prime);
        let batches = self.factors.len() / self.rows;
        for tile in 0..self.n / TILE {
            let mut batch = 0;
            while batch < batches {
                let left = batches - batch;
                batch += if left >= 4 && V::BATCHES == 4 {
                    self.block::<V, 4>(m, tile, batch)
                } else if left >= 2 {
                    self.block::<V, 2>(m, tile, batch)
                } else {
                    self.block::<V, 1>(m, tile, batch)
                };
            }
        }
    }
}

impl MatrixProduct<'_> {
    /// One tile of `COUNT` batches, two columns at a time, with all their sums in registers.
    #[inline(always)]
    unsafe fn block<V: Lanes, const COUNT: usize>(
        &self,
        m: Modulus<V>,
        tile: usize,
        first: usize,
    ) -> usize {
        let Self {
            outs,
            scratch,
            rows,
            columns,
            ..
        } = *self;
        let wrap = m.center(V::splat(m.wrap()));
        let column_words = rows * TILE;
        let operands = self.operands.add(tile * columns * column_words);
        gather_tile(
            m,
            scratch,
            &self.factors[first * rows..(first + COUNT) * rows],
            tile,
        );

        // Each batch asks for its share of the next tile's operands, so memory is never idle.
        let share = (columns * column_words).div_ceil(self.factors.len() / rows);
        let mut ahead = operands.wrapping_add(columns * column_words + first * share);
        let pace = (COUNT * share)
            .div_ceil(columns / 2 * rows * (TILE / V::WIDTH))
            .min(TILE);

        for column in (0..columns).step_by(2) {
            for lane in (0..TILE).step_by(V::WIDTH) {
                let operands = operands.add(column * column_words + lane);
                let mut sums = [[V::wide_zero(); 2]; COUNT];
                for start in (0..rows).step_by(RUN) {
                    for at in (start * TILE..rows.min(start + RUN) * TILE).step_by(TILE) {
                        V::prefetch(ahead);
                        ahead = ahead.wrapping_add(pace);
                        let pair = [
                            V::load(operands.add(at)),
                            V::load(operands.add(column_words + at)),
                        ];
                        unroll!(batch < COUNT, {
                            let factor = V::load(scratch.add(batch * column_words + at + lane));
                            let [left, right] = sums[batch % COUNT];
                            sums[batch % COUNT] = [
                                V::mul_add(left, factor, pair[0]),
                                V::mul_add(right, factor, pair[1]),
                            ];
                        });
                    }
                    for sum in sums.as_flattened_mut() {
                        *sum = V::shrink(*sum, wrap);
                    }
                }
                for (index, &sum) in sums.as_flattened().iter().enumerate() {
                    let out = outs[(first + index / 2) * columns + column + index % 2];
                    let out = out.cast_mut().add(tile * TILE + lane);
                    V::prefetch(out.wrapping_add(TILE));
                    m.lift(m.montgomery(sum)).store(out);
                }
            }
        }
        COUNT
    }
}
