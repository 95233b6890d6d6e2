//! A client's public keys, and the two operations that use them.
//!
//! This uses the crate's `core_crypto` layer: its ciphertexts carry no degree or noise level that
//! could reach the client, and its sequential routines start no threads behind the caller's back.

use napi::bindgen_prelude::Result;
use tfhe::core_crypto::commons::generators::NoiseRandomGenerator;
use tfhe::core_crypto::commons::math::random::Seed;
use tfhe::core_crypto::prelude::*;
use tfhe::shortint::parameters::{
    ClassicPBSParameters, PARAM_MESSAGE_2_CARRY_2_KS_PBS_TUNIFORM_2M128,
};

use crate::wire::read_all;

/// A ciphertext under the large key, which is where all arithmetic happens.
pub type Lwe = LweCiphertextOwned<u64>;

const SET: ClassicPBSParameters = PARAM_MESSAGE_2_CARRY_2_KS_PBS_TUNIFORM_2M128;
const MODULUS: CiphertextModulus<u64> = SET.ciphertext_modulus;
const LARGE: LweDimension = LweDimension(SET.glwe_dimension.0 * SET.polynomial_size.0);
const PLAINTEXT_MODULUS: u64 = SET.message_modulus.0 * SET.carry_modulus.0;

/// The encoding of 1. The top bit is padding, which a bootstrap needs to be zero.
pub const SCALE: u64 = (1 << 63) / PLAINTEXT_MODULUS;

pub struct Keys {
    public: LweCompactPublicKeyOwned<u64>,
    keyswitch: LweKeyswitchKeyOwned<u32>,
    bootstrap: FourierLweBootstrapKeyOwned,
}

impl Keys {
    /// Reads the three keys, each a seed and then its bodies, and regenerates their masks.
    pub fn expand(
        bytes: &[u8],
        base_log: DecompositionBaseLog,
        levels: DecompositionLevelCount,
    ) -> Result<Self> {
        let (small, degree) = (SET.lwe_dimension, SET.polynomial_size);
        let glwe_size = SET.glwe_dimension.to_glwe_size();
        let (public, keyswitch, bootstrap) = read_all(bytes, |reader| {
            let seed = reader.seed()?.into();
            let bodies = reader.words(LARGE.0)?;
            let public = SeededLweCompactPublicKey::from_container(bodies, seed, MODULUS);

            let seed = reader.seed()?.into();
            let keyswitch = SeededLweKeyswitchKey::from_container(
                reader.words(LARGE.0 * SET.ks_level.0)?,
                SET.ks_base_log,
                SET.ks_level,
                small.to_lwe_size(),
                seed,
                MODULUS,
            );

            let seed = reader.seed()?.into();
            let bodies = reader.words(small.0 * levels.0 * glwe_size.0 * degree.0)?;
            let bootstrap = SeededLweBootstrapKey::from_container(
                bodies, glwe_size, degree, base_log, levels, seed, MODULUS,
            );
            Ok((public, keyswitch, bootstrap))
        })?;

        let mut fourier = FourierLweBootstrapKey::new(small, glwe_size, degree, base_log, levels);
        convert_standard_lwe_bootstrap_key_to_fourier(
            &bootstrap.decompress_into_lwe_bootstrap_key(),
            &mut fourier,
        );
        Ok(Self {
            public: public.decompress_into_lwe_compact_public_key(),
            keyswitch: narrow(&keyswitch.decompress_into_lwe_keyswitch_key()),
            bootstrap: fourier,
        })
    }

    /// `table[a]`, with noise that does not depend on the size of the noise in `a`.
    pub fn bootstrap(&self, a: &Lwe, table: &[u32]) -> Lwe {
        let mut accumulator = generate_programmable_bootstrap_glwe_lut(
            SET.polynomial_size,
            SET.glwe_dimension.to_glwe_size(),
            PLAINTEXT_MODULUS as usize,
            MODULUS,
            SCALE,
            |value| u64::from(table[value as usize]),
        );
        let bits = SET.polynomial_size.to_blind_rotation_input_modulus_log();
        blind_rotate_assign(&self.shrink(a, bits), &mut accumulator, &self.bootstrap);
        let mut entry = zero();
        extract_lwe_sample_from_glwe_ciphertext(&accumulator, &mut entry, MonomialDegree(0));
        entry
    }

    /// The mask and body of what the client gets: under the small key, modulo 2^`bits`.
    pub fn finalize(&self, a: &Lwe, bits: usize, seed: Seed) -> Vec<usize> {
        let mut result = zero();
        encrypt_lwe_ciphertext_with_compact_public_key(
            &self.public,
            &mut result,
            Plaintext(0),
            SET.glwe_noise_distribution,
            SET.glwe_noise_distribution,
            &mut NoiseRandomGenerator::<DefaultRandomGenerator>::new_from_seed(seed),
        );
        lwe_ciphertext_add_assign(&mut result, a);
        // Doubling shifts the padding bit out. It holds the carry of sums modulo t, and the carry
        // of `value + mask` would tell the client about the value.
        lwe_ciphertext_cleartext_mul_assign(&mut result, Cleartext(2));
        let output = self.shrink(&result, CiphertextModulusLog(bits));
        output.mask().chain([output.body()]).collect()
    }

    /// Switches to the small key and rounds to `bits` bits, cancelling the mean rounding error.
    fn shrink(
        &self,
        a: &Lwe,
        bits: CiphertextModulusLog,
    ) -> impl ModulusSwitchedLweCiphertext<usize> {
        let size = self.keyswitch.output_lwe_size();
        let mut small = LweCiphertext::new(0, size, CiphertextModulus::new_native());
        keyswitch_lwe_ciphertext_with_scalar_change(&self.keyswitch, a, &mut small);
        lwe_ciphertext_centered_binary_modulus_switch::<u32, usize, _>(small, bits)
    }
}

/// Reads a fresh ciphertext: the seed of its mask, then its body.
pub fn expand_input(bytes: &[u8]) -> Result<Lwe> {
    let (seed, body) = read_all(bytes, |reader| Ok((reader.seed()?, reader.word()?)))?;
    let seeded = SeededLweCiphertext::from_scalar(body, LARGE.to_lwe_size(), seed.into(), MODULUS);
    Ok(seeded.decompress_into_lwe_ciphertext())
}

/// Reads a whole ciphertext: its mask, then its body.
pub fn read_saved(bytes: &[u8]) -> Result<Lwe> {
    let words = read_all(bytes, |reader| reader.words(LARGE.to_lwe_size().0))?;
    Ok(Lwe::from_container(words, MODULUS))
}

fn zero() -> Lwe {
    Lwe::new(0, LARGE.to_lwe_size(), MODULUS)
}

/// Rounds a keyswitch key to 32-bit words. Every result reads the whole key from memory, and the
/// low half of each word is far below the key's own noise.
fn narrow(key: &LweKeyswitchKeyOwned<u64>) -> LweKeyswitchKeyOwned<u32> {
    let round = |word: &u64| (word.wrapping_add(1 << 31) >> 32) as u32;
    LweKeyswitchKey::from_container(
        key.as_ref().iter().map(round).collect(),
        key.decomposition_base_log(),
        key.decomposition_level_count(),
        key.output_lwe_size(),
        CiphertextModulus::new_native(),
    )
}
