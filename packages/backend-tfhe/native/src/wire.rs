//! Bytes to numbers and back. A peer sends only seeds and 64-bit words, never a length, a dimension
//! or a tag, so every string of the right length is well formed and no deserializer sees it.

use napi::bindgen_prelude::{Error, Result};
use tfhe::core_crypto::commons::math::random::Seed;

pub struct Reader<'a>(&'a [u8]);

/// Runs `read` on the bytes, which it must use up exactly.
pub fn read_all<'a, T>(
    bytes: &'a [u8],
    read: impl FnOnce(&mut Reader<'a>) -> Result<T>,
) -> Result<T> {
    let mut reader = Reader(bytes);
    let value = read(&mut reader)?;
    reader.0.is_empty().then_some(value).ok_or_else(bad_length)
}

impl Reader<'_> {
    pub fn seed(&mut self) -> Result<Seed> {
        self.take().map(u128::from_le_bytes).map(Seed)
    }

    pub fn word(&mut self) -> Result<u64> {
        self.take().map(u64::from_le_bytes)
    }

    pub fn words(&mut self, count: usize) -> Result<Vec<u64>> {
        (0..count).map(|_| self.word()).collect()
    }

    fn take<const N: usize>(&mut self) -> Result<[u8; N]> {
        let (head, rest) = self.0.split_first_chunk().ok_or_else(bad_length)?;
        self.0 = rest;
        Ok(*head)
    }
}

fn bad_length() -> Error {
    Error::from_reason("The bytes do not have the length that the parameters call for.")
}

pub fn write_words(words: &[u64]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_le_bytes()).collect()
}

/// Lays the low `bits` bits of each value end to end, least significant first.
pub fn pack(values: &[usize], bits: usize) -> Vec<u8> {
    let mut bytes = vec![0; (values.len() * bits).div_ceil(8)];
    for (index, value) in values.iter().enumerate() {
        for bit in 0..bits {
            let at = index * bits + bit;
            bytes[at / 8] |= ((value >> bit & 1) as u8) << (at % 8);
        }
    }
    bytes
}
