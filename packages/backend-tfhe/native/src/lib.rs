//! The half of TFHE-rs that its npm packages lack: arithmetic on ciphertexts.
//!
//! `../src/addon.ts` declares this interface. Ciphertexts stay on this side and JavaScript holds
//! numbers that name them, so memory is returned on `free` and not at some later collection.
//! Every entry catches panics, which reach JavaScript as exceptions.

mod keys;
mod wire;

use std::collections::HashMap;

use napi::bindgen_prelude::{Buffer, Error, Result};
use napi_derive::napi;
use tfhe::core_crypto::prelude::*;

use keys::{Keys, Lwe, SCALE};

/// The digest of the sources, from `scripts/build-addon.js`, so that a stale build is noticed.
#[napi]
pub const SOURCES: Option<&str> = option_env!("PEPSI_SOURCES");

#[napi]
pub struct Engine {
    /// `None` once disposed.
    keys: Option<Keys>,
    ciphertexts: HashMap<u32, Lwe>,
    last_handle: u32,
}

#[napi]
impl Engine {
    #[napi(constructor, catch_unwind)]
    pub fn new(keys: &[u8], bootstrap_base_log: u32, bootstrap_levels: u32) -> Result<Self> {
        let base_log = DecompositionBaseLog(bootstrap_base_log as usize);
        let levels = DecompositionLevelCount(bootstrap_levels as usize);
        Ok(Self {
            keys: Some(Keys::expand(keys, base_log, levels)?),
            ciphertexts: HashMap::new(),
            last_handle: 0,
        })
    }

    #[napi(catch_unwind)]
    pub fn load(&mut self, bytes: &[u8]) -> Result<u32> {
        Ok(self.keep(keys::expand_input(bytes)?))
    }

    #[napi(catch_unwind)]
    pub fn add(&mut self, a: u32, b: u32) -> Result<u32> {
        let mut sum = self.get(a)?.clone();
        lwe_ciphertext_add_assign(&mut sum, self.get(b)?);
        Ok(self.keep(sum))
    }

    #[napi(catch_unwind)]
    pub fn add_scalar(&mut self, a: u32, scalar: u32) -> Result<u32> {
        let mut sum = self.get(a)?.clone();
        let encoded = Plaintext(u64::from(scalar).wrapping_mul(SCALE));
        lwe_ciphertext_plaintext_add_assign(&mut sum, encoded);
        Ok(self.keep(sum))
    }

    #[napi(catch_unwind)]
    pub fn multiply_scalar(&mut self, a: u32, scalar: i32) -> Result<u32> {
        let mut product = self.get(a)?.clone();
        lwe_ciphertext_cleartext_mul_assign(&mut product, Cleartext(i64::from(scalar) as u64));
        Ok(self.keep(product))
    }

    #[napi(catch_unwind)]
    pub fn lookup(&mut self, a: u32, table: &[u32]) -> Result<u32> {
        let entry = self.keys()?.bootstrap(self.get(a)?, table);
        Ok(self.keep(entry))
    }

    #[napi(catch_unwind)]
    pub fn save(&self, a: u32) -> Result<Buffer> {
        Ok(wire::write_words(self.get(a)?.as_ref()).into())
    }

    #[napi(catch_unwind)]
    pub fn restore(&mut self, bytes: &[u8]) -> Result<u32> {
        Ok(self.keep(keys::read_saved(bytes)?))
    }

    #[napi(catch_unwind)]
    pub fn finalize(&self, a: u32, bits: u32, randomness: &[u8]) -> Result<Buffer> {
        let seed = wire::read_all(randomness, wire::Reader::seed)?;
        let output = self.keys()?.finalize(self.get(a)?, bits as usize, seed);
        Ok(wire::pack(&output, bits as usize).into())
    }

    #[napi(catch_unwind)]
    pub fn free(&mut self, a: u32) {
        self.ciphertexts.remove(&a);
    }

    #[napi(catch_unwind)]
    pub fn dispose(&mut self) {
        self.keys = None;
        self.ciphertexts = HashMap::new();
    }
}

impl Engine {
    fn keys(&self) -> Result<&Keys> {
        let keys = self.keys.as_ref();
        keys.ok_or_else(|| Error::from_reason("The evaluator was disposed."))
    }

    fn get(&self, handle: u32) -> Result<&Lwe> {
        let ciphertext = self.ciphertexts.get(&handle);
        ciphertext.ok_or_else(|| Error::from_reason("The ciphertext was freed already."))
    }

    fn keep(&mut self, ciphertext: Lwe) -> u32 {
        // A long-lived evaluator may go round all 2^32 handles while early ones are still in use.
        loop {
            self.last_handle = self.last_handle.wrapping_add(1);
            if !self.ciphertexts.contains_key(&self.last_handle) {
                self.ciphertexts.insert(self.last_handle, ciphertext);
                return self.last_handle;
            }
        }
    }
}
