//! Lanes as plain arrays, which the compiler maps to whatever vectors the target always has.

use crate::lanes::{Lanes, MAX_WIDTH};

const WIDTH: usize = 4;

/// Unlike `array::from_fn`, this is sure to be inlined into the long bodies of a transform.
#[inline(always)]
fn each<T>(value: impl Fn(usize) -> T) -> [T; WIDTH] {
    [value(0), value(1), value(2), value(3)]
}

#[derive(Clone, Copy)]
pub struct Portable([u32; WIDTH]);

impl Portable {
    #[inline(always)]
    fn zip(self, other: Self, operation: impl Fn(u32, u32) -> u32) -> Self {
        Self(each(|lane| operation(self.0[lane], other.0[lane])))
    }

    #[inline(always)]
    fn signed(self, lane: usize) -> i64 {
        i64::from(self.0[lane] as i32)
    }
}

impl Lanes for Portable {
    const WIDTH: usize = WIDTH;
    const BATCHES: usize = 2;
    type Wide = [i64; WIDTH];

    #[inline(always)]
    unsafe fn load(from: *const u32) -> Self {
        Self(from.cast::<[u32; WIDTH]>().read_unaligned())
    }

    #[inline(always)]
    unsafe fn store(self, to: *mut u32) {
        to.cast::<[u32; WIDTH]>().write_unaligned(self.0)
    }

    #[inline(always)]
    unsafe fn splat(word: u32) -> Self {
        Self([word; WIDTH])
    }

    #[inline(always)]
    unsafe fn add(self, other: Self) -> Self {
        self.zip(other, u32::wrapping_add)
    }

    #[inline(always)]
    unsafe fn sub(self, other: Self) -> Self {
        self.zip(other, u32::wrapping_sub)
    }

    #[inline(always)]
    unsafe fn and(self, other: Self) -> Self {
        self.zip(other, |a, b| a & b)
    }

    #[inline(always)]
    unsafe fn shift_right(self, bits: u32) -> Self {
        Self(each(|lane| self.0[lane].wrapping_shr(bits)))
    }

    #[inline(always)]
    unsafe fn sign(self) -> Self {
        Self(each(|lane| (self.0[lane] as i32 >> 31) as u32))
    }

    #[inline(always)]
    unsafe fn look_up(self, table: *const u32) -> Self {
        Self(each(|lane| {
            table.add(self.0[lane] as usize % 32).read_unaligned()
        }))
    }

    #[inline(always)]
    unsafe fn min(self, other: Self) -> Self {
        self.zip(other, u32::min)
    }

    #[inline(always)]
    unsafe fn mul_low(self, other: Self) -> Self {
        self.zip(other, u32::wrapping_mul)
    }

    #[inline(always)]
    unsafe fn mul_high(self, other: Self) -> Self {
        self.zip(other, |a, b| ((u64::from(a) * u64::from(b)) >> 32) as u32)
    }

    #[inline(always)]
    unsafe fn sub_above(self, bound: Self, amount: Self) -> Self {
        let above = self.zip(bound, |a, b| u32::from(a as i32 > b as i32).wrapping_neg());
        self.sub(above.and(amount))
    }

    #[inline(always)]
    unsafe fn transpose(vectors: &mut [Self; MAX_WIDTH]) {
        let rows: [Self; WIDTH] = each(|row| vectors[row]);
        for (column, vector) in vectors.iter_mut().take(WIDTH).enumerate() {
            *vector = Self(each(|row| rows[row].0[column]));
        }
    }

    #[inline(always)]
    unsafe fn wide_zero() -> Self::Wide {
        [0; WIDTH]
    }

    #[inline(always)]
    unsafe fn mul_add(sum: Self::Wide, a: Self, b: Self) -> Self::Wide {
        each(|lane| sum[lane].wrapping_add(a.signed(lane) * b.signed(lane)))
    }

    #[inline(always)]
    unsafe fn shrink(sum: Self::Wide, wrap: Self) -> Self::Wide {
        each(|lane| (sum[lane] & 0xffff_ffff) + (sum[lane] >> 32) * wrap.signed(lane))
    }

    #[inline(always)]
    unsafe fn montgomery(sum: Self::Wide, p: Self, inverse: Self) -> Self {
        let multiple = Self(each(|lane| sum[lane] as u32)).mul_low(inverse);
        Self(each(|lane| {
            (sum[lane].wrapping_sub(multiple.signed(lane) * p.signed(lane)) >> 32) as u32
        }))
    }
}
