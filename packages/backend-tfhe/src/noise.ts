/**
 * The noise of each operation, as a fraction of q. The formulas are those of the library's
 * `core_crypto::commons::noise_formulas`, without their terms in 1/q², which vanish at q = 2^64.
 */
import { BOOTSTRAP_BASE_LOG, SET, SPACE, type TfheParameters } from './parameters.js';

/** A normal variable strays further than this many deviations with probability below 2^-128. */
const DEVIATIONS = 13.11;

/** Noise is harmless up to half the gap between values. A padding bit halves that gap. */
const TOLERATED = 1 / (2 * SPACE.plaintextModulus);

const tUniformVariance = (bits: number): number => (2 ** (2 * bits + 1) + 1) / 6 / 2 ** 128;

/** The standard deviation of a fresh ciphertext's noise. */
export const FRESH_DEVIATION = Math.sqrt(tUniformVariance(SET.largeNoiseBits));

/** Two inner products of noise with a binary vector, at worst all ones, and one more sample. */
const RERANDOMIZE_VARIANCE = (2 * SET.largeDimension + 1) * FRESH_DEVIATION ** 2;

/** The keyswitch key's own noise, and that of the addon's rounding its words to 32 bits. */
const KEYSWITCH_KEY_VARIANCE =
  tUniformVariance(SET.smallNoiseBits) + (SET.smallDimension + 1) / 12 / 2 ** 64;

/** The variance that one coefficient adds when its digits multiply encryptions of a key bit. */
function gadgetVariance(baseLog: number, levels: number, keyVariance: number): number {
  return (levels * keyVariance * (4 ** baseLog + 2)) / 12;
}

/** The variance that one coefficient adds when the bits below its last digit are dropped. */
function truncationVariance(baseLog: number, levels: number): number {
  return 4 ** (-baseLog * levels) / 24;
}

/** The variance added by switching to the small key, then rounding to `bits` around the mean. */
export function shrinkVariance(bits: number): number {
  const { keyswitchBaseLog: baseLog, keyswitchLevels: levels } = SET;
  const perCoefficient =
    gadgetVariance(baseLog, levels, KEYSWITCH_KEY_VARIANCE) + truncationVariance(baseLog, levels);
  return SET.largeDimension * perCoefficient + (SET.smallDimension / 48) * 4 ** -bits;
}

/** The standard deviation of the noise in a lookup's result. */
export function bootstrapDeviation(levels: TfheParameters['bootstrapLevels']): number {
  const [baseLog, degree] = [BOOTSTRAP_BASE_LOG[levels], SET.largeDimension];
  // The library's fit for the error of a Fourier transform with a 53-bit mantissa.
  const fourier = 0.00705 * 4 ** (baseLog - 53) * (2 * levels) ** 1.01827 * degree ** 2.22003;
  const gadget = 2 * degree * gadgetVariance(baseLog, levels, FRESH_DEVIATION ** 2);
  const truncation = (degree / 2 + 1) * truncationVariance(baseLog, levels);
  return Math.sqrt(SET.smallDimension * (fourier + gadget + truncation));
}

/** The greatest deviation that the operand of a lookup may have. It is rounded modulo 2N. */
export const LOOKUP_LIMIT = Math.sqrt(
  (TOLERATED / 2 / DEVIATIONS) ** 2 - shrinkVariance(Math.log2(2 * SET.largeDimension)),
);

/** The greatest deviation that a result may have, or 0 if rounding to `bits` alone is too noisy. */
export function outputLimit(bits: number): number {
  const spare = (TOLERATED / DEVIATIONS) ** 2 - shrinkVariance(bits);
  // The result is doubled before it is shrunk, to drop its padding bit.
  return Math.sqrt(Math.max(0, spare / 4 - RERANDOMIZE_VARIANCE));
}
