import { checkKeys, PepsiError, type JsonObject } from 'pepsi-psi/backend';
import { forecast } from './chain.js';
import { chooseHybridKeys, chooseSpecialPrime } from './key-choice.js';
import type { NoiseModel } from './noise.js';
import {
  MAX_MODULUS_BITS,
  MAX_PINNED_MODULUS_BITS,
  MAX_PRIME_BITS,
  MAX_ROUNDED_BITS,
  type KeyShapes,
  type Scheme,
  type Chain,
  type Moduli,
} from './parameters.js';
import { bitLength, findPrimes } from './primes.js';
import { mayRound, schedules, withOutputLevel } from './schedule.js';
import type { Limits } from './search.js';
import { checkLevels, checkModuli, unsafe } from './validate.js';

/** Any of {@link RlweParameters}, with sizes in place of primes if wished. The rest is chosen. */
export interface Pins {
  readonly scheme?: Scheme;
  readonly primes?: readonly string[];
  readonly primeBits?: readonly number[];
  readonly specialPrime?: string;
  readonly specialPrimeBits?: number;
  readonly specialPrimes?: readonly string[];
  readonly keys?: KeyShapes;
  readonly levels?: readonly number[];
  readonly outputLevel?: number;
  readonly outputBits?: readonly number[];
}

/** SEAL's limit, less the special prime. */
const MAX_PRIMES = 63;

type Test = (value: unknown) => boolean;

const isCount: Test = (value) => typeof value === 'number' && value >>> 0 === value && value > 0;
const isWidth: Test = (value) => isCount(value) && (value as number) <= MAX_ROUNDED_BITS;
const isDecimal: Test = (value) => typeof value === 'string' && /^[1-9]\d{0,19}$/.test(value);
const listOf =
  (test: Test): Test =>
  (value) =>
    Array.isArray(value) && value.length > 0 && value.length <= MAX_PRIMES && value.every(test);

const isRecord: Test = (value) =>
  typeof value === 'object' && value !== null && !Array.isArray(value);
const isKeyShape: Test = (value) => {
  const { digitSize, specialCount, ...others } = Object(value) as Record<string, unknown>;
  return isCount(digitSize) && isCount(specialCount) && Object.keys(others).length === 0;
};

const SHAPES: Readonly<Record<keyof Pins, readonly [Test, string]>> = {
  scheme: [(value) => value === 'bfv' || value === 'bgv', '"bfv" or "bgv"'],
  primes: [listOf(isDecimal), 'a list of decimal strings'],
  primeBits: [listOf(isCount), 'a list of positive integers'],
  specialPrime: [isDecimal, 'a decimal string'],
  specialPrimeBits: [isCount, 'a positive integer'],
  specialPrimes: [listOf(isDecimal), 'a list of decimal strings'],
  keys: [
    (value) => isRecord(value) && Object.values(value as object).every(isKeyShape),
    'an object with { digitSize, specialCount } for each key',
  ],
  levels: [listOf(isCount), 'a list of positive integers'],
  outputLevel: [isCount, 'a positive integer'],
  outputBits: [
    (value) => Array.isArray(value) && value.length === 2 && value.every(isWidth),
    `two integers from 1 to ${MAX_ROUNDED_BITS}`,
  ],
};

/**
 * Checks the names and types of pins.
 *
 * @throws {@link PepsiError} `INVALID_OPTION`.
 */
export function parsePins(given: JsonObject): Pins {
  checkKeys(given, Object.keys(SHAPES), 'BFV and BGV');
  for (const [name, [test, expected]] of Object.entries(SHAPES)) {
    if (given[name] !== undefined && !test(given[name])) {
      throw new PepsiError('INVALID_OPTION', `The parameter ${name} must be ${expected}.`);
    }
  }
  const pins: Pins = given;
  const special = [pins.specialPrime, pins.specialPrimeBits, pins.specialPrimes].filter(Boolean);
  if ((pins.primes && pins.primeBits) ?? special.length > 1) {
    throw new PepsiError('INVALID_OPTION', 'Give either primes or their sizes, not both.');
  }
  if (pins.keys && special.length === 0) {
    throw new PepsiError('INVALID_OPTION', 'Keys can be pinned only together with special primes.');
  }
  if (pins.outputBits && !pins.outputLevel) {
    throw new PepsiError('INVALID_OPTION', 'outputBits can be pinned only with outputLevel.');
  }
  const dependent = special.at(0) ?? pins.levels ?? pins.outputLevel;
  if (dependent !== undefined && !pinsChain(pins)) {
    throw new PepsiError(
      'INVALID_OPTION',
      'A special prime or levels can be pinned only together with primes or primeBits.',
    );
  }
  return pins;
}

