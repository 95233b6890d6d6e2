//! The one place where numbers from JavaScript become pointers.

use std::marker::PhantomData;

use napi::{Error, Result};

/// A transform's blocks take 256 places, and it has a layer besides.
pub const MIN_DEGREE: u32 = 512;
const MAX_DEGREE: u32 = 1 << 16;

pub fn refusal(reason: &str) -> Error {
    Error::from_reason(format!("The native kernel refuses {reason}."))
}

/// The caller's memory for one call. No JavaScript runs meanwhile, so it cannot move or shrink.
pub struct Memory<'a> {
    start: *mut u8,
    bytes: u64,
    /// The words in a limb: a power of two, and a multiple of every stride of the kernel.
    pub n: usize,
    borrowed: PhantomData<&'a mut [u32]>,
}

impl<'a> Memory<'a> {
    pub fn new(words: &'a mut [u32], n: u32) -> Result<Self> {
        if !n.is_power_of_two() || !(MIN_DEGREE..=MAX_DEGREE).contains(&n) {
            return Err(refusal("this degree"));
        }
        Ok(Self {
            bytes: size_of_val(words) as u64,
            start: words.as_mut_ptr().cast(),
            n: n as usize,
            borrowed: PhantomData,
        })
    }

    /// A pointer to as many bytes as the product of the factors, if they all lie within the memory.
    pub fn span<T>(&self, address: u32, factors: &[usize]) -> Result<*mut T> {
        factors
            .iter()
            .try_fold(1u64, |product, &factor| product.checked_mul(factor as u64))
            .and_then(|bytes| bytes.checked_add(address.into()))
            .filter(|&end| end <= self.bytes)
            .map(|_| self.start.wrapping_add(address as usize).cast())
            .ok_or_else(|| refusal("an address outside its memory"))
    }

    /// A pointer to n words.
    pub fn limb(&self, address: u32) -> Result<*mut u32> {
        self.span(address, &[4, self.n])
    }

    /// A copy of a list of `count` entries of `WORDS` words, each as `read` makes it. An operation may
    /// write over the list, so it is given the copy.
    pub fn list<const WORDS: usize, T>(
        &self,
        address: u32,
        count: usize,
        read: impl Fn([u32; WORDS]) -> Result<T>,
    ) -> Result<Vec<T>> {
        let entries = self.span::<[u32; WORDS]>(address, &[4, WORDS, count])?;
        // SAFETY: the span holds `count` entries.
        (0..count)
            .map(|index| read(unsafe { entries.add(index).read_unaligned() }))
            .collect()
    }

    /// The limbs that a list of addresses names.
    pub fn limbs(&self, address: u32, count: usize) -> Result<Vec<*const u32>> {
        self.list(address, count, |[limb]| Ok(self.limb(limb)?.cast_const()))
    }
}

/// Refuses a modulus that the arithmetic could divide by zero with, or overflow on.
pub fn modulus(prime: u32) -> Result<u32> {
    if prime % 2 == 1 && prime < 1 << 30 {
        Ok(prime)
    } else {
        Err(refusal("this modulus"))
    }
}
