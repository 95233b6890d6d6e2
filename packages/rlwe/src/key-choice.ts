import { follow } from './chain.js';
import { digitCount, digitNorm, levelOf, type KeyUse } from './key-layout.js';
import { Memo } from './memo.js';
import type { NoiseModel } from './noise.js';
import {
  MAX_HYBRID_PRIME_BITS,
  MAX_MODULUS_BITS,
  type KeyShape,
  type Moduli,
} from './parameters.js';
import { bitLength, findPrimes, leastPrimeBits, product } from './primes.js';

/** One way to cut a key into digits. */
interface Cut {
  readonly digitSize: number;
  readonly digitCount: number;
  /** The bits of the key's data primes. */
  readonly dataBits: number;
  /** The bits of special primes that keep its noise out of the way. */
  readonly specialBits: number;
}

/** A prime is a little below its power of two. */
const SHORTFALL_BITS = 0.5;

/**
 * The widest special prime that is of use to SEAL's keys and keeps the chain within `limitBits`.
 */
export function chooseSpecialPrime(
  { needs: { space } }: NoiseModel,
  primes: readonly bigint[],
  maxPrimeBits: number,
  limitBits: number,
): bigint | undefined {
  const widest = Math.min(limitBits - bitLength(product(primes)), maxPrimeBits);
  const useful = Math.min(widest, Math.max(...primes.map(bitLength)));
  for (let bits = useful; bits >= leastPrimeBits(space); bits--) {
    const special = findPrimes(space, [bits], widest, primes);
    if (special) return special[0];
  }
  return undefined;
}

/**
 * Completes a chain with hybrid keys, each the smallest whose noise hardly shows. Where security
 * leaves no room for that, a key gets the quietest shape there is, and the chain may not decrypt.
 *
 * @param given - Special primes and shapes that it has are kept.
 * @returns `undefined` if there is no room for a special prime.
 */
export function chooseHybridKeys(
  model: NoiseModel,
  given: Moduli,
  levels: readonly number[],
): Moduli | undefined {
  const { primes } = given;
  const uses = model.keyUses;
  const noises = follow(model, { ...given, keys: {} }, levels);
  const ratios = noises.map((noise, layer) => model.tolerableRatio(layer, noise));
  // Keys that the same layers use have the same cuts.
  const known = new Memo<Cut[]>(uses.length);
  const cuts = uses.map((use) =>
    known.get(use.layers.join(), () => cutsOf(use, primes, levels, ratios)),
  );
  const specialPrimes =
    given.specialPrimes.length > 0 ? given.specialPrimes : chooseSpecialPrimes(model, primes, cuts);
  if (specialPrimes === undefined) return undefined;

  const shapes = uses.map(({ name }, index): [string, KeyShape] => [
    String(name),
    given.keys?.[name] ?? smallestShape(cuts[index], specialPrimes),
  ]);
  return { primes, specialPrimes, keys: Object.fromEntries(shapes) };
}

/** The shortest digits for each number of digits. */
function cutsOf(
  use: KeyUse,
  primes: readonly bigint[],
  levels: readonly number[],
  tolerableRatios: readonly number[],
): Cut[] {
  const level = levelOf(use, levels);
  const dataBits = bitLength(product(primes.slice(0, level)));
  const sizes = new Set(Array.from({ length: level }, (_, at) => Math.ceil(level / (at + 1))));
  return [...sizes].map((digitSize) => {
    const needed = use.layers.map(
      (layer) => digitNorm(primes, levels[layer], digitSize) / tolerableRatios[layer],
    );
    const specialBits = Math.log2(Math.max(1, ...needed));
    return { digitSize, digitCount: digitCount(level, digitSize), dataBits, specialBits };
  });
}

/** Enough for the smallest cut of every key that security has room for. */
function chooseSpecialPrimes(
  { needs: { space } }: NoiseModel,
  primes: readonly bigint[],
  cuts: readonly (readonly Cut[])[],
): bigint[] | undefined {
  const room = MAX_MODULUS_BITS.get(space.slots)! - bitLength(product(primes));
  const wanted = cuts.map((ofKey) => {
    const fitting = ofKey.filter(({ specialBits }) => specialBits + SHORTFALL_BITS <= room);
    const smallest = fitting.toSorted(
      (a, b) => keyBits(a, a.specialBits) - keyBits(b, b.specialBits),
    );
    return smallest.length > 0 ? Math.ceil(smallest[0].specialBits + SHORTFALL_BITS) : room;
  });

  // Small sizes hold few primes, and one that has run out gives way to a larger. So try downwards.
  const least = leastPrimeBits(space);
  for (let bits = Math.min(room, Math.max(least, ...wanted)); bits >= least; bits--) {
    const count = Math.ceil(bits / MAX_HYBRID_PRIME_BITS);
    const sizes = Array.from({ length: count }, (_, at) => Math.ceil((bits - at) / count));
    const found = findPrimes(space, sizes, MAX_HYBRID_PRIME_BITS, primes);
    if (found && bitLength(product(found)) <= room) return found;
  }
  return undefined;
}

function smallestShape(cuts: readonly Cut[], specialPrimes: readonly bigint[]): KeyShape {
  const carried = specialPrimes.map((_, at) =>
    Math.log2(Number(product(specialPrimes.slice(0, at + 1)))),
  );
  let best = { digitSize: 1, specialCount: specialPrimes.length, bits: Infinity };
  for (const cut of cuts) {
    const last = carried.findIndex((bits) => bits >= cut.specialBits);
    const bits = last < 0 ? Infinity : keyBits(cut, carried[last]);
    if (bits < best.bits) best = { digitSize: cut.digitSize, specialCount: last + 1, bits };
  }
  return { digitSize: best.digitSize, specialCount: best.specialCount };
}

/** A key's bits for each coefficient. */
function keyBits({ digitCount, dataBits }: Cut, specialBits: number): number {
  return digitCount * (dataBits + specialBits);
}
