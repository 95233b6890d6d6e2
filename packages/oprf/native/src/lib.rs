//! The two steps of RFC 9497 that take the secret key, for ristretto255-SHA512 in the OPRF mode and
//! for many inputs at once. `../src/keyed.ts` declares them.

use curve25519_dalek::ristretto::CompressedRistretto;
use curve25519_dalek::traits::IsIdentity;
use curve25519_dalek::{RistrettoPoint, Scalar};
use napi::bindgen_prelude::{Error, Result, Uint8Array};
use napi_derive::napi;
use sha2::{Digest, Sha512};

/// The digest of the sources, from `scripts/build-addon.js`, so that a stale build is noticed.
#[napi]
pub const SOURCES: Option<&str> = option_env!("PEPSI_SOURCES");

const ELEMENT_BYTES: usize = 32;
const HASH_TO_GROUP: &[u8] = b"HashToGroup-OPRFV1-\x00-ristretto255-SHA512";

/// `Evaluate`, for inputs of one length that lie end to end.
#[napi]
pub fn evaluate(secret_key: &[u8], inputs: &[u8], input_bytes: u32) -> Result<Uint8Array> {
    let length = u16::try_from(input_bytes).map_err(|_| refusal("the inputs are too long"))?;
    let inputs = split(inputs, length.into())?;
    let elements: Vec<_> = inputs.clone().map(hash_to_group).collect();
    let mut outputs = Vec::with_capacity(64 * elements.len());
    for (input, issued) in inputs.zip(multiply(secret_key, &elements)?) {
        let output = Sha512::new()
            .chain_update(length.to_be_bytes())
            .chain_update(input)
            .chain_update((ELEMENT_BYTES as u16).to_be_bytes())
            .chain_update(issued.as_bytes())
            .chain_update(b"Finalize");
        outputs.extend_from_slice(&output.finalize());
    }
    Ok(outputs.into())
}

/// `BlindEvaluate`, for elements that lie end to end.
#[napi]
pub fn blind_evaluate(secret_key: &[u8], blinded: &[u8]) -> Result<Uint8Array> {
    let elements = split(blinded, ELEMENT_BYTES)?
        .map(|bytes| CompressedRistretto::from_slice(bytes).ok()?.decompress())
        .collect::<Option<Vec<_>>>()
        .ok_or_else(|| refusal("an element is not in the group"))?;
    let evaluated = multiply(secret_key, &elements)?;
    Ok(Vec::from_iter(evaluated.iter().flat_map(CompressedRistretto::to_bytes)).into())
}

/// The encoding of each element times the key. Encoding a point takes a square root, but encoding
/// its double takes only an inverse, which a batch shares: so this multiplies by half the key.
fn multiply(secret_key: &[u8], elements: &[RistrettoPoint]) -> Result<Vec<CompressedRistretto>> {
    let key = <[u8; 32]>::try_from(secret_key)
        .ok()
        .and_then(|bytes| Scalar::from_canonical_bytes(bytes).into_option())
        .filter(|key| *key != Scalar::ZERO)
        .ok_or_else(|| refusal("the key is not a non-zero scalar"))?;
    if elements.iter().any(IsIdentity::is_identity) {
        return Err(refusal("an element is the identity"));
    }
    let half = key * Scalar::from(2u8).invert();
    let halves: Vec<_> = elements.iter().map(|element| element * half).collect();
    Ok(RistrettoPoint::double_and_compress_batch(&halves))
}

/// `hash_to_ristretto255` of RFC 9380. Its `expand_message_xmd` needs just one block of output.
fn hash_to_group(input: &[u8]) -> RistrettoPoint {
    let finish = |hash: Sha512, index: u8| {
        hash.chain_update([index])
            .chain_update(HASH_TO_GROUP)
            .chain_update([HASH_TO_GROUP.len() as u8])
            .finalize()
    };
    let message = Sha512::new()
        .chain_update([0; 128])
        .chain_update(input)
        .chain_update(64u16.to_be_bytes());
    let uniform = finish(Sha512::new().chain_update(finish(message, 0)), 1);
    RistrettoPoint::from_uniform_bytes(&uniform.into())
}

fn split(bytes: &[u8], each: usize) -> Result<std::slice::ChunksExact<'_, u8>> {
    if each == 0 || bytes.len() % each != 0 {
        return Err(refusal("the bytes are not a whole number of items"));
    }
    Ok(bytes.chunks_exact(each))
}

fn refusal(reason: &str) -> Error {
    Error::from_reason(reason)
}
