import { multiplyMod, PepsiError, type Configuration, type Needs } from 'pepsi-psi/backend';
import { invertMod } from '#backend';
import { forecast, type Forecast } from './chain.js';
import { PrimeRing } from './hybrid/prime-ring.js';
import { NoiseModel } from './noise.js';
import type { RlweParameters, Scheme, Chain } from './parameters.js';
import { parsePins, pinnedChain } from './pins.js';
import { checkNeeds, checkScheme, unsafe } from './validate.js';

/** A configuration that has been checked, with all that follows from it. */
export interface Setup extends Chain {
  /** What the protocol asked for. */
  readonly needs: Needs;
  /** The scheme. */
  readonly scheme: Scheme;
  /** The ring degree N. */
  readonly degree: number;
  /** The plaintext modulus t. */
  readonly plaintextModulus: number;
  /** What the noise model expects. */
  readonly forecast: Forecast;
  /**
   * For each layer, the correction factor of its operands and of its values: a ciphertext holds
   * its plaintext times this, modulo t. All are 1 in BFV.
   */
  readonly factors: readonly { readonly operand: number; readonly value: number }[];
  /** The correction factor of a finalized ciphertext. */
  readonly outputFactor: number;
  /** The arithmetic modulo a prime below 2^30. A backend may put faster arithmetic in its place. */
  readonly ringOf: (prime: bigint | number) => PrimeRing;
}

/**
 * Checks a configuration as strictly as pins, so that no library ever sees a bad one.
 *
 * @throws {@link PepsiError} `UNSUPPORTED`, `UNSAFE_PARAMETERS` or `INVALID_OPTION`.
 */
export function resolve(
  { needs, parameters }: Configuration<RlweParameters>,
  profile: { readonly schemes: readonly Scheme[]; readonly maxPrimeBits: number },
): Setup {
  const pins = parsePins(parameters);
  const { scheme, primes, specialPrime, specialPrimes, levels, outputLevel } = pins;
  if (!scheme || !primes || !(specialPrime ?? specialPrimes) || !levels || !outputLevel) {
    throw new PepsiError(
      'INVALID_OPTION',
      "A configuration must hold all of an offer's parameters.",
    );
  }
  checkNeeds(needs);
  checkScheme(scheme, profile.schemes);
  const model = new NoiseModel(needs, scheme);
  const chain = pinnedChain(model, pins, profile);
  if (!chain) throw unsafe("These primes leave too little room for the circuit's noise.");

  const { slots: degree, plaintextModulus } = needs.space;
  return {
    ...chain,
    ...correctionFactors(needs, scheme, chain),
    needs,
    scheme,
    degree,
    plaintextModulus,
    forecast: forecast(model, chain),
    ringOf: (prime) => PrimeRing.of(degree, prime),
  };
}

function correctionFactors(
  needs: Needs,
  scheme: Scheme,
  { primes, levels, outputLevel }: Chain,
): Pick<Setup, 'factors' | 'outputFactor'> {
  const modulus = needs.space.plaintextModulus;
  let level = primes.length;
  let factor = 1;

  function dropTo(target: number): number {
    for (; scheme === 'bgv' && level > target; level--) {
      const inverse = invertMod(Number(primes[level - 1] % BigInt(modulus)), modulus);
      factor = multiplyMod(factor, inverse, modulus);
    }
    return factor;
  }

  const factors = needs.layers.map(({ operation }, index) => {
    const operand = dropTo(levels[index]);
    if (operation === 'multiply') factor = multiplyMod(operand, operand, modulus);
    return { operand, value: factor };
  });
  return { factors, outputFactor: dropTo(outputLevel) };
}
