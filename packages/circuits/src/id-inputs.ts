import {
  checkKeys,
  parseDecimal,
  PepsiError,
  type BatchContext,
  type ClientContext,
  type Context,
  type Decimal,
  type Encoded,
  type Encrypted,
} from 'pepsi-psi/core';
import { DigitBlock } from './digit-block.js';

/**
 * A whole number that the client has for each id: its width in bits, from 1 to 32. With a `window`, it
 * is the start of a range of that length, for {@link within}.
 */
export type IdField =
  | number
  | {
      /** The number's width. */
      readonly bits: number;
      /** The length of the range that it starts. */
      readonly window: number;
    };

/** A number of the client's, in the slot of each id. Other slots hold other numbers. */
export interface ClientNumber {
  /** For each digit from the lowest, and each value of it, a vector that is 1 where it has that value. */
  readonly digits: readonly (readonly Encrypted[])[];
}

/** The start of a range of the client's, divided by the range's length. */
export interface ClientWindow {
  /** The length. */
  readonly window: number;
  /** The quotient q, in the Gray code: q XOR ⌊q / 2⌋. */
  readonly quotient: ClientNumber;
  /** The lowest bit of q. */
  readonly parity: ClientNumber;
  /** The remainder. */
  readonly remainder: ClientNumber;
}

/** What {@link idInputs} makes. */
export interface IdInputs<Fields> {
  /**
   * For the `encode` step to return. Each field takes a list with one number for each id that the
   * client gave, in that order. An id that is repeated must repeat its numbers.
   *
   * @throws {@link PepsiError} `INVALID_INPUT`.
   */
  encode(
    context: ClientContext<unknown, unknown>,
    lists: { readonly [Name in keyof Fields]: readonly Decimal[] | undefined },
  ): Encoded;
  /** In the `batch` step: each field of the batch's table. It is unpacked once, and checked with the codewords. */
  read(context: BatchContext<unknown>): {
    readonly [Name in keyof Fields]: Fields[Name] extends number ? ClientNumber : ClientWindow;
  };
}

const MAX_BITS = 32;
/** Combining this many digits is three products deep. */
const MAX_DIGITS = 8;

/** One number that is sent: a field, or a part of one with a window. */
interface Sent {
  readonly name: string;
  readonly base: number;
  readonly digits: number;
  readonly of: (value: number) => number;
}

/**
 * Numbers that the client has for each of its ids, packed as the bits of codewords are. They take all
 * of a function's inputs in the main circuit, and format version 3.
 *
 * @example
 * ```ts
 * import { cardinality, idInputs, lessThan } from 'pepsi-psi/circuits';
 * import { defineFunction } from 'pepsi-psi/core';
 *
 * const inputs = idInputs({ bid: 16 });
 *
 * // How many matches have a price above the client's bid.
 * export const outbid = defineFunction<object, { values: number[] }, number>({
 *   name: 'outbid',
 *   reads: ['values'],
 *   encode: (context) => inputs.encode(context, { bid: context.input?.values }),
 *   batch(context) {
 *     const isLow = lessThan(context, inputs.read(context).bid, 'price');
 *     return [context.circuit.multiply(context.match, isLow)];
 *   },
 *   finish: (context) => cardinality.finish({ ...context, options: {} }),
 *   decode: (outputs, context) =>
 *     cardinality.decode(outputs, { ...context, options: {}, input: undefined }),
 * });
 * ```
 * @throws {@link PepsiError} `INVALID_OPTION`.
 */
