import type { Needs } from 'pepsi-psi/backend';
import type { Scheme } from './parameters.js';
import { maxSecretEnergy, TERNARY_VARIANCE } from './secret.js';

/**
 * The size of the noise in one slot of the canonical embedding, over √N, as a table. Rows are
 * energies of the secret in that slot. Columns are energies λ of the Gaussians that fall on it; the
 * last column is the *peak*, an energy that the failure bound allows us to rule out.
 *
 * Noise is c0 + c1·s in BGV and t times that in BFV, centred modulo q. See docs/noise.md.
 */
export type Noise = readonly number[];

/** A query fails to decrypt with probability 2^-FAILURE_BITS at most. */
export const FAILURE_BITS = 40;

/** Rare slots take this many bits more, so that they use a quarter of a failure or privacy bound. */
const PEAK_MARGIN_BITS = 2;

/** The rest is shared among the results of a query, of which there may be thousands. */
const RESULTS_PER_QUERY = 2 ** 12;

/** SEAL's errors are centred binomial, from 21 pairs of coins. */
const ERROR_VARIANCE = 10.5;

/** Pays for BGV terms from earlier layers, which are scaled by up to t/2 to match factors. */
const CARRY_SLACK = 1 + 1 / 128;

/** The meter charges a rotation as a sixteenth of a unit. */
const ROTATIONS_PER_UNIT = 16;

// Gauss–Laguerre rules, for means over an exponentially distributed energy.
const ROW_NODES = [0.26356, 1.4134, 3.59643, 7.08581, 12.6408];
const ROW_WEIGHTS = [0.521756, 0.398667, 0.0759424, 0.00361176, 2.337e-5];
const NODES = [0.17028, 0.903702, 2.25109, 4.2667, 7.04591, 10.7585, 15.7407, 22.8631];
const WEIGHTS = [
  ...[0.369189, 0.418787, 0.175795, 0.0333435, 0.00279454, 9.07651e-5, 8.48575e-7, 1.048e-9],
  // Everything between the last node and the peak is counted as the peak.
  Math.exp(-22.8631),
];
const COLUMNS = WEIGHTS.length;
const PEAK = COLUMNS - 1;

/** √(a² + b²) without overflow, and several times as fast as `Math.hypot`. */
function hypot(a: number, b: number): number {
  const larger = Math.max(a, b);
  const ratio = Math.min(a, b) / larger;
  return ratio > 0 ? larger * Math.sqrt(1 + ratio * ratio) : larger;
}

/** What multiplying by an independent unit Gaussian does: both cannot take the whole energy. */
function spread(energy: number): number {
  return Math.sqrt(Math.max(1, (energy + 3) / 4));
}

/** The root mean square of one row. */
function rowRms(noise: Noise, row: number): number {
  const peak = noise[row * COLUMNS + PEAK];
  let sum = 0;
  for (let column = 0; column < COLUMNS; column++) {
    sum += WEIGHTS[column] * (noise[row * COLUMNS + column] / peak) ** 2;
  }
  return Number.isFinite(peak) ? peak * Math.sqrt(sum) : Infinity;
}

/** The root mean square of a coefficient. */
export function rms(noise: Noise): number {
  return ROW_WEIGHTS.reduce(
    (sum, weight, row) => hypot(sum, Math.sqrt(weight) * rowRms(noise, row)),
    0,
  );
}

/** The size that no slot exceeds. */
export function peak(noise: Noise): number {
  return ROW_NODES.reduce((most, _, row) => Math.max(most, noise[row * COLUMNS + PEAK]), 0);
}

/** Where the Gaussians that enter in one layer are evaluated, and the noises that they make. */
interface Sources {
  readonly energy: Noise;
  readonly spread: Noise;
  /** 1 + s, which multiplies a ciphertext's rounding errors. */
  readonly secret: Noise;
  /** A polynomial uniform in [0, 1): its mean piles up in the slots of lowest frequency. */
  readonly uncentred: Noise;
  readonly rounding: Noise;
}

/** How noise grows through the layers of one circuit under one scheme. */
export class NoiseModel {
  private readonly degree: number;
  private readonly modulus: number;
  /** One for each layer, and one for finalizing. */
  private readonly sources: readonly Sources[];

  constructor(
    readonly needs: Needs,
    readonly scheme: Scheme,
  ) {
    this.degree = needs.space.slots;
    this.modulus = needs.space.plaintextModulus;
    const bits = Math.max(FAILURE_BITS, needs.floodBits) + PEAK_MARGIN_BITS;
    // A union bound over slots, and over the copies of a layer that later sums call for.
    let energy = bits * Math.LN2 + Math.log(this.degree / 2);
    const sources = [this.sourcesUpTo(energy)];
    for (const { terms } of needs.layers.toReversed()) {
      energy += Math.log(terms);
      sources.unshift(terms === 1 ? sources[0] : this.sourcesUpTo(energy));
    }
    this.sources = sources;
  }

