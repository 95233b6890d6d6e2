import { PepsiError } from 'pepsi-psi/backend';
import { digitNorm } from './key-layout.js';
import { combine, rms, type Noise } from './noise-table.js';
import { QUIET_RATIO, type KeySwitching, type NoiseModel } from './noise.js';
import type { Chain, Moduli } from './parameters.js';
import { bitLength, product } from './primes.js';

/** What the noise model expects of a circuit on a chain. Sizes are base-2 logarithms. */
export interface Forecast {
  /** For each layer, the noise of the noisiest value that it allows. */
  readonly layers: readonly { readonly rmsBits: number; readonly boundBits: number }[];
  /** The bits of each uniform integer in the flood; 0 without flooding. */
  readonly floodWidth: number;
  /** The size that no coefficient of a finalized ciphertext's noise exceeds. */
  readonly outputBits: number;
  /** How far that is below what decryption accepts. Negative if the chain is too small. */
  readonly spareBits: number;
}

/**
 * The least noise budget, as SEAL counts it, at which a decryption modulo these primes is trusted.
 *
 * Noise that has wrapped around fills the range up to q/2, so we accept up to about q/4. SEAL
 * compares bit lengths only, which takes one bit more unless q is just below a power of two.
 */
export function requiredBudget(primes: readonly bigint[]): number {
  const modulus = product(primes);
  return modulus >> BigInt(bitLength(modulus) - 3) === 0b111n ? 1 : 2;
}

/** The bits of the largest noise that has that budget. */
export function acceptedBits(primes: readonly bigint[]): number {
  return bitLength(product(primes)) - 1 - requiredBudget(primes);
}

/** The refusal of more. How noisy a ciphertext is depends on the secret, so it must not say. */
export function tooNoisy(): PepsiError {
  return new PepsiError(
    'NOISE_EXHAUSTED',
    'A ciphertext is too noisy to trust: it was altered, made under another key, or went beyond its circuit.',
  );
}

/** The noise that layer `index` allows at level `to`, after a layer that left `noise` at `from`. */
export function descend(
  model: NoiseModel,
  moduli: Moduli,
  index: number,
  noise: Noise,
  from: number,
  to: number,
): Noise {
  const operand = model.drop(index, noise, Number(product(moduli.primes.slice(to, from))));
  return model.layer(index, operand, keySwitching(model, moduli, index, to));
}

/** How the keys that a layer uses fare at a level. */
function keySwitching(
  { keyUses }: NoiseModel,
  { primes, specialPrimes, keys }: Moduli,
  index: number,
  level: number,
): KeySwitching {
  const ratio = (digitSize: number, specialCount: number): number =>
    digitNorm(primes, level, digitSize) / Number(product(specialPrimes.slice(0, specialCount)));
  if (!keys) return { hybrid: false, relinearization: ratio(1, 1), rotation: ratio(1, 1) };

  const worst = { hybrid: true, relinearization: 0, rotation: 0 };
  for (const { name, layers } of keyUses) {
    if (!layers.includes(index)) continue;
    const kind = name === 'relinearization' ? name : 'rotation';
    const shape = name in keys ? keys[name] : undefined;
    const own = shape ? ratio(shape.digitSize, shape.specialCount) : QUIET_RATIO;
    worst[kind] = Math.max(worst[kind], own);
  }
  return worst;
}

/** The noise of each layer. */
export function follow(model: NoiseModel, moduli: Moduli, levels: readonly number[]): Noise[] {
  let noise: Noise = [];
  return levels.map((level, index) => {
    noise = descend(model, moduli, index, noise, levels[Math.max(0, index - 1)], level);
    return noise;
  });
}

/**
 * What finalizing does to the last layer's noise, from its level down to `outputLevel`.
 *
 * @returns The forecast for the bits that c0 and c1 are then rounded to, if they are.
 */
export function finish(
  model: NoiseModel,
  primes: readonly bigint[],
  last: Noise,
  level: number,
  outputLevel: number,
): (rounded?: Chain['outputBits']) => Omit<Forecast, 'layers'> {
  const { layers, space } = model.needs;
  const noise = model.rerandomize(last);
  const floodWidth = model.floodWidth(noise);
  const flood = floodWidth > 0 ? space.plaintextModulus * 2 ** (floodWidth - 1) : 0;
  const divisor = Number(product(primes.slice(outputLevel, level)));
  const dropped = model.drop(layers.length, noise, divisor);
  const kept = primes.slice(0, outputLevel);
  const modulus = Number(product(kept));
  const accepted = acceptedBits(kept);

  return (rounded) => {
    // Rounding moves a coefficient by half a step, and the reader's own by a half. In c1 that meets s.
    const [step0, step1] = rounded?.map((bits) => modulus / 2 ** bits + 1) ?? [0, 0];
    const outputBits = Math.log2(
      model.bound(combine(dropped, model.rounding(layers.length), step1)) +
        (space.plaintextModulus * step0) / 2 +
        flood / divisor,
    );
    return { floodWidth, outputBits, spareBits: accepted - outputBits };
  };
}

/** Runs the noise model over a whole chain. */
export function forecast(model: NoiseModel, chain: Chain): Forecast {
  const { primes, levels } = chain;
  const noises = follow(model, chain, levels);
  const last = levels.length - 1;
  return {
    layers: noises.map((noise) => ({
      rmsBits: Math.log2(rms(noise)),
      boundBits: Math.log2(model.bound(noise)),
    })),
    ...finish(model, primes, noises[last], levels[last], chain.outputLevel)(chain.outputBits),
  };
}
