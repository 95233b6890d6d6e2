import type { RandomStream } from 'pepsi-psi/core';

/** A positive rational number. */
export interface Fraction {
  readonly numerator: bigint;
  readonly denominator: bigint;
}

/**
 * An integer x with probability proportional to exp(−|x| / scale), exactly: no floating point.
 *
 * Canonne, Kamath and Steinke, "The Discrete Gaussian for Differential Privacy" (2020), Algorithm 2.
 */
export function discreteLaplace(random: RandomStream, scale: Fraction): bigint {
  const { numerator, denominator } = scale;
  for (;;) {
    // A geometric number of scale `numerator`, as a remainder and a quotient by that.
    const remainder = random.below(numerator);
    if (!bernoulliExp(random, remainder, numerator)) continue;
    let quotient = 0n;
    while (bernoulliExp(random, 1n, 1n)) quotient++;

    const size = (remainder + numerator * quotient) / denominator;
    const negative = random.below(2n) === 1n;
    // Zero has both signs, and would come twice as often as it should.
    if (!negative || size > 0n) return negative ? -size : size;
  }
}

/** True with probability exp(−a / b), for 0 ≤ a ≤ b (their Algorithm 1). */
function bernoulliExp(random: RandomStream, a: bigint, b: bigint): boolean {
  let k = 1n;
  while (random.below(b * k) < a) k++;
  return k % 2n === 1n;
}
