import { checkKeys, PepsiError, type JsonObject } from 'pepsi-psi/backend';
import type { Chain, Moduli } from './chain.js';
import type { NoiseModel } from './noise.js';
import { MAX_PRIME_BITS, type Scheme } from './parameters.js';
import { bitLength, findPrimes } from './primes.js';
import { schedules, withOutputLevel } from './schedule.js';
import { chooseSpecialPrime, type Limits } from './search.js';
import { checkLevels, checkModuli, unsafe } from './validate.js';

/** Any of {@link RlweParameters}, with sizes in place of primes if wished. The rest is chosen. */
export interface Pins {
  readonly scheme?: Scheme;
  readonly primes?: readonly string[];
  readonly primeBits?: readonly number[];
  readonly specialPrime?: string;
  readonly specialPrimeBits?: number;
  readonly levels?: readonly number[];
  readonly outputLevel?: number;
}

/** SEAL's limit, less the special prime. */
const MAX_PRIMES = 63;

type Test = (value: unknown) => boolean;

const isCount: Test = (value) => typeof value === 'number' && value >>> 0 === value && value > 0;
const isDecimal: Test = (value) => typeof value === 'string' && /^[1-9]\d{0,19}$/.test(value);
const listOf =
  (test: Test): Test =>
  (value) =>
    Array.isArray(value) && value.length > 0 && value.length <= MAX_PRIMES && value.every(test);

const SHAPES: Readonly<Record<keyof Pins, readonly [Test, string]>> = {
  scheme: [(value) => value === 'bfv' || value === 'bgv', '"bfv" or "bgv"'],
  primes: [listOf(isDecimal), 'a list of decimal strings'],
  primeBits: [listOf(isCount), 'a list of positive integers'],
  specialPrime: [isDecimal, 'a decimal string'],
  specialPrimeBits: [isCount, 'a positive integer'],
  levels: [listOf(isCount), 'a list of positive integers'],
  outputLevel: [isCount, 'a positive integer'],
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
  if ((pins.primes && pins.primeBits) ?? (pins.specialPrime && pins.specialPrimeBits)) {
    throw new PepsiError('INVALID_OPTION', 'Give either primes or their sizes, not both.');
  }
  const dependent = pins.specialPrime ?? pins.specialPrimeBits ?? pins.levels ?? pins.outputLevel;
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

/**
 * The chain that pins describe, or `undefined` if the circuit would not decrypt on it.
 *
 * @throws {@link PepsiError} `UNSAFE_PARAMETERS` if it is insecure or ill-formed, `UNSUPPORTED` if
 * it is beyond the engine.
 */
export function pinnedChain(model: NoiseModel, pins: Pins, limits: Limits): Chain | undefined {
  const moduli = pinnedModuli(model, pins, limits);
  checkModuli(moduli, model.needs.space);
  const { primes, specialPrime } = moduli;
  if ([...primes, specialPrime].some((prime) => bitLength(prime) > limits.maxPrimeBits)) {
    throw new PepsiError('UNSUPPORTED', `Primes must have at most ${limits.maxPrimeBits} bits.`);
  }
  if (pins.levels) checkLevels(pins.levels, primes.length, model.needs);
  if ((pins.outputLevel ?? 1) > (pins.levels?.at(-1) ?? primes.length)) {
    throw unsafe("The output level must not be above the last layer's.");
  }
  const fixed = pins.levels ?? (limits.flat && model.needs.layers.map(() => primes.length));
  for (const levels of fixed ? [fixed] : schedules(model, moduli)) {
    const chain = withOutputLevel(model, moduli, [...levels], pins.outputLevel);
    if (chain) return chain;
  }
  return undefined;
}

function pinnedModuli(model: NoiseModel, pins: Pins, limits: Limits): Moduli {
  function ofSizes(sizes: readonly number[], taken: readonly bigint[]): bigint[] {
    const found = findPrimes(model.needs.space, sizes, MAX_PRIME_BITS, taken);
    if (found?.every((prime, index) => bitLength(prime) === sizes[index])) return found;
    throw unsafe(`This ring has no distinct primes of ${sizes.join(', ')} bits above t.`);
  }

  const given = pins.specialPrime === undefined ? [] : [BigInt(pins.specialPrime)];
  const primes = pins.primes?.map(BigInt) ?? ofSizes(pins.primeBits ?? [], given);
  const specialPrime =
    given.at(0) ??
    (pins.specialPrimeBits === undefined
      ? chooseSpecialPrime(model, primes, limits)
      : ofSizes([pins.specialPrimeBits], primes)[0]);
  if (specialPrime === undefined) {
    throw unsafe('These primes leave no room for a special prime at 128-bit security.');
  }
  return { primes, specialPrime };
}
