//! From the ranks of codewords to their bits. `assembly/planes.ts` describes the tables.
//!
//! Every index here comes from memory that the caller controls, so each table has an entry for every
//! value of its index's type.

use crate::dispatch::Operation;
use crate::lanes::Lanes;

/// Positions and rows are bytes.
const POSITIONS: usize = 256;
const CELLS: usize = 1 << 16;
const LIMB: f64 = (1u64 << 48) as f64;

/// The bytes in the table of one step: a guess for each cell, and then a pair for each position.
pub const STEP_BYTES: usize = CELLS + 16 * POSITIONS;
/// The bytes in the table of rows: one for each segment and position.
pub const ROW_TABLE_BYTES: usize = POSITIONS * POSITIONS;
/// The words of bits that each place has.
pub const MASK_WORDS: usize = POSITIONS / 32;

/// Finds the highest one that each codeword has left, and takes it out of the rank.
pub struct UnrankStep {
    /// `MASK_WORDS` arrays of n words.
    pub masks: *mut u32,
    /// n pairs.
    pub ranks: *mut [f64; 2],
    pub step: *const u8,
    /// n bytes.
    pub segments: *const u8,
    pub row_table: *const u8,
    pub n: usize,
}

impl Operation for UnrankStep {
    #[inline(always)]
    unsafe fn run<V: Lanes>(self) {
        let binomials = self.step.add(CELLS).cast::<[f64; 2]>();
        for place in 0..self.n {
            let [high, low] = self.ranks.add(place).read_unaligned();
            let cell = (((high * LIMB + low) as f32).to_bits() >> 15) as u16;
            let mut position = self.step.add(usize::from(cell)).read();
            while let Some(next) = position.checked_add(1) {
                let [next_high, next_low] = binomials.add(usize::from(next)).read_unaligned();
                if (high - next_high) * LIMB + (low - next_low) < 0.0 {
                    break;
                }
                position = next;
            }
            let [own_high, own_low] = binomials.add(usize::from(position)).read_unaligned();
            self.ranks
                .add(place)
                .write_unaligned([high - own_high, low - own_low]);

            let segment = usize::from(self.segments.add(place).read());
            let row = self
                .row_table
                .add(segment * POSITIONS + usize::from(position))
                .read();
            let mask = self.masks.add(usize::from(row / 32) * self.n + place);
            mask.write_unaligned(mask.read_unaligned() | 1 << (row % 32));
        }
    }
}

/// One bit of each word, or zero where `occupied` is. Every pointer is to n words.
pub struct ExtractBit {
    pub out: *mut u32,
    pub words: *const u32,
    pub bit: u32,
    pub occupied: *const u32,
    pub n: usize,
}

impl Operation for ExtractBit {
    #[inline(always)]
    unsafe fn run<V: Lanes>(self) {
        for at in (0..self.n).step_by(V::WIDTH) {
            let shifted = V::load(self.words.add(at)).shift_right(self.bit);
            shifted
                .and(V::load(self.occupied.add(at)))
                .store(self.out.add(at));
        }
    }
}
