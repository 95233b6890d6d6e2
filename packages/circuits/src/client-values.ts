import {
  checkKeys,
  parseDecimal,
  PepsiError,
  type ClientItem,
  type Decimal,
  type FixedPoint,
} from 'pepsi-psi/core';

/** The client's values, as integers with a common number of decimals. */
export interface ClientValues {
  /** One for each of the client's items, within 64 signed bits. */
  readonly units: readonly bigint[];
  readonly decimals: number;
}

/**
 * Checks that the input has one value for each id.
 *
 * @throws {@link PepsiError} `INVALID_INPUT`.
 */
export function readClientValues(
  input: { readonly values: readonly Decimal[] } | undefined,
  items: readonly ClientItem[],
): ClientValues {
  const repeated = items.find(({ positions }) => positions.length > 1);
  if (repeated) {
    const [first, second] = repeated.positions;
    throw invalid(
      `Ids ${first + 1} and ${second + 1} are the same. Give each id once, with one value.`,
    );
  }
  if (!input || !Array.isArray(input.values) || input.values.length !== items.length) {
    throw invalid(`inner-product takes the input { values }: one for each of ${items.length} ids.`);
  }
  checkKeys(input, ['values'], 'the input of inner-product');

  const parsed = Array.from(input.values as readonly Decimal[], parseAt);
  const decimals = parsed.reduce((most, value) => Math.max(most, value.decimals), 0);
  const units = parsed.map((value) => value.units * 10n ** BigInt(decimals - value.decimals));
  const tooLarge = units.findIndex((value) => BigInt.asIntN(64, value) !== value);
  if (tooLarge >= 0) {
    throw invalid(`Value ${tooLarge + 1} does not fit 64 signed bits with ${decimals} decimals.`);
  }
  return { units, decimals };
}

function parseAt(value: Decimal, index: number): FixedPoint {
  try {
    return parseDecimal(value);
  } catch (error) {
    throw invalid(`Value ${index + 1}: ${(error as Error).message}`);
  }
}

function invalid(message: string): PepsiError {
  return new PepsiError('INVALID_INPUT', message);
}