/** Whether the pins fix the primes, so that there is nothing to search for. */
export function pinsChain(pins: Pins): boolean {
  return pins.primes !== undefined || pins.primeBits !== undefined;
}

/** Whether the pins call for hybrid keys. Primes alone, or with one special prime, get SEAL's. */
export function pinsHybrid(pins: Pins): boolean {
  return pins.keys !== undefined || pins.specialPrimes !== undefined;
}

/**
 * The chain that pins describe, or `undefined` if the circuit would not decrypt on it.
 *
 * @throws {@link PepsiError} `UNSAFE_PARAMETERS` if it is insecure or ill-formed, `UNSUPPORTED` if
 * it is beyond the engine.
 */
export function pinnedChain(model: NoiseModel, pins: Pins, limits: Limits): Chain | undefined {
  for (const moduli of pinnedModuli(model, pins, limits)) {
    checkPins(model, moduli, pins, limits);
    const fixed =
      pins.levels ?? (limits.flat && model.needs.layers.map(() => moduli.primes.length));
    for (const levels of fixed ? [fixed] : schedules(model, moduli)) {
      const keyed = moduli.keys ? chooseHybridKeys(model, moduli, levels)! : moduli;
      const chain = withOutputLevel(model, keyed, [...levels], pins.outputLevel);
      if (chain && !pins.outputBits) return chain;
      const rounded = chain && { ...chain, outputBits: pins.outputBits };
      if (rounded && forecast(model, rounded).spareBits >= 0) return rounded;
    }
  }
  return undefined;
}

function checkPins(model: NoiseModel, moduli: Moduli, pins: Pins, limits: Limits): void {
  const { needs, scheme } = model;
  const { primes, specialPrimes, keys } = moduli;
  checkModuli(moduli, needs.space);
  if ([...primes, ...specialPrimes].some((prime) => bitLength(prime) > limits.maxPrimeBits)) {
    throw new PepsiError('UNSUPPORTED', `Primes must have at most ${limits.maxPrimeBits} bits.`);
  }
  if (keys && (scheme !== 'bgv' || (needs.formatVersion ?? 1) < 2)) {
    throw new PepsiError('UNSUPPORTED', 'Hybrid keys take BGV, and format version 2.');
  }
  if (pins.outputBits && !mayRound(model, moduli)) {
    throw new PepsiError('UNSUPPORTED', 'Rounded results take hybrid keys, and format version 3.');
  }
  if (pins.levels) checkLevels(pins.levels, primes.length, needs);
  if ((pins.outputLevel ?? 1) > (pins.levels?.at(-1) ?? primes.length)) {
    throw unsafe("The output level must not be above the last layer's.");
  }
}

/** What the pins may stand for, best first: a special prime that is left open has two limits. */
function pinnedModuli(model: NoiseModel, pins: Pins, { maxPrimeBits }: Limits): Moduli[] {
  const { space } = model.needs;
  function ofSizes(sizes: readonly number[], taken: readonly bigint[]): bigint[] {
    const found = findPrimes(space, sizes, MAX_PRIME_BITS, taken);
    if (found?.every((prime, index) => bitLength(prime) === sizes[index])) return found;
    throw unsafe(`This ring has no distinct primes of ${sizes.join(', ')} bits above t.`);
  }

  const given = [pins.specialPrimes ?? pins.specialPrime ?? []].flat().map(BigInt);
  const primes = pins.primes?.map(BigInt) ?? ofSizes(pins.primeBits ?? [], given);
  const specialPrimes = pins.specialPrimeBits ? ofSizes([pins.specialPrimeBits], primes) : given;
  if (pinsHybrid(pins)) return [{ primes, specialPrimes, keys: pins.keys ?? {} }];
  if (specialPrimes.length > 0) return [{ primes, specialPrimes }];

  const chosen = [MAX_MODULUS_BITS, MAX_PINNED_MODULUS_BITS].flatMap(
    (table) => chooseSpecialPrime(model, primes, maxPrimeBits, table.get(space.slots)!) ?? [],
  );
  if (chosen.length === 0) {
    throw unsafe('These primes leave no room for a special prime at 128-bit security.');
  }
  return chosen.map((special) => ({ primes, specialPrimes: [special] }));
}
