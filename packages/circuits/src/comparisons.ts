/*
 * Comparisons of a client's number x with each entry's y, in a batch step.
 *
 * The client sends each digit as an indicator for every value v. So any test of one digit against the
 * entry's is a sum of those indicators, each times a plaintext that says whether v passes. Digits are
 * then combined in a tree: x < y if the high half is less, or is equal and the low half is less. None of
 * this depends on the match, so it runs beside the equality operator, and takes no layer before the
 * product with the match.
 */
import {
  addAll,
  PepsiError,
  type BatchContext,
  type Circuit,
  type Encrypted,
} from 'pepsi-psi/core';
import { not, subtract } from './arithmetic.js';
import { grayCode, type ClientNumber, type ClientWindow } from './id-inputs.js';

/**
 * The server's side of a comparison: the name of a column of whole numbers, or what gives the integer
 * of a row of the batch's `set`. It may be negative, or wider than the client's number.
 */
export type EntryValue = string | ((row: number) => number | bigint);

/**
 * 1 where the client's number is less than the entry's, and else 0. Like its relatives, it means
 * something only where the entry matches, so multiply it by `match`. {@link idInputs} has an example.
 *
 * @throws {@link PepsiError} `INVALID_INPUT` if the entry's value is not an integer.
 */
export function lessThan(
  context: BatchContext<unknown>,
  client: ClientNumber,
  entry: EntryValue,
): Encrypted {
  return compare(context.circuit, client, valuesOf(context, entry)).less();
}

/** Whether the client's number is at most the entry's. See {@link lessThan}. */
export function lessOrEqual(
  context: BatchContext<unknown>,
  client: ClientNumber,
  entry: EntryValue,
): Encrypted {
  return compare(
    context.circuit,
    client,
    valuesOf(context, entry).map((y) => y + 1),
  ).less();
}

/** Whether the client's number is greater than the entry's. See {@link lessThan}. */
export function greaterThan(
  context: BatchContext<unknown>,
  client: ClientNumber,
  entry: EntryValue,
): Encrypted {
  return not(context, lessOrEqual(context, client, entry));
}

/** Whether the client's number is at least the entry's. See {@link lessThan}. */
export function greaterOrEqual(
  context: BatchContext<unknown>,
  client: ClientNumber,
  entry: EntryValue,
): Encrypted {
  return not(context, lessThan(context, client, entry));
}

/** Whether the client's number is the entry's. See {@link lessThan}. */
export function equalTo(
  context: BatchContext<unknown>,
  client: ClientNumber,
  entry: EntryValue,
): Encrypted {
  return compare(context.circuit, client, valuesOf(context, entry)).equal();
}

/**
 * Whether the entry's value y lies in the window after the client's x: x < y ≤ x + window. See
 * {@link lessThan}.
 *
 * It costs little more than one comparison. Divide x and y − 1 by the window's length: the quotients
 * must be equal if x has at most the other's remainder, and must differ by one if not.
 */
export function within(
  context: BatchContext<unknown>,
  client: ClientWindow,
  entry: EntryValue,
): Encrypted {
  const { circuit } = context;
  const remainders = valuesOf(context, entry);
  const [quotients, parities] = [remainders.slice(), remainders.slice()];
  for (let slot = 0; slot < remainders.length; slot++) {
    quotients[slot] = Math.floor((remainders[slot] - 1) / client.window);
    remainders[slot] -= quotients[slot] * client.window;
    parities[slot] = quotients[slot] & 1;
  }

  // As a top digit, this turns the answer b into 1 − b where the quotients differ by one.
  const isSame = compare(circuit, client.parity, parities).equal();
  const flip: Order = {
    less: lazy(() => not(context, isSame)),
    equal: lazy(() => subtract(context, isSame, flip.less())),
  };
  const isInOrder = joined(circuit, [...ordersOf(circuit, client.remainder, remainders), flip]);
  return circuit.multiply(isInOrder.less(), isAtOrJustBelow(circuit, client.quotient, quotients));
}

/**
 * Whether the number with this Gray code is q or q − 1. Their two codes differ in one digit only, so it
 * is enough that each digit belongs to either.
 */
function isAtOrJustBelow(circuit: Circuit, { digits }: ClientNumber, q: Float64Array): Encrypted {
  const base = digits[0].length;
  const most = base ** digits.length - 1;
  const codes = [0, 1].map((below) => {
    const code = new Float64Array(q.length).fill(-1);
    for (let slot = 0; slot < q.length; slot++) {
      if (q[slot] < 0 || q[slot] > most + 1) continue;
      code[slot] = grayCode(Math.max(0, Math.min(most, q[slot] - below)));
    }
    return code;
  });
  const tests = digits.map((indicators, place) => {
    const isTop = place === digits.length - 1;
    const own = lazy(() => codes.map((code) => digitsAt(code, base, place, isTop)));
    return sumOver(circuit, indicators, (v) => isEither(own()[0], own()[1], v));
  });
  return inTree(tests, (low, high) => circuit.multiply(low, high));
}

