import { descend, finish, follow } from './chain.js';
import { MAX_ROUNDED_BITS, type Chain, type Moduli } from './parameters.js';
import { rms, type Noise } from './noise-table.js';
import type { NoiseModel } from './noise.js';
import { bitLength, leastPrimeBits } from './primes.js';

/** Spare bits that our own choices keep, so that a peer whose logarithms round otherwise agrees. */
export const HEADROOM_BITS = 0.01;

/** BFV drops a prime once the noise that is left dwarfs the rounding by this factor. */
const FREE_DROP = 8;

interface Schedule {
  readonly levels: readonly number[];
  readonly noise: Noise;
}

/** Completes a chain with the lowest output level that decrypts, or the given one if it does. */
export function withOutputLevel(
  model: NoiseModel,
  moduli: Moduli,
  levels: readonly number[],
  pinned?: number,
): Chain | undefined {
  const { primes } = moduli;
  const level = levels[levels.length - 1];
  const noise = follow(model, moduli, levels)[levels.length - 1];
  const needed = pinned === undefined ? HEADROOM_BITS : 0;
  for (let outputLevel = pinned ?? 1; outputLevel <= (pinned ?? level); outputLevel++) {
    if (outputLevel > level) break;
    if (finish(model, primes, noise, level, outputLevel)().spareBits >= needed) {
      return { ...moduli, levels, outputLevel };
    }
  }
  return undefined;
}

/** Whether results may be rounded under these needs and keys. */
export function mayRound({ needs }: NoiseModel, { keys }: Moduli): boolean {
  return keys !== undefined && (needs.formatVersion ?? 1) >= 3;
}

/**
 * The chain with the smallest results: its own, or rounded ones at its output level or the next. That
 * one is higher than it must be, but leaves all the room for noise to the rounding.
 */
export function withRounding(model: NoiseModel, chain: Chain): Chain {
  if (!mayRound(model, chain)) return chain;
  const { primes, levels } = chain;
  const level = levels[levels.length - 1];
  const noise = follow(model, chain, levels)[levels.length - 1];
  const least = leastPrimeBits(model.needs.space);
  let best = chain;
  let fewest = primes.slice(0, chain.outputLevel).reduce((sum, p) => sum + 2 * bitLength(p), 0);
  for (const outputLevel of [chain.outputLevel, chain.outputLevel + 1].filter((l) => l <= level)) {
    const rounded = finish(model, primes, noise, level, outputLevel);
    const decrypts = (...bits: number[]): boolean => rounded(bits).spareBits >= HEADROOM_BITS;
    if (!decrypts(MAX_ROUNDED_BITS, MAX_ROUNDED_BITS)) continue;
    let first = least;
    while (!decrypts(first, MAX_ROUNDED_BITS)) first++;
    // The fewer bits c0 has, the more c1 needs. Each size of c0 is tried with the most that would gain.
    for (; 2 * first < fewest; first++) {
      let second = Math.min(MAX_ROUNDED_BITS, fewest - first - 1);
      for (; second >= first && decrypts(first, second); second--) {
        fewest = first + second;
        best = { ...chain, outputLevel, outputBits: [first, second] };
      }
    }
  }
  return best;
}

/** Ways to descend given primes, the fastest first. They may not all leave room. */
export function schedules(model: NoiseModel, moduli: Moduli): (readonly number[])[] {
  const flat = model.needs.layers.map(() => moduli.primes.length);
  return model.scheme === 'bgv' ? quietest(model, moduli) : [freeDrops(model, moduli), flat];
}

/** For each level that BGV may end on, the descent that leaves the least noise. */
function quietest(model: NoiseModel, moduli: Moduli): (readonly number[])[] {
  const top = moduli.primes.length;
  let best: Schedule[] = [{ levels: [top], noise: descend(model, moduli, 0, [], top, top) }];
  for (let index = 1; index < model.needs.layers.length; index++) {
    best = moduli.primes.map((_, below) => {
      const level = below + 1;
      return best
        .filter(({ levels }) => levels[index - 1] >= level)
        .map(({ levels, noise }) => ({
          levels: [...levels, level],
          noise: descend(model, moduli, index, noise, levels[index - 1], level),
        }))
        .reduce((a, b) => (model.bound(b.noise) < model.bound(a.noise) ? b : a));
    });
  }
  return best.map(({ levels }) => levels);
}

/** BFV's noise does not call for switching, but products are faster over fewer primes. */
function freeDrops(model: NoiseModel, moduli: Moduli): number[] {
  let level = moduli.primes.length;
  let noise: Noise = [];
  return model.needs.layers.map((_, index) => {
    const from = level;
    let room = index === 0 ? 0 : rms(noise) / (FREE_DROP * rms(model.rounding(index)));
    while (level > 1 && room >= moduli.primes[level - 1]) room /= Number(moduli.primes[--level]);
    noise = descend(model, moduli, index, noise, from, level);
    return level;
  });
}
