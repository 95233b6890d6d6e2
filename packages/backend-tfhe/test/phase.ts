// Decryption without decoding, written apart from the backend's own, to look at the noise.
import { createRequire } from 'node:module';

const LARGE = 2048;
const SMALL = 918;

/** The bits of the large and the small key that a holder's secret stands for. */
export function keyBits(secret) {
  const { Shortint, ShortintParameters, ShortintParametersName } = createRequire(import.meta.url)(
    'node-tfhe',
  );
  const set = new ShortintParameters(
    ShortintParametersName.PARAM_MESSAGE_2_CARRY_2_KS_PBS_TUNIFORM_2M128,
  );
  const seed = Buffer.from(secret);
  const [high, low] = [seed.readBigUInt64BE(8), seed.readBigUInt64BE(16)];
  const key = Shortint.new_client_key_from_seed_and_parameters(high, low, set);
  const bytes = Shortint.serialize_client_key(key);
  const bits = (at, length) => Array.from({ length }, (_, index) => bytes[at + 8 * index]);
  return { large: bits(12, LARGE), small: bits(28 + 8 * LARGE, SMALL) };
}

/** The noise of a saved ciphertext of `value`, as a fraction of q. */
export function savedNoise(saved, { large }, value) {
  const words = new BigUint64Array(new Uint8Array(saved.subarray(8)).buffer);
  const phase = large.reduce((sum, bit, index) => (bit ? sum - words[index] : sum), words[LARGE]);
  return Number(BigInt.asIntN(63, phase - (BigInt(value) << 59n))) / 2 ** 64;
}

/** The mask and body of an output, as fractions of q. */
export function coefficients(output, bits) {
  const bit = (at) => (output[8 + (at >> 3)] >> (at & 7)) & 1;
  return Array.from({ length: SMALL + 1 }, (_, index) => {
    let fraction = 0;
    for (let at = 0; at < bits; at++) fraction = (fraction + bit(index * bits + at)) / 2;
    return fraction;
  });
}

/** How far the whole phase of an output is from `value` / 16. */
export function outputNoise(output, bits, { small }, value) {
  const words = coefficients(output, bits);
  const phase = small.reduce((sum, bit, index) => sum - bit * words[index], words[SMALL]);
  const error = phase - value / 16;
  return error - Math.round(error);
}