/** How some digits compare. Each answer is made only if it is asked for. */
interface Order {
  readonly less: () => Encrypted;
  readonly equal: () => Encrypted;
}

function compare(circuit: Circuit, client: ClientNumber, values: Float64Array): Order {
  return joined(circuit, ordersOf(circuit, client, values));
}

/** One order for each digit, from the lowest. */
function ordersOf(circuit: Circuit, { digits }: ClientNumber, values: Float64Array): Order[] {
  return digits.map((indicators, place) => {
    const [base, isTop] = [indicators.length, place === digits.length - 1];
    const own = lazy(() => digitsAt(values, base, place, isTop));
    // Only the top digit of an entry can be above every value.
    const lower = indicators.slice(0, isTop ? undefined : -1);
    return {
      less: lazy(() => sumOver(circuit, lower, (v) => isBetween(own(), v + 1, base))),
      equal: lazy(() => sumOver(circuit, indicators, (v) => isBetween(own(), v, v))),
    };
  });
}

/** Whether the client's digit passes a test, given the slots in which each value v does. */
function sumOver(
  circuit: Circuit,
  indicators: readonly Encrypted[],
  passes: (v: number) => Uint32Array,
): Encrypted {
  return addAll(
    circuit,
    indicators.map((indicator, v) => circuit.multiplyPlain(indicator, () => passes(v))),
  );
}

function joined(circuit: Circuit, orders: readonly Order[]): Order {
  return inTree(orders, (low, high) => ({
    less: lazy(() => circuit.add(high.less(), circuit.multiply(high.equal(), low.less()))),
    equal: lazy(() => circuit.multiply(high.equal(), low.equal())),
  }));
}

/** Joins neighbours in a balanced tree, which keeps products shallow. */
function inTree<T>(leaves: readonly T[], join: (low: T, high: T) => T): T {
  if (leaves.length === 1) return leaves[0];
  const half = Math.ceil(leaves.length / 2);
  return join(inTree(leaves.slice(0, half), join), inTree(leaves.slice(half), join));
}

/** One digit of each value. The top one is −1 for a negative value, and the base for one that is too wide. */
function digitsAt(values: Float64Array, base: number, place: number, isTop: boolean): Int8Array {
  const digits = new Int8Array(values.length);
  const unit = base ** place;
  for (let slot = 0; slot < values.length; slot++) {
    const rest = Math.floor(values[slot] / unit);
    digits[slot] = isTop ? Math.max(-1, Math.min(base, rest)) : rest & (base - 1);
  }
  return digits;
}

function isBetween(digits: Int8Array, least: number, most: number): Uint32Array {
  const plain = new Uint32Array(digits.length);
  for (let slot = 0; slot < digits.length; slot++) {
    // Without a branch, which would be mispredicted: the sign is clear if neither difference is negative.
    plain[slot] = ~((digits[slot] - least) | (most - digits[slot])) >>> 31;
  }
  return plain;
}

function isEither(first: Int8Array, second: Int8Array, v: number): Uint32Array {
  const plain = new Uint32Array(first.length);
  for (let slot = 0; slot < first.length; slot++) {
    plain[slot] = Number((first[slot] - v) * (second[slot] - v) === 0);
  }
  return plain;
}

/** Beyond this every comparison has one answer, and within it arithmetic on numbers is exact. */
const FAR = 2 ** 40;

/** The entry's value in each slot. A dummy never matches, so its slot is left zero. */
function valuesOf({ set, entries, slots }: BatchContext<unknown>, entry: EntryValue): Float64Array {
  const refuse = (message: string): never => {
    throw new PepsiError('INVALID_INPUT', message);
  };
  if (entries.length === 0) refuse('A function that compares must declare what it reads.');
  let valueAt = entry;
  if (typeof valueAt === 'string') {
    const { values } =
      set.values.find(({ name, decimals }) => name === entry && decimals === 0) ??
      refuse(`The comparison needs a set with a column "${valueAt}" of whole numbers.`);
    valueAt = (row) => values[row];
  }
  const values = new Float64Array(slots);
  for (let slot = 0; slot < slots; slot++) {
    if (entries[slot] < 0) continue;
    const value = valueAt(entries[slot]);
    if (typeof value !== 'bigint' && !Number.isInteger(value)) {
      refuse('Only integers can be compared.');
    }
    values[slot] = Math.max(-FAR, Math.min(FAR, Number(value)));
  }
  return values;
}

function lazy<T>(make: () => T): () => T {
  let made: T | undefined;
  return () => (made ??= make());
}
