//! Eight lanes of AVX2. Wide products take the even lanes, and then the odd ones.

use std::arch::x86_64::*;

use crate::lanes::{unroll, Lanes, MAX_WIDTH};

#[derive(Clone, Copy)]
pub struct Avx2(__m256i);

/// Each odd lane, in the even lane before it.
#[inline(always)]
unsafe fn odd(x: __m256i) -> __m256i {
    _mm256_castps_si256(_mm256_movehdup_ps(_mm256_castsi256_ps(x)))
}

/// The high words of the 64-bit values for the even and the odd lanes.
#[inline(always)]
unsafe fn high_words(evens: __m256i, odds: __m256i) -> Avx2 {
    Avx2(_mm256_blend_epi32::<0b1010_1010>(odd(evens), odds))
}

impl Lanes for Avx2 {
    const WIDTH: usize = 8;
    const BATCHES: usize = 2;
    type Wide = [__m256i; 2];

    #[inline(always)]
    unsafe fn load(from: *const u32) -> Self {
        Self(_mm256_loadu_si256(from.cast()))
    }

    #[inline(always)]
    unsafe fn store(self, to: *mut u32) {
        _mm256_storeu_si256(to.cast(), self.0)
    }

    #[inline(always)]
    unsafe fn splat(word: u32) -> Self {
        Self(_mm256_set1_epi32(word as i32))
    }

    #[inline(always)]
    unsafe fn add(self, other: Self) -> Self {
        Self(_mm256_add_epi32(self.0, other.0))
    }

    #[inline(always)]
    unsafe fn sub(self, other: Self) -> Self {
        Self(_mm256_sub_epi32(self.0, other.0))
    }

    #[inline(always)]
    unsafe fn and(self, other: Self) -> Self {
        Self(_mm256_and_si256(self.0, other.0))
    }

    #[inline(always)]
    unsafe fn shift_right(self, bits: u32) -> Self {
        Self(_mm256_srlv_epi32(self.0, Self::splat(bits % 32).0))
    }

    #[inline(always)]
    unsafe fn sign(self) -> Self {
        Self(_mm256_srai_epi32::<31>(self.0))
    }

    #[inline(always)]
    unsafe fn look_up(self, table: *const u32) -> Self {
        // Each quarter of the table is permuted, and bits 3 and 4 choose among them from the sign.
        let mut quarters = [_mm256_setzero_ps(); 4];
        for (index, quarter) in quarters.iter_mut().enumerate() {
            *quarter =
                _mm256_permutevar8x32_ps(_mm256_loadu_ps(table.add(8 * index).cast()), self.0);
        }
        let bit_3 = _mm256_castsi256_ps(_mm256_slli_epi32::<28>(self.0));
        let bit_4 = _mm256_castsi256_ps(_mm256_slli_epi32::<27>(self.0));
        let low = _mm256_blendv_ps(quarters[0], quarters[1], bit_3);
        let high = _mm256_blendv_ps(quarters[2], quarters[3], bit_3);
        Self(_mm256_castps_si256(_mm256_blendv_ps(low, high, bit_4)))
    }

    #[inline(always)]
    unsafe fn min(self, other: Self) -> Self {
        Self(_mm256_min_epu32(self.0, other.0))
    }

    #[inline(always)]
    unsafe fn mul_low(self, other: Self) -> Self {
        Self(_mm256_mullo_epi32(self.0, other.0))
    }

    #[inline(always)]
    unsafe fn mul_high(self, other: Self) -> Self {
        high_words(
            _mm256_mul_epu32(self.0, other.0),
            _mm256_mul_epu32(odd(self.0), odd(other.0)),
        )
    }

    #[inline(always)]
    unsafe fn sub_above(self, bound: Self, amount: Self) -> Self {
        self.sub(Self(_mm256_cmpgt_epi32(self.0, bound.0)).and(amount))
    }

    #[inline(always)]
    unsafe fn transpose(vectors: &mut [Self; MAX_WIDTH]) {
        // Each 4 × 4 block is transposed within its halves, and then two of the blocks change places.
        let mut blocks = [vectors[0].0; 8];
        for first in [0, 4] {
            let [a, b, c, d] = [0, 1, 2, 3].map(|row| vectors[first + row].0);
            let (left_ab, right_ab) = (_mm256_unpacklo_epi32(a, b), _mm256_unpackhi_epi32(a, b));
            let (left_cd, right_cd) = (_mm256_unpacklo_epi32(c, d), _mm256_unpackhi_epi32(c, d));
            blocks[first] = _mm256_unpacklo_epi64(left_ab, left_cd);
            blocks[first + 1] = _mm256_unpackhi_epi64(left_ab, left_cd);
            blocks[first + 2] = _mm256_unpacklo_epi64(right_ab, right_cd);
            blocks[first + 3] = _mm256_unpackhi_epi64(right_ab, right_cd);
        }
        for row in 0..4 {
            vectors[row] = Self(_mm256_permute2x128_si256::<0x20>(
                blocks[row],
                blocks[row + 4],
            ));
            vectors[row + 4] = Self(_mm256_permute2x128_si256::<0x31>(
                blocks[row],
                blocks[row + 4],
            ));
        }
    }

    #[inline(always)]
    unsafe fn prefetch(line: *const u32) {
        _mm_prefetch::<_MM_HINT_T1>(line.cast())
    }

    #[inline(always)]
    unsafe fn wide_zero() -> Self::Wide {
        [_mm256_setzero_si256(); 2]
    }

    #[inline(always)]
    unsafe fn mul_add([evens, odds]: Self::Wide, a: Self, b: Self) -> Self::Wide {
        [
            _mm256_add_epi64(evens, _mm256_mul_epi32(a.0, b.0)),
            _mm256_add_epi64(odds, _mm256_mul_epi32(odd(a.0), odd(b.0))),
        ]
    }

    #[inline(always)]
    unsafe fn shrink(mut sum: Self::Wide, wrap: Self) -> Self::Wide {
        unroll!(half < 2, {
            let low = _mm256_and_si256(sum[half], _mm256_set1_epi64x(0xffff_ffff));
            sum[half] = _mm256_add_epi64(low, _mm256_mul_epi32(odd(sum[half]), wrap.0));
        });
        sum
    }

    #[inline(always)]
    unsafe fn montgomery(mut sum: Self::Wide, p: Self, inverse: Self) -> Self {
        unroll!(half < 2, {
            let multiple = _mm256_mul_epi32(_mm256_mul_epu32(sum[half], inverse.0), p.0);
            sum[half] = _mm256_sub_epi64(sum[half], multiple);
        });
        high_words(sum[0], sum[1])
    }
}
