import type { SlotSpace } from 'pepsi-psi/backend';
import { Memo } from './memo.js';
import { hypot, NODES, ROW_NODES, type Noise } from './noise-table.js';
import { maxSecretEnergy, TERNARY_VARIANCE } from './secret.js';

/** SEAL's errors are centred binomial, from 21 pairs of coins. */
const ERROR_VARIANCE = 10.5;

/** The noises that enter a circuit, and the factors by which it grows. */
export interface Sources {
  /** A Gaussian of variance 1. */
  readonly gaussian: Noise;
  /** A symmetric encryption. */
  readonly fresh: Noise;
  /** The factor of a product with a polynomial that is uniform modulo t. */
  readonly plaintext: Noise;
  /** The factor 1 + s, which errors in both polynomials of a ciphertext meet. */
  readonly secret: Noise;
  /** A modulus switch. */
  readonly rounding: Noise;
  /** A key switch's one digit times the key's error, if its prime is as large as the special one. */
  readonly keyError: Noise;
  /** A key switch's division by the special prime, which SEAL does not centre in BGV. */
  readonly keyRounding: Noise;
  /** Like `keyError`, for the centred digits of a hybrid key. Its division is a `rounding`. */
  readonly centredKeyError: Noise;
  /** A public-key encryption of zero, made directly or through the special prime. */
  readonly zero: Noise;
}

const recent = new Memo<Sources>(256);

/** The sources in a ring, when the secret and the Gaussians share `peakEnergy` in the last column. */
export function sourcesUpTo(space: SlotSpace, peakEnergy: number): Sources {
  const { slots: degree, plaintextModulus: t } = space;
  return recent.get(`${degree} ${t} ${peakEnergy}`, () => {
    const cells = ROW_NODES.flatMap((node) => {
      const secretEnergy = Math.min(node, maxSecretEnergy(degree));
      const secret = Math.sqrt(1 + TERNARY_VARIANCE * degree * secretEnergy);
      return [...NODES, peakEnergy - secretEnergy].map((energy, column) => {
        const gaussian = Math.sqrt(energy);
        return {
          secret,
          gaussian,
          error: Math.sqrt(ERROR_VARIANCE) * gaussian,
          // A Gaussian that multiplies another: the two cannot both take the whole energy.
          factor: Math.sqrt(Math.max(1, (energy + 3) / 4)),
          // Uniform in [0, 1). The mean piles up in the slot of lowest frequency.
          uncentred:
            column < NODES.length
              ? Math.sqrt(1 / 3)
              : Math.sqrt(degree) / Math.PI + gaussian / Math.sqrt(12),
        };
      });
    });
    const ternary = Math.sqrt(TERNARY_VARIANCE * degree);
    return {
      gaussian: cells.map((c) => c.gaussian),
      fresh: cells.map((c) => t * hypot(c.error, c.gaussian / Math.sqrt(12))),
      plaintext: cells.map((c) => t * Math.sqrt(degree / 12) * c.factor),
      secret: cells.map((c) => c.secret),
      rounding: cells.map((c) => (t * c.secret * c.gaussian) / Math.sqrt(12)),
      keyError: cells.map((c) => t * c.uncentred * Math.sqrt(degree) * c.error),
      keyRounding: cells.map((c) => t * c.uncentred * c.secret),
      centredKeyError: cells.map((c) => t * Math.sqrt(degree / 12) * c.factor * c.error),
      zero: cells.map(
        (c) => t * hypot(c.error * hypot(ternary * c.factor, c.secret), c.uncentred * c.secret),
      ),
    };
  });
}