  /**
   * The noisiest value that a layer allows.
   *
   * @param operand - The previous layer's, switched down to this one. The first layer has none.
   * @param digitRatio - The Euclidean norm of this level's primes, over the special prime.
   */
  layer(index: number, operand: Noise, digitRatio: number): Noise {
    const { operation, terms, weight, rotates } = this.needs.layers[index];
    const { energy, secret, uncentred } = this.sources[index];
    const unit = this.unit(index, operand);
    const rows = ROW_NODES.map((_, row) => (terms > 1 ? rowRms(unit, row) : 0));
    const scale = weight * (this.scheme === 'bgv' && index > 1 ? CARRY_SLACK : 1);
    // Key switches are counted as lining up: their digits' mean meets the same key error each time.
    const switches = (operation === 'multiply' ? 1 : 0) + (rotates ? ROTATIONS_PER_UNIT : 0);
    const keyError = digitRatio * Math.sqrt(ERROR_VARIANCE * this.degree);

    return unit.map((one, at) => {
      const gaussian = Math.sqrt(energy[at]);
      const others = Math.sqrt(terms - 1) * rows[Math.floor(at / COLUMNS)] * gaussian;
      const keySwitch = this.modulus * uncentred[at] * hypot(keyError * gaussian, secret[at]);
      return scale * hypot(hypot(one, others), switches * terms * keySwitch);
    });
  }

  /** The noise once primes with this product are dropped on the way into layer `index`. */
  drop(index: number, noise: Noise, divisor: number): Noise {
    if (divisor === 1) return noise;
    const { rounding } = this.sources[index];
    return noise.map((size, at) => hypot(size / divisor, rounding[at]));
  }

  /** What {@link NoiseModel.drop} adds. */
  rounding(index: number): Noise {
    return this.sources[index].rounding;
  }

  /** The noise with a public-key encryption of zero, made directly or through the special prime. */
  rerandomize(noise: Noise): Noise {
    const { energy, spread, secret, uncentred } = this.sources[this.needs.layers.length];
    const ternary = Math.sqrt(TERNARY_VARIANCE * this.degree);
    return noise.map((size, at) => {
      const error = Math.sqrt(ERROR_VARIANCE * energy[at]);
      const direct = error * hypot(ternary * spread[at], secret[at]);
      return hypot(size, this.modulus * hypot(direct, uncentred[at] * secret[at]));
    });
  }

  /**
   * The size that no coefficient exceeds. Most slots add up to a Gaussian, whose largest coefficient
   * is always there. Beyond that, its tail and the wave of one slot at its peak share the rarity.
   */
  bound(noise: Noise): number {
    const deviation = rms(noise);
    const usual = Math.sqrt(2 * Math.log(2 * this.degree));
    const rare = Math.sqrt(usual ** 2 + 2 * Math.log(RESULTS_PER_QUERY * 2 ** (FAILURE_BITS + 1)));
    const wave = (2 * peak(noise)) / Math.sqrt(this.degree);
    return usual * deviation + hypot((rare - usual) * deviation, wave);
  }

  /**
   * The least w for which t times a uniform w-bit integer hides this noise; 0 without flooding.
   *
   * Shifting such an integer by e moves it a distance of |e| / 2^w. The N coefficients get three
   * quarters of the bound, and the peak has the rest.
   */
  floodWidth(noise: Noise): number {
    if (this.needs.floodBits === 0) return 0;
    const shift = this.degree * (rms(noise) / this.modulus + 1 / 2);
    return Math.ceil(this.needs.floodBits + Math.log2(shift / (1 - 2 ** -PEAK_MARGIN_BITS)));
  }

  /** One product, both of whose operands may be the same. */
  private unit(index: number, operand: Noise): Noise {
    const { energy, spread, secret } = this.sources[index];
    const { operation } = this.needs.layers[index];
    const uniform = this.modulus * Math.sqrt(this.degree / 12);
    if (operation === 'encrypt') {
      return energy.map((value) => this.modulus * Math.sqrt((ERROR_VARIANCE + 1 / 12) * value));
    }
    if (operation === 'multiplyPlain') {
      return operand.map((size, at) => size * uniform * spread[at]);
    }
    return this.scheme === 'bgv'
      ? operand.map((size) => size * size * Math.sqrt(this.degree))
      : operand.map((size, at) => 2 * size * uniform * spread[at] * secret[at]);
  }

  private sourcesUpTo(peakEnergy: number): Sources {
    const [energy, secret, uncentred]: number[][] = [[], [], []];
    for (const node of ROW_NODES) {
      const secretEnergy = Math.min(node, maxSecretEnergy(this.degree));
      const left = peakEnergy - secretEnergy;
      for (let column = 0; column < COLUMNS; column++) {
        energy.push(column === PEAK ? left : NODES[column]);
        secret.push(Math.sqrt(1 + TERNARY_VARIANCE * this.degree * secretEnergy));
        uncentred.push(
          column === PEAK
            ? Math.sqrt(this.degree) / Math.PI + Math.sqrt(left / 12)
            : Math.sqrt(1 / 3),
        );
      }
    }
    const rounding = energy.map((value, at) => this.modulus * secret[at] * Math.sqrt(value / 12));
    return { energy, spread: energy.map(spread), secret, uncentred, rounding };
  }
}
