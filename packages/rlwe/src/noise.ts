import type { Needs } from 'pepsi-psi/backend';
import { keyUses, type KeyUse } from './key-layout.js';
import type { Scheme } from './parameters.js';
import { sourcesUpTo, type Sources } from './noise-sources.js';
import { COLUMNS, combine, hypot, peak, rms, rowRms, ROWS, type Noise } from './noise-table.js';

/** A query fails to decrypt with probability 2^-FAILURE_BITS at most. */
const FAILURE_BITS = 40;

/** Rare slots take this many bits more, so that they use a quarter of a failure or privacy bound. */
const PEAK_MARGIN_BITS = 2;

/** The rest is shared among the results of a query, of which there may be thousands. */
const RESULTS_PER_QUERY = 2 ** 12;

/** Pays for BGV terms from earlier layers, which are scaled by up to t/2 to match factors. */
const CARRY_SLACK = 1 + 1 / 128;

/** The meter charges a rotation as a sixteenth of a unit. */
const ROTATIONS_PER_UNIT = 16;

/** At this ratio, a hybrid key's error adds 3% to the rounding that no key switch can avoid. */
export const QUIET_RATIO = 1 / 16;

/** For each kind of key in a layer, the Euclidean norm of its digits' moduli over its special primes. */
export interface KeySwitching {
  /** Whether digits and roundings are centred, as they are with hybrid keys. */
  readonly hybrid: boolean;
  readonly relinearization: number;
  readonly rotation: number;
}

/** How noise grows through the layers of one circuit under one scheme. */
export class NoiseModel {
  /** The key-switching keys that the circuit needs. */
  readonly keyUses: readonly KeyUse[];
  private readonly degree: number;
  private readonly modulus: number;
  /** One for each layer, and one for finalizing. */
  private readonly sources: readonly Sources[];

  constructor(
    readonly needs: Needs,
    readonly scheme: Scheme,
  ) {
    this.keyUses = keyUses(needs);
    this.degree = needs.space.slots;
    this.modulus = needs.space.plaintextModulus;
    const bits = Math.max(FAILURE_BITS, needs.floodBits) + PEAK_MARGIN_BITS;
    // A union bound over slots, and over the copies of a layer that later sums call for.
    let energy = bits * Math.LN2 + Math.log(this.degree / 2);
    const sources = [sourcesUpTo(needs.space, energy)];
    for (const { terms } of needs.layers.toReversed()) {
      energy += Math.log(terms);
      sources.unshift(terms === 1 ? sources[0] : sourcesUpTo(needs.space, energy));
    }
    this.sources = sources;
  }

  /**
   * The noisiest value that a layer allows.
   *
   * @param operand - The previous layer's, switched down to this one. The first layer has none.
   */
  layer(index: number, operand: Noise, keys: KeySwitching): Noise {
    const { terms, weight } = this.needs.layers[index];
    const { gaussian } = this.sources[index];
    const scale = weight * (this.scheme === 'bgv' && index > 1 ? CARRY_SLACK : 1);
    const counts = this.keySwitches(index, keys.hybrid);
    const relinearization = this.keySwitch(index, keys.hybrid, keys.relinearization);
    const rotation = this.keySwitch(index, keys.hybrid, keys.rotation);

    const noise = this.unit(index, operand);
    for (let row = 0; row < ROWS; row++) {
      const others = terms > 1 ? Math.sqrt(terms - 1) * rowRms(noise, row) : 0;
      for (let at = row * COLUMNS; at < (row + 1) * COLUMNS; at++) {
        const switches =
          counts.relinearization * relinearization[at] + counts.rotation * rotation[at];
        const products = hypot(noise[at], others * gaussian[at]);
        noise[at] = scale * hypot(products, switches);
      }
    }
    return noise;
  }

  /** The largest ratio at which hybrid keys add about 1% to a layer's noise, or else are quiet. */
  tolerableRatio(index: number, noise: Noise): number {
    const { relinearization, rotation } = this.keySwitches(index, true);
    const perRatio = this.needs.layers[index].weight * (relinearization + rotation);
    return Math.max(
      QUIET_RATIO,
      rms(noise) / (8 * perRatio * rms(this.sources[index].centredKeyError)),
    );
  }

  /** The noise once primes with this product are dropped on the way into layer `index`. */
  drop(index: number, noise: Noise, divisor: number): Noise {
    return divisor === 1 ? noise : combine(this.sources[index].rounding, noise, 1 / divisor);
  }

  /** What {@link NoiseModel.drop} adds. */
  rounding(index: number): Noise {
    return this.sources[index].rounding;
  }

  /** The noise with a public-key encryption of zero, made directly or through the special prime. */
  rerandomize(noise: Noise): Noise {
    return combine(this.sources[this.needs.layers.length].zero, noise, 1);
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

  /**
   * How many key switches a layer's noise holds for each unit of its weight. They are counted as
   * lining up, since the mean of SEAL's digits meets the same key error each time.
   */
  private keySwitches(index: number, hybrid: boolean): Omit<KeySwitching, 'hybrid'> {
    const { operation, terms, weight, rotates } = this.needs.layers[index];
    const relinearization = operation === 'multiply' ? terms : 0;
    if (!rotates) return { relinearization, rotation: 0 };
    if (!hybrid || index > 0) return { relinearization, rotation: ROTATIONS_PER_UNIT * terms };

    // In the first layer they outweigh all else, so they are counted closely. Centred ones are
    // independent. A value made of c fresh terms holds none of them more than c times, and the meter
    // leaves it 16 · (weight − c) in all, so their variance is at most the product of the two.
    const room = terms * weight;
    const fresh = Math.max(1, room / 2);
    const rotations = ROTATIONS_PER_UNIT * (room - fresh);
    return { relinearization, rotation: Math.sqrt(fresh * rotations) / weight };
  }

  /** One key switch. */
  private keySwitch(index: number, hybrid: boolean, ratio: number): Noise {
    const { keyError, keyRounding, centredKeyError, rounding } = this.sources[index];
    return hybrid
      ? combine(rounding, centredKeyError, ratio)
      : combine(keyRounding, keyError, ratio);
  }

  /** One product, both of whose operands may be the same. */
  private unit(index: number, operand: Noise): number[] {
    const { fresh, plaintext, secret } = this.sources[index];
    const { operation } = this.needs.layers[index];
    const unit = [...fresh];
    for (let at = 0; operation !== 'encrypt' && at < unit.length; at++) {
      const size = operand[at];
      if (operation === 'multiplyPlain') unit[at] = size * plaintext[at];
      else if (this.scheme === 'bgv') unit[at] = size * size * Math.sqrt(this.degree);
      // In BFV each operand's noise meets the other's quotient by q, which is uniform times s.
      else unit[at] = 2 * size * plaintext[at] * secret[at];
    }
    return unit;
  }
}
