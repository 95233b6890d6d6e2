import { PepsiError } from 'pepsi-psi/backend';
import { formatDecimal, parseDecimal, unitsAt, type Decimal, type FixedPoint } from './decimal.js';
import { allocate, withRoom } from './grow.js';
import type { ValueColumn, ValueFormat } from './server-set.js';

const INT64_MAX = 2n ** 63n - 1n;
const INT64_MIN = -(2n ** 63n);

function outOfRange({ name, decimals }: ValueFormat): PepsiError {
  const range = `${formatDecimal(INT64_MIN, decimals)} to ${formatDecimal(INT64_MAX, decimals)}`;
  return new PepsiError(
    'INVALID_INPUT',
    `A sum over the column "${name}" could leave the supported range, ${range}. ` +
      'Use fewer decimals or a larger unit.',
  );
}

/**
 * Refuses a number that does not fit a column on its own.
 *
 * @throws {@link PepsiError} `INVALID_INPUT`.
 */
export function checkUnits(units: bigint, format: ValueFormat): bigint {
  if (units < INT64_MIN || units > INT64_MAX) throw outOfRange(format);
  return units;
}

/** The least and the greatest sum over a subset of some values. */
export type SumRange = readonly [lowest: bigint, highest: bigint];

/**
 * Refuses a column unless the sum over every subset fits in 64 signed bits. The extreme subsets
 * are that of all positive values and that of all negative ones.
 *
 * @param before - For a column that comes in parts, what the call on the part before returned.
 * @throws {@link PepsiError} `INVALID_INPUT`.
 */
export function checkSumRange(column: ValueColumn, before: SumRange = [0n, 0n]): SumRange {
  let [lowest, highest] = before;
  for (let row = 0; row < column.values.length; row++) {
    const value = column.values[row];
    if (value > 0n) highest += value;
    else lowest += value;
  }
  return [checkUnits(lowest, column), checkUnits(highest, column)];
}

/** Collects a number column. Each row keeps its own decimals until the most are known. */
export class ValueBuilder {
  /** The column's name. */
  readonly name: string;
  readonly #fixedDecimals: number | undefined;
  #units = new BigInt64Array(0);
  #decimals = new Uint8Array(0);

  constructor(column: string | ValueFormat) {
    this.name = typeof column === 'string' ? column : column.name;
    this.#fixedDecimals = typeof column === 'string' ? undefined : column.decimals;
  }

  /** Reads a value, refusing one that the column could hold only by rounding. */
  parse(value: Decimal): FixedPoint {
    const parsed = parseDecimal(value);
    const decimals = this.#fixedDecimals;
    if (decimals === undefined || parsed.decimals <= decimals) return this.#checked(parsed);
    const excess = 10n ** BigInt(parsed.decimals - decimals);
    if (parsed.units % excess !== 0n) {
      throw new PepsiError(
        'INVALID_INPUT',
        `The column "${this.name}" has ${decimals} decimals, and the value needs more.`,
      );
    }
    return this.#checked({ units: parsed.units / excess, decimals });
  }

  /** Whether a row has this value, however many trailing zeros either has. */
  has(row: number, value: FixedPoint): boolean {
    const decimals = Math.max(value.decimals, this.#decimals[row]);
    return unitsAt(this.#at(row), decimals) === unitsAt(value, decimals);
  }

  /** A row's value plus another. The row is not changed. */
  plus(row: number, value: FixedPoint): FixedPoint {
    const decimals = Math.max(value.decimals, this.#decimals[row]);
    const units = unitsAt(this.#at(row), decimals) + unitsAt(value, decimals);
    return this.#checked({ units, decimals });
  }

  /** Stores a result of {@link parse} or {@link plus}. */
  set(row: number, value: FixedPoint): void {
    this.#units = withRoom(this.#units, row + 1);
    this.#decimals = withRoom(this.#decimals, row + 1);
    this.#units[row] = value.units;
    this.#decimals[row] = value.decimals;
  }

  /** The column of the first `size` rows. */
  build(size: number): ValueColumn {
    const decimals = this.#fixedDecimals ?? this.#decimals.reduce((a, b) => Math.max(a, b), 0);
    const column = { name: this.name, decimals, values: allocate(BigInt64Array, size) };
    for (let row = 0; row < size; row++) {
      column.values[row] = checkUnits(unitsAt(this.#at(row), decimals), column);
    }
    checkSumRange(column);
    return column;
  }

  #at(row: number): FixedPoint {
    return { units: this.#units[row], decimals: this.#decimals[row] };
  }

  #checked(value: FixedPoint): FixedPoint {
    checkUnits(value.units, { name: this.name, decimals: value.decimals });
    return value;
  }
}
