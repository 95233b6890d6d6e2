//! Vectors of 32-bit lanes, and arithmetic on them modulo a prime below 2^30.
//!
//! Every operation is written once over [`Lanes`], and inlined into one function for each instruction
//! set. All arithmetic wraps, so wrong operands give wrong residues and nothing worse.

/// The most lanes of any instruction set.
pub const MAX_WIDTH: usize = 16;

/// One instruction set's vector.
///
/// # Safety
///
/// Every method needs a processor with that set. Pointers must be valid for `WIDTH` words unless
/// a method says otherwise, and need no alignment.
pub trait Lanes: Copy {
    const WIDTH: usize;
    /// How many batches a matrix product has registers for: 2 or 4.
    const BATCHES: usize;
    /// A signed 64-bit sum for each lane.
    type Wide: Copy;

    unsafe fn load(from: *const u32) -> Self;
    unsafe fn store(self, to: *mut u32);
    unsafe fn splat(word: u32) -> Self;
    unsafe fn add(self, other: Self) -> Self;
    unsafe fn sub(self, other: Self) -> Self;
    unsafe fn and(self, other: Self) -> Self;
    unsafe fn shift_right(self, bits: u32) -> Self;
    /// All ones in the lanes that are negative, and zero in the others.
    unsafe fn sign(self) -> Self;
    /// Entries of a table of 32 words, by the low five bits of each lane.
    unsafe fn look_up(self, table: *const u32) -> Self;
    /// The lesser, as unsigned numbers.
    unsafe fn min(self, other: Self) -> Self;
    /// The low word of each product.
    unsafe fn mul_low(self, other: Self) -> Self;
    /// The high word of each unsigned product.
    unsafe fn mul_high(self, other: Self) -> Self;
    /// Less `amount` in the lanes that are above `bound`, as signed numbers.
    unsafe fn sub_above(self, bound: Self, amount: Self) -> Self;
    /// Exchanges rows and columns of the first `WIDTH` vectors.
    unsafe fn transpose(vectors: &mut [Self; MAX_WIDTH]);
    /// Asks for a cache line ahead of its use. The address may be any.
    unsafe fn prefetch(_line: *const u32) {}

    unsafe fn wide_zero() -> Self::Wide;
    /// `sum` plus the signed products.
    unsafe fn mul_add(sum: Self::Wide, a: Self, b: Self) -> Self::Wide;
    /// The low word plus the high word times `wrap`: a smaller sum, if `wrap` is 2^32 modulo p.
    unsafe fn shrink(sum: Self::Wide, wrap: Self) -> Self::Wide;
    /// The sum over 2^32, modulo p, within p/2 of the true quotient (Montgomery).
    unsafe fn montgomery(sum: Self::Wide, p: Self, inverse: Self) -> Self;
}

/// A multiplier w with its quotient floor(w · 2^32 / p), which makes reduction cheap (Shoup).
#[derive(Clone, Copy)]
pub struct Multiplier<V> {
    pub value: V,
    pub quotient: V,
}

/// A prime in every lane, with its constants.
#[derive(Clone, Copy)]
pub struct Modulus<V> {
    pub prime: u32,
    pub p: V,
    pub two_p: V,
    /// 1/p modulo 2^32.
    pub inverse: V,
}

impl<V: Lanes> Modulus<V> {
    #[inline(always)]
    pub unsafe fn new(prime: u32) -> Self {
        // Each of Newton's steps doubles the three bits that are right at first.
        let mut inverse = prime;
        for _ in 0..4 {
            inverse = inverse.wrapping_mul(2u32.wrapping_sub(prime.wrapping_mul(inverse)));
        }
        Self {
            prime,
            p: V::splat(prime),
            two_p: V::splat(2 * prime),
            inverse: V::splat(inverse),
        }
    }

    /// 2^32 modulo p.
    pub fn wrap(self) -> u32 {
        ((1u64 << 32) % u64::from(self.prime)) as u32
    }

    #[inline(always)]
    pub unsafe fn multiplier(self, w: u32) -> Multiplier<V> {
        Multiplier {
            value: V::splat(w),
            quotient: V::splat(((u64::from(w) << 32) / u64::from(self.prime)) as u32),
        }
    }

    /// x · w, in [0, 2p), for any unsigned x.
    #[inline(always)]
    pub unsafe fn times(self, x: V, w: Multiplier<V>) -> V {
        x.mul_low(w.value)
            .sub(x.mul_high(w.quotient).mul_low(self.p))
    }

    /// From [0, 2p) to [0, p): below p, the difference wraps and loses.
    #[inline(always)]
    pub unsafe fn fold(self, x: V) -> V {
        x.min(x.sub(self.p))
    }

    /// From [0, 4p) to [0, 2p).
    #[inline(always)]
    pub unsafe fn fold_twice_p(self, x: V) -> V {
        x.min(x.sub(self.two_p))
    }

    /// From (−p, p) to [0, p).
    #[inline(always)]
    pub unsafe fn lift(self, x: V) -> V {
        x.min(x.add(self.p))
    }

    /// From [0, p) to (−p/2, p/2).
    #[inline(always)]
    pub unsafe fn center(self, x: V) -> V {
        x.sub_above(V::splat(self.prime >> 1), self.p)
    }

    #[inline(always)]
    pub unsafe fn montgomery(self, sum: V::Wide) -> V {
        V::montgomery(sum, self.p, self.inverse)
    }
}

/// Runs a block for each of the first `count` indices, at most 16, with no loop left at run time. An
/// array that is indexed by constants alone can stay in registers.
macro_rules! unroll {
    ($index:ident < $count:expr, $body:block) => {
        unroll!(@each $index, $count, $body, 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15)
    };
    (@each $index:ident, $count:expr, $body:block, $($value:literal)*) => {{
        $(if $value < $count {
            let $index: usize = $value;
            $body
        })*
    }};
}
pub(crate) use unroll;