export function idInputs<Fields extends Readonly<Record<string, IdField>>>(
  fields: Fields,
): IdInputs<Fields> {
  const sent = Object.entries(fields).flatMap(([name, field]) => sentFor(name, field));
  // Numbers of one base share a block, in which their digits follow one another.
  const groups = [...new Set(sent.map(({ base }) => base))].map((base) =>
    sent.filter((each) => each.base === base),
  );

  function layOut(context: Context<unknown>): {
    blocks: DigitBlock[];
    firstInput: (table: number, block: number) => number;
  } {
    const blocks = groups.map(
      (group) => new DigitBlock(context, group[0].base, total(group.map(({ digits }) => digits))),
    );
    const sizes = blocks.map(({ periods }) => periods.length);
    // The planner counts inputs by the highest that table 0 reads, so that table comes last.
    const firstInput = (table: number, block: number): number =>
      (context.tables - 1 - table) * total(sizes) + total(sizes.slice(0, block));
    return { blocks, firstInput };
  }

  return {
    encode(context, lists) {
      checkKeys(lists, Object.keys(fields), 'the inputs for each id');
      const { blocks, firstInput } = layOut(context);
      const main = Array.from(
        { length: firstInput(0, blocks.length) },
        () => new Uint32Array(context.slots),
      );
      blocks.forEach((block, index) => {
        const byTable = Array.from({ length: context.tables }, (_, table) =>
          main.slice(firstInput(table, index), firstInput(table, index + 1)),
        );
        let first = 0;
        for (const { name, base, digits, of } of groups[index]) {
          const values = readList(context, name, lists[name], bitsOf(fields[name]));
          context.items.forEach((item, at) => {
            for (let digit = 0; digit < digits; digit++) {
              const value = Math.floor(of(values[at]) / base ** digit) % base;
              block.write(byTable[item.table], item, first + digit, value);
            }
          });
          first += digits;
        }
      });
      return { main };
    },

    read(context) {
      const { blocks, firstInput } = layOut(context);
      const unpack = (): Encrypted[] =>
        blocks.flatMap((block, index) => block.unpack(context, firstInput(context.table, index)));
      const bits = [...context.clientBits(JSON.stringify(fields), unpack)];
      const numbers = new Map(
        groups.flat().map((each) => {
          const digits = Array.from({ length: each.digits }, () => bits.splice(0, each.base));
          return [each, { digits }];
        }),
      );
      const entries = Object.entries(fields).map(([name, field]) => {
        const [first, parity, remainder] = sent
          .filter((each) => each.name === name)
          .map((each) => numbers.get(each)!);
        return [
          name,
          typeof field === 'number'
            ? first
            : { window: field.window, quotient: first, parity, remainder },
        ];
      });
      return Object.fromEntries(entries) as ReturnType<IdInputs<Fields>['read']>;
    },
  };
}

const total = (counts: readonly number[]): number => counts.reduce((sum, count) => sum + count, 0);

/** A code of the same width as a number, in which neighbours differ in one bit. */
export const grayCode = (value: number): number => (value ^ (value >>> 1)) >>> 0;

const bitsOf = (field: IdField): number => (typeof field === 'number' ? field : field?.bits);

function sentFor(name: string, field: IdField): Sent[] {
  const isUpTo = (count: number, most: number): boolean =>
    Number.isInteger(count) && count >= 1 && count <= most;
  const bits = bitsOf(field);
  if (!isUpTo(bits, MAX_BITS)) {
    throw new PepsiError('INVALID_OPTION', `The input "${name}" must have 1 to ${MAX_BITS} bits.`);
  }
  const number = (most: number, of: Sent['of']): Sent => {
    const width = most.toString(2).length;
    const digitBits = Math.min(width, Math.max(2, Math.ceil(width / MAX_DIGITS)));
    return { name, base: 2 ** digitBits, digits: Math.ceil(width / digitBits), of };
  };
  if (typeof field === 'number') return [number(2 ** bits - 1, (value) => value)];

  checkKeys(field, ['bits', 'window'], `the input "${name}"`);
  const { window } = field;
  if (!isUpTo(window, 2 ** bits)) {
    throw new PepsiError('INVALID_OPTION', `A window must be a whole number from 1 to 2^${bits}.`);
  }
  const quotientOf = (value: number): number => Math.floor(value / window);
  return [
    number(quotientOf(2 ** bits - 1), (value) => grayCode(quotientOf(value))),
    number(1, (value) => quotientOf(value) % 2),
    number(window - 1, (value) => value % window),
  ];
}

/** The number of each of the client's distinct ids. */
function readList(
  { items }: ClientContext<unknown, unknown>,
  name: string,
  list: readonly Decimal[] | undefined,
  bits: number,
): number[] {
  const refuse = (fault: string): never => {
    throw new PepsiError('INVALID_INPUT', `The input "${name}" ${fault}.`);
  };
  const count = total(items.map(({ positions }) => positions.length));
  if (!Array.isArray(list) || list.length !== count) {
    return refuse(`takes one number for each of ${count} ids (--client-value)`);
  }
  const at = (position: number): number =>
    wholeNumber(list[position] as Decimal, bits) ??
    refuse(
      `takes whole numbers from 0 to ${2 ** bits - 1}, and the value at position ${position + 1} is not one`,
    );
  return items.map(({ positions: [first, ...repeats] }) => {
    const other = repeats.find((position) => at(position) !== at(first));
    if (other !== undefined) {
      refuse(`differs for ids ${first + 1} and ${other + 1}, which are the same id`);
    }
    return at(first);
  });
}

function wholeNumber(given: Decimal, bits: number): number | undefined {
  try {
    const { units, decimals } = parseDecimal(given);
    const unit = 10n ** BigInt(decimals);
    const fits = units % unit === 0n && BigInt.asUintN(bits, units / unit) === units / unit;
    return fits ? Number(units / unit) : undefined;
  } catch {
    return undefined;
  }
}
