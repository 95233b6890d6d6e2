import { chooseHybridKeys, chooseSpecialPrime } from './key-choice.js';
import { peak, rms, type Noise } from './noise-table.js';
import { QUIET_RATIO, type KeySwitching, type NoiseModel } from './noise.js';
import { MAX_MODULUS_BITS, type Chain, type Moduli } from './parameters.js';
import { bitLength, findPrimes, leastPrimeBits } from './primes.js';
import { HEADROOM_BITS, schedules, withOutputLevel, withRounding } from './schedule.js';

/** What limits a search besides the needs. */
export interface Limits {
  /** The widest prime that the engine takes. */
  readonly maxPrimeBits: number;
  /** Keeps every layer at the top level, as the paper does. */
  readonly flat?: boolean;
  /** Chooses hybrid keys, which take BGV and primes below 2^30, and not SEAL's. */
  readonly hybrid?: boolean;
}

/** The upper part of a chain, in bit sizes: the primes dropped on the way into each layer so far. */
interface Descent {
  readonly drops: readonly (readonly number[])[];
  readonly count: number;
  readonly bits: number;
  readonly noise: Noise;
  /** The bits of the noise's bound. */
  readonly noiseBits: number;
}

/** A whole chain in bit sizes. */
interface Draft {
  readonly descent: Descent;
  /** The primes that the last layer keeps. */
  readonly bottom: readonly number[];
  readonly count: number;
  readonly bits: number;
}

/** What a chain costs. */
interface Price {
  readonly count: number;
  /** The sum of the layers' levels. */
  readonly work: number;
  readonly bits: number;
  readonly outputBits: number;
}

const MAX_CHAINS = 3;

/** Until primes are chosen, a lone special prime is taken to be as wide as the widest of nine. */
const ASSUMED_DIGIT_RATIO = 3;

/** The last layer may be split over this many more primes, so that a narrow special prime will do. */
const EXTRA_PRIMES = 3;

const sum = (values: readonly number[]): number => values.reduce((a, b) => a + b, 0);

/**
 * Secure chains on which the circuit decrypts: the one with the fewest primes and then the fewest
 * bits, and up to two that trade against it. Empty if the ring is too small.
 */
export function searchChains(model: NoiseModel, limits: Limits): Chain[] {
  const hybrid = limits.hybrid === true;
  const assuming = (ratio: number): Chain[] =>
    searchWith(model, limits, { hybrid, relinearization: ratio, rotation: ratio });
  // Quiet keys take more than one special prime, for which a full ring has no room.
  const quiet = hybrid ? assuming(QUIET_RATIO) : [];
  return quiet.length > 0 ? quiet : assuming(ASSUMED_DIGIT_RATIO);
}

function searchWith(model: NoiseModel, limits: Limits, keys: KeySwitching): Chain[] {
  const drafts = descents(model, limits, keys)
    .flatMap((descent) => complete(model, descent, limits))
    .sort((a, b) => a.count - b.count || a.bits - b.bits);

  const found: { chain: Chain; price: Price }[] = [];
  const worthwhile = (price: Price): boolean => found.every((old) => improves(price, old.price));
  for (const draft of drafts) {
    const { count, bits, bottom, descent } = draft;
    if (found.length === MAX_CHAINS || count > (found.at(0)?.price.count ?? Infinity) + 1) break;
    const work = sum(levelsOf(descent, bottom.length));
    if (!worthwhile({ count, work, bits, outputBits: bottom[0] })) continue;
    const chain = realize(model, draft, limits);
    if (chain === undefined) continue;
    const sizes = chain.primes.map(bitLength);
    const price = {
      count,
      work,
      bits: sum(sizes),
      outputBits: sum(sizes.slice(0, chain.outputLevel)),
    };
    if (worthwhile(price)) found.push({ chain, price });
  }
  return found.map(({ chain }) => withRounding(model, chain));
}

/** Whether a chain that is no shorter than another is faster, or has markedly smaller messages. */
function improves(price: Price, other: Price): boolean {
  return (
    (price.count === other.count && price.work < other.work) ||
    price.bits < other.bits - 2 ||
    price.outputBits < 0.75 * other.outputBits
  );
}

function securityLimit(model: NoiseModel): number {
  return MAX_MODULUS_BITS.get(model.needs.space.slots) ?? 0;
}

/** A beam search over how much to drop before each layer. */
function descents(model: NoiseModel, limits: Limits, keys: KeySwitching): Descent[] {
  const room = securityLimit(model) - leastPrimeBits(model.needs.space);
  let beam: Descent[] = [{ drops: [], count: 0, bits: 0, noise: [], noiseBits: 0 }];
  for (let index = 0; index < model.needs.layers.length; index++) {
    const next = beam.flatMap((descent) =>
      dropChoices(model, index, descent.noise, limits).map((drop): Descent => {
        const operand = model.drop(index, descent.noise, 2 ** sum(drop));
        const noise = model.layer(index, operand, keys);
        return {
          drops: [...descent.drops, drop],
          count: descent.count + drop.length,
          bits: descent.bits + sum(drop),
          noise,
          noiseBits: Math.log2(model.bound(noise)),
        };
      }),
    );
    beam = prune(next.filter((descent) => descent.bits + descent.noiseBits < room));
  }
  return beam;
}

