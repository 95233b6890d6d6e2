//! From the ranks of codewords to their bits. `assembly/planes.ts` describes the method and the tables.

use std::ops::Range;

use crate::dispatch::Operation;
use crate::lanes::Lanes;

/// The entries in one lookup: a binomial for each number of ones that may be left.
pub const WEIGHTS: usize = 32;
/// The most 31-bit limbs in a rank.
pub const MAX_LIMBS: usize = 3;
/// A row is a byte, so this many words have a bit for any row that the caller's memory may name.
pub const MASK_WORDS: usize = 256 / 32;

/// Sets the bits of the codewords in some places.
pub struct Unrank {
    /// `MASK_WORDS` arrays of n words.
    pub masks: *mut u32,
    /// 1 + `limbs` arrays of n words.
    pub state: *mut u32,
    /// `WEIGHTS` words for each limb of each position.
    pub binomials: *const u32,
    /// A byte for each position.
    pub rows: *const u8,
    pub length: usize,
    /// From 1 to `MAX_LIMBS`.
    pub limbs: usize,
    /// Whole vectors, below n.
    pub places: Range<usize>,
    pub n: usize,
}

impl Operation for Unrank {
    #[inline(always)]
    unsafe fn run<V: Lanes>(self) {
        match self.limbs {
            1 => self.with_limbs::<V, 1>(),
            2 => self.with_limbs::<V, 2>(),
            _ => self.with_limbs::<V, MAX_LIMBS>(),
        }
    }
}

impl Unrank {
    #[inline(always)]
    unsafe fn with_limbs<V: Lanes, const LIMBS: usize>(self) {
        let Self { state, n, .. } = self;
        let (zero, limb_mask) = (V::splat(0), V::splat(u32::MAX >> 1));
        for position in (0..self.length).rev() {
            let binomials = self.binomials.add(position * LIMBS * WEIGHTS);
            let row = self.rows.add(position).read();
            let (masks, bit) = (
                self.masks.add(usize::from(row / 32) * n),
                V::splat(1 << (row % 32)),
            );
            for at in self.places.clone().step_by(V::WIDTH) {
                let index = V::load(state.add(at));
                let (mut changes, mut borrow) = ([zero; LIMBS], zero);
                for (limb, change) in changes.iter_mut().enumerate() {
                    let rank = V::load(state.add((1 + limb) * n + at));
                    let rest = rank
                        .sub(index.look_up(binomials.add(limb * WEIGHTS)))
                        .add(borrow);
                    (*change, borrow) = (rest.and(limb_mask).sub(rank), rest.sign());
                }
                let taken = V::splat(u32::MAX).sub(borrow.add(index.sign()).sign());
                for (limb, change) in changes.into_iter().enumerate() {
                    let rank = state.add((1 + limb) * n + at);
                    V::load(rank).add(change.and(taken)).store(rank);
                }
                index.add(taken).store(state.add(at));
                V::load(masks.add(at))
                    .add(bit.and(taken))
                    .store(masks.add(at));
            }
        }
    }
}

/// One bit of each word. Both pointers are to n words.
pub struct ExtractBit {
    pub out: *mut u32,
    pub words: *const u32,
    pub bit: u32,
    pub n: usize,
}

impl Operation for ExtractBit {
    #[inline(always)]
    unsafe fn run<V: Lanes>(self) {
        for at in (0..self.n).step_by(V::WIDTH) {
            let shifted = V::load(self.words.add(at)).shift_right(self.bit);
            shifted.and(V::splat(1)).store(self.out.add(at));
        }
    }
}
