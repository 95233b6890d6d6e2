import { PepsiError } from 'pepsi-psi/backend';

/**
 * An exact number: a string such as `'-19.99'`, a bigint, or a number that is a safe integer.
 * Fractions must be strings, because most of them have no exact floating-point form.
 */
export type Decimal = string | bigint | number;

/** The number `units / 10^decimals`. */
export interface FixedPoint {
  /** The number's digits, as an integer. */
  readonly units: bigint;
  /** How many of the digits follow the decimal point. */
  readonly decimals: number;
}

/** The most digits after the point: with more, 64 signed bits could not hold the number 1. */
export const MAX_DECIMALS = 18;

const DECIMAL = /^([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?$/;

/**
 * Reads a number exactly. Trailing zeros count: `'5.00'` has two decimals.
 *
 * @throws {@link PepsiError} `INVALID_INPUT` for an exponent, a separator other than one decimal
 *   point, more than 18 decimals, or a `number` that is not a safe integer.
 */
export function parseDecimal(value: Decimal): FixedPoint {
  if (typeof value === 'bigint') return { units: value, decimals: 0 };
  if (typeof value === 'number') {
    if (Number.isSafeInteger(value)) return { units: BigInt(value), decimals: 0 };
    throw new PepsiError(
      'INVALID_INPUT',
      "A value of type number must be a safe integer. Pass others as strings, such as '19.99'.",
    );
  }
  const match = typeof value === 'string' ? DECIMAL.exec(value) : null;
  if (match === null) {
    throw new PepsiError('INVALID_INPUT', 'A value must be a decimal number, such as 7 or -19.99.');
  }
  const [, sign, whole, fraction = ''] = match;
  if (fraction.length > MAX_DECIMALS) {
    throw new PepsiError('INVALID_INPUT', `A value may have at most ${MAX_DECIMALS} decimals.`);
  }
  return { units: BigInt(sign + whole + fraction), decimals: fraction.length };
}

/**
 * Writes `units / 10^decimals` with exactly that many decimals.
 *
 * @throws {@link PepsiError} `INVALID_INPUT` unless `decimals` is a whole number.
 */
export function formatDecimal(units: bigint, decimals: number): string {
  if (!Number.isSafeInteger(decimals) || decimals < 0) {
    throw new PepsiError('INVALID_INPUT', 'The number of decimals must be a whole number.');
  }
  const digits = (units < 0n ? -units : units).toString().padStart(decimals + 1, '0');
  const point = digits.length - decimals;
  const fraction = decimals > 0 ? `.${digits.slice(point)}` : '';
  return `${units < 0n ? '-' : ''}${digits.slice(0, point)}${fraction}`;
}

/** A number's units when it is written with `decimals` decimals, which is no fewer than it has. */
export function unitsAt(value: FixedPoint, decimals: number): bigint {
  const shift = decimals - value.decimals;
  return shift === 0 ? value.units : value.units * 10n ** BigInt(shift);
}
