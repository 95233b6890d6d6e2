import { PepsiError, type Json, type RandomStream } from 'pepsi-psi/core';
import { discreteLaplace, type Fraction } from './discrete-laplace.js';
import { magnitude } from './values.js';

/** Noise that makes one integer differentially private. */
export interface Mechanism {
  /** No noise is larger than this in size. A function leaves this much room, so nothing wraps. */
  readonly reach: bigint;
  draw(random: RandomStream): bigint;
}

/** e^-89 is below 2^-128. */
const TAIL_IN_SCALES = 89n;

/**
 * Discrete Laplace noise of scale Δ · parts / ε, drawn again if it is beyond Δ + 89 scales. For an
 * integer that one item changes by at most Δ, that gives (ε / parts, 2^-128)-differential privacy.
 *
 * @param sensitivity - Δ, at least 1.
 * @param parts - How many integers share the budget.
 */
export function laplaceMechanism(epsilon: number, sensitivity: bigint, parts = 1): Mechanism {
  const budget = exactly(epsilon);
  const scale = {
    numerator: sensitivity * BigInt(parts) * budget.denominator,
    denominator: budget.numerator,
  };
  const reach = sensitivity + (TAIL_IN_SCALES * scale.numerator) / scale.denominator + 1n;
  return {
    reach,
    draw(random) {
      for (;;) {
        const noise = discreteLaplace(random, scale);
        if (magnitude(noise) <= reach) return noise;
      }
    },
  };
}

/** @throws {@link PepsiError} `INVALID_OPTION`. There is no default: ε is the server's decision. */
export function readEpsilon(epsilon: Json | undefined): number {
  if (typeof epsilon === 'number' && epsilon >= 1e-6 && epsilon <= 1e6) return epsilon;
  throw new PepsiError('INVALID_OPTION', 'epsilon must be a number from 0.000001 to 1000000.');
}

/** A floating-point number is a fraction over a power of two, and doubling it loses nothing. */
function exactly(x: number): Fraction {
  let denominator = 1n;
  for (; !Number.isInteger(x); x *= 2) denominator *= 2n;
  return { numerator: BigInt(x), denominator };
}
