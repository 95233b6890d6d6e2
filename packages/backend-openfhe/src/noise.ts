import type { Layer, Needs } from 'pepsi-psi/backend';
import { MAX_PRIMES, PRIME_SHORTFALL_BITS, type OpenFheParameters } from './parameters.js';

/*
 * Noise is the e in c0 + c1·s = (Q/t)·m + e (BFV) or m + t·e (BGV), so in both schemes a ciphertext
 * decrypts while |e| < Q/2t. Every figure here is log2 of a bound on e's canonical embedding: its
 * largest value at a 2N-th root of unity. That norm is submultiplicative, so no step assumes that
 * the factors of a product are independent. It bounds each coefficient, and by Parseval's identity
 * √N times it bounds their sum.
 */

/** How a circuit descends a modulus chain, and where its results are flooded. */
export interface Schedule {
  /** For each layer, the level of its values. */
  readonly levels: readonly number[];
  /** For each layer, the bound on the noise of its heaviest value. */
  readonly noise: readonly number[];
  /** The flooding noise is uniform over t^digits integers, and is added at this level. */
  readonly flood?: { readonly level: number; readonly digits: number };
}

const ERROR_DEVIATION = 3.19;

/** A product of two complex Gaussians passes x deviations with probability about e^-2x. */
const TAIL = 22;

/** The meter charges a rotation a sixteenth of a layer's unit. */
const ROTATION_HEADROOM = 4;

/**
 * A result's noise stays below Q/8t. With the last switch's rounding that makes Q/4t, which leaves
 * the one doubling by which the client checks it.
 */
const HEADROOM = 3;

const { log2, sqrt } = Math;

/** log2(2^a + 2^b). */
function plus(a: number, b: number): number {
  return Math.max(a, b) + log2(1 + 2 ** -Math.abs(a - b));
}

/** What each operation does to noise, for one ring and width of prime. */
class Model {
  /** u·e + e1·s + e0, with u and s ternary. */
  readonly fresh: number;
  /** What a modulus switch adds: a uniform rounding error times s. */
  readonly rounding: number;
  /** Each residue of one polynomial times a key's error. There is no special prime to shrink it. */
  readonly keySwitch: number;
  /** The least that dropping a prime divides by. */
  readonly prime: number;
  readonly t: number;
  private readonly degree: number;

  constructor(
    { slots, plaintextModulus }: Needs['space'],
    readonly scheme: OpenFheParameters['scheme'],
    primeBits: number,
  ) {
    const product = (variance: number): number => log2(TAIL * slots * sqrt(variance));
    this.fresh = product(2 * (2 / 3) * ERROR_DEVIATION ** 2);
    this.rounding = product((1 / 12) * (2 / 3));
    this.keySwitch = primeBits + product((MAX_PRIMES / 12) * ERROR_DEVIATION ** 2);
    this.prime = primeBits - PRIME_SHORTFALL_BITS;
    this.t = log2(plaintextModulus);
    this.degree = log2(slots);
  }

  drop(noise: number, primes = 1): number {
    return primes === 0 ? noise : plus(noise - primes * this.prime, this.rounding);
  }

  /** Whether BGV should switch down first: before a product it pays, elsewhere it must be free. */
  worthDropping(noise: number, { operation }: Layer): boolean {
    const excess = operation === 'multiply' ? this.prime / 2 : this.prime;
    return this.scheme === 'bgv' && noise > this.rounding + excess;
  }

  /** The noise of a layer's heaviest value, given that of its operands. */
  heaviest({ operation, terms, weight, rotates }: Layer, operand: number): number {
    let unit = this.fresh;
    if (operation === 'multiply') unit = plus(this.tensor(operand), this.keySwitch);
    // OpenFHE lifts a plaintext's coefficients to [0, t), so its norm really is near t·N.
    if (operation === 'multiplyPlain') unit = operand + this.t + this.degree;
    if (rotates) unit = Math.max(unit, this.keySwitch + ROTATION_HEADROOM);
    // For the same reason all plaintexts are alike, and their products with one operand line up.
    return unit + log2(weight * (operation === 'multiplyPlain' ? terms : sqrt(terms)));
  }

  private tensor(operand: number): number {
    if (this.scheme === 'bgv') return this.t + 2 * operand;
    // BFV first rescales one operand, with an error in [0, primes) on each coefficient, times s.
    const rescaling = log2(MAX_PRIMES / 2) + 1.5 * this.degree + log2(sqrt(2 * TAIL));
    return this.t + this.rounding + 1 + plus(operand, rescaling);
  }
}

/** The schedule by which these parameters meet the needs, or nothing if they are too small. */
export function scheduleFor(needs: Needs, parameters: OpenFheParameters): Schedule | undefined {
  const model = new Model(needs.space, parameters.scheme, parameters.primeBits);
  const room = (level: number): number => level * model.prime - model.t - HEADROOM;
  const levels: number[] = [];
  const noise: number[] = [];
  let [level, last] = [parameters.primeCount, 0];
  for (const layer of needs.layers) {
    for (; model.worthDropping(last, layer); level--) last = model.drop(last);
    last = model.heaviest(layer, last);
    levels.push(level);
    noise.push(last);
  }

  const rerandomized = plus(last, model.fresh);
  if (!(rerandomized <= room(level) && model.rounding <= room(1))) return undefined;
  if (needs.floodBits === 0) return { levels, noise };

  // Noise e moves a uniform distribution over W^N points by at most (the sum of |e_i|) / W.
  const margin = needs.floodBits + log2(needs.space.slots) / 2;
  // The lowest level is the cheapest, and each level rounds to whole digits in its own way.
  for (let low = 1; low <= level; low++) {
    const hidden = model.drop(rerandomized, level - low);
    const digits = Math.ceil((hidden + margin) / model.t);
    if (plus(digits * model.t, hidden) <= room(low)) {
      return { levels, noise, flood: { level: low, digits } };
    }
  }
  return undefined;
}
