//! Sixteen lanes of AVX-512. Wide products take the even lanes, and then the odd ones.

use std::arch::x86_64::*;

use crate::lanes::{unroll, Lanes, MAX_WIDTH};

#[derive(Clone, Copy)]
pub struct Avx512(__m512i);

/// Each odd lane, in the even lane before it.
#[inline(always)]
unsafe fn odd(x: __m512i) -> __m512i {
    _mm512_castps_si512(_mm512_movehdup_ps(_mm512_castsi512_ps(x)))
}

/// The high words of the 64-bit values for the even and the odd lanes.
#[inline(always)]
unsafe fn high_words(evens: __m512i, odds: __m512i) -> Avx512 {
    let picks = _mm512_setr_epi32(1, 17, 3, 19, 5, 21, 7, 23, 9, 25, 11, 27, 13, 29, 15, 31);
    Avx512(_mm512_permutex2var_epi32(evens, picks, odds))
}

impl Lanes for Avx512 {
    const WIDTH: usize = 16;
    const BATCHES: usize = 4;
    type Wide = [__m512i; 2];

    #[inline(always)]
    unsafe fn load(from: *const u32) -> Self {
        Self(_mm512_loadu_si512(from.cast()))
    }

    #[inline(always)]
    unsafe fn store(self, to: *mut u32) {
        _mm512_storeu_si512(to.cast(), self.0)
    }

    #[inline(always)]
    unsafe fn splat(word: u32) -> Self {
        Self(_mm512_set1_epi32(word as i32))
    }

    #[inline(always)]
    unsafe fn add(self, other: Self) -> Self {
        Self(_mm512_add_epi32(self.0, other.0))
    }

    #[inline(always)]
    unsafe fn sub(self, other: Self) -> Self {
        Self(_mm512_sub_epi32(self.0, other.0))
    }

    #[inline(always)]
    unsafe fn and(self, other: Self) -> Self {
        Self(_mm512_and_si512(self.0, other.0))
    }

    #[inline(always)]
    unsafe fn shift_right(self, bits: u32) -> Self {
        Self(_mm512_srlv_epi32(self.0, Self::splat(bits % 32).0))
    }

    #[inline(always)]
    unsafe fn sign(self) -> Self {
        Self(_mm512_srai_epi32::<31>(self.0))
    }

    #[inline(always)]
    unsafe fn look_up(self, table: *const u32) -> Self {
        Self(_mm512_permutex2var_epi32(
            Self::load(table).0,
            self.0,
            Self::load(table.add(16)).0,
        ))
    }

    #[inline(always)]
    unsafe fn min(self, other: Self) -> Self {
        Self(_mm512_min_epu32(self.0, other.0))
    }

    #[inline(always)]
    unsafe fn mul_low(self, other: Self) -> Self {
        Self(_mm512_mullo_epi32(self.0, other.0))
    }

    #[inline(always)]
    unsafe fn mul_high(self, other: Self) -> Self {
        high_words(
            _mm512_mul_epu32(self.0, other.0),
            _mm512_mul_epu32(odd(self.0), odd(other.0)),
        )
    }

    #[inline(always)]
    unsafe fn sub_above(self, bound: Self, amount: Self) -> Self {
        let above = _mm512_cmpgt_epi32_mask(self.0, bound.0);
        Self(_mm512_mask_sub_epi32(self.0, above, self.0, amount.0))
    }

    #[inline(always)]
    unsafe fn transpose(vectors: &mut [Self; MAX_WIDTH]) {
        // Four perfect shuffles of sixteen vectors move each index's row bits to its column bits.
        let low = _mm512_setr_epi32(0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23);
        let high = _mm512_add_epi32(low, _mm512_set1_epi32(8));
        unroll!(_round < 4, {
            let rows = *vectors;
            unroll!(row < 8, {
                let (a, b) = (rows[row].0, rows[(row + 8) % 16].0);
                vectors[2 * row % 16] = Self(_mm512_permutex2var_epi32(a, low, b));
                vectors[(2 * row + 1) % 16] = Self(_mm512_permutex2var_epi32(a, high, b));
            });
        });
    }

    #[inline(always)]
    unsafe fn prefetch(line: *const u32) {
        _mm_prefetch::<_MM_HINT_T1>(line.cast())
    }

    #[inline(always)]
    unsafe fn wide_zero() -> Self::Wide {
        [_mm512_setzero_si512(); 2]
    }

    #[inline(always)]
    unsafe fn mul_add([evens, odds]: Self::Wide, a: Self, b: Self) -> Self::Wide {
        [
            _mm512_add_epi64(evens, _mm512_mul_epi32(a.0, b.0)),
            _mm512_add_epi64(odds, _mm512_mul_epi32(odd(a.0), odd(b.0))),
        ]
    }

    #[inline(always)]
    unsafe fn shrink(mut sum: Self::Wide, wrap: Self) -> Self::Wide {
        unroll!(half < 2, {
            let low = _mm512_and_si512(sum[half], _mm512_set1_epi64(0xffff_ffff));
            sum[half] = _mm512_add_epi64(low, _mm512_mul_epi32(odd(sum[half]), wrap.0));
        });
        sum
    }

    #[inline(always)]
    unsafe fn montgomery(mut sum: Self::Wide, p: Self, inverse: Self) -> Self {
        unroll!(half < 2, {
            let multiple = _mm512_mul_epi32(_mm512_mul_epu32(sum[half], inverse.0), p.0);
            sum[half] = _mm512_sub_epi64(sum[half], multiple);
        });
        high_words(sum[0], sum[1])
    }
}