/** Keeps, for each number of primes, the descent with the least noise and the thriftiest one. */
function prune(all: readonly Descent[]): Descent[] {
  const kept = new Set<Descent>();
  for (const measure of [
    (descent: Descent) => descent.noiseBits,
    (descent: Descent) => descent.bits + 2 * descent.noiseBits,
  ]) {
    // More primes must buy something.
    let record = Infinity;
    for (const descent of all.toSorted((a, b) => a.count - b.count || measure(a) - measure(b))) {
      if (measure(descent) >= record - 0.5) continue;
      record = measure(descent);
      kept.add(descent);
    }
  }
  return [...kept];
}

/** Nothing, enough to bring the noise down to the rounding, or one prime fewer than that. */
function dropChoices(model: NoiseModel, index: number, noise: Noise, limits: Limits): number[][] {
  if (index === 0 || model.scheme === 'bfv' || limits.flat) return [[]];
  const rounding = model.rounding(index);
  const excess = Math.log2(Math.max(peak(noise) / peak(rounding), rms(noise) / rms(rounding)));
  const enough = Math.max(Math.round(excess), leastPrimeBits(model.needs.space));
  const count = Math.ceil(enough / limits.maxPrimeBits);
  const choices = [[], divide(enough, count, leastPrimeBits(model.needs.space))];
  if (count > 1) choices.push(new Array<number>(count - 1).fill(limits.maxPrimeBits));
  if (enough + 2 <= count * limits.maxPrimeBits) {
    choices.push(divide(enough + 2, count, leastPrimeBits(model.needs.space)));
  }
  return choices;
}

/** Shares bits among primes as evenly as possible. */
function divide(bits: number, count: number, least: number): number[] {
  const sizes = [];
  for (let at = 0; at < count; at++) sizes.push(Math.max(least, Math.floor((bits + at) / count)));
  return sizes;
}

/** The ways to hold the last layer's noise: evenly, or on a first prime just fit for the output. */
function complete(model: NoiseModel, descent: Descent, { maxPrimeBits }: Limits): Draft[] {
  const { space, layers } = model.needs;
  const noise = model.rerandomize(descent.noise);
  const floodWidth = model.floodWidth(noise);
  const flood = floodWidth > 0 ? space.plaintextModulus * 2 ** (floodWidth - 1) : 0;
  const needed = Math.ceil(Math.log2(model.bound(noise) + flood) + 2 + HEADROOM_BITS);
  const output = Math.ceil(Math.log2(model.bound(model.rounding(layers.length))) + 4);
  const least = leastPrimeBits(model.needs.space);
  if (!(descent.bits + needed + least <= securityLimit(model))) return [];

  const drafts: Draft[] = [];
  const fewest = Math.ceil(needed / maxPrimeBits);
  const tight = descent.bits + needed + maxPrimeBits > securityLimit(model);
  for (let count = fewest; count <= fewest + (tight ? EXTRA_PRIMES : 1); count++) {
    // A prime is a little below its power of two, so a chain may need one bit more than planned.
    for (const bits of [needed, needed + 1]) {
      const first = Math.max(output, bits - (count - 1) * maxPrimeBits);
      const bottoms = [divide(bits, count, least).reverse()];
      if (count > 1) bottoms.unshift([first, ...divide(bits - first, count - 1, least)]);
      for (const bottom of bottoms) {
        const total = descent.bits + sum(bottom);
        if (Math.max(...bottom) <= maxPrimeBits && total + least <= securityLimit(model)) {
          drafts.push({ descent, bottom, count: descent.count + count, bits: total });
        }
      }
    }
  }
  return drafts;
}

function levelsOf(descent: Descent, kept: number): number[] {
  let level = descent.count + kept;
  return descent.drops.map((drop) => (level -= drop.length));
}

/** Picks real primes, and checks them with the key switches that they really cause. */
function realize(model: NoiseModel, { descent, bottom }: Draft, limits: Limits): Chain | undefined {
  const sizes = [...bottom, ...descent.drops.toReversed().flat()];
  const primes = findPrimes(model.needs.space, sizes, limits.maxPrimeBits);
  const levels = levelsOf(descent, bottom.length);
  const moduli = primes && withKeys(model, primes, levels, limits);
  if (moduli === undefined) return undefined;

  const chain = withOutputLevel(model, moduli, levels);
  if (chain === undefined || model.scheme === 'bgv' || limits.flat) return chain;
  return withOutputLevel(model, moduli, schedules(model, moduli)[0], chain.outputLevel) ?? chain;
}

function withKeys(
  model: NoiseModel,
  primes: readonly bigint[],
  levels: readonly number[],
  { hybrid, maxPrimeBits }: Limits,
): Moduli | undefined {
  if (hybrid) return chooseHybridKeys(model, { primes, specialPrimes: [] }, levels);
  const special = chooseSpecialPrime(model, primes, maxPrimeBits, securityLimit(model));
  return special === undefined ? undefined : { primes, specialPrimes: [special] };
}
