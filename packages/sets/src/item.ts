import { PepsiError } from 'pepsi-psi/backend';
import type { Decimal } from './decimal.js';
import type { Id } from './server-set.js';

/** An id with what the server knows about it. All items of a set have the same parts. */
export interface ServerRecord {
  /** The id. */
  readonly id: Id;
  /** The label. A string is stored as UTF-8. */
  readonly label?: string | Uint8Array;
  /** Short for `values: { value }`. */
  readonly value?: Decimal;
  /** A number for each column. */
  readonly values?: Readonly<Record<string, Decimal>>;
}

/** One of a server's items: a bare id, or an id with a label or numbers. */
export type ServerItem = Id | ServerRecord;

/** Where an item came from, for error messages: a line number, or any description. */
export type Place = number | string;

/** An item in the one form that a builder works with. */
export interface ItemParts {
  readonly id: Id;
  readonly label?: Uint8Array;
  readonly values: Readonly<Record<string, Decimal>>;
}

const FIELDS = ['id', 'label', 'value', 'values'];
const NO_VALUES = Object.freeze({});
const utf8 = new TextEncoder();

function labelBytes(label: ServerRecord['label']): Uint8Array | undefined {
  if (label === undefined || label instanceof Uint8Array) return label;
  if (typeof label === 'string' && !/\p{Surrogate}/u.test(label)) return utf8.encode(label);
  throw new PepsiError('INVALID_INPUT', 'A label must be a well-formed string or a Uint8Array.');
}

/**
 * Takes an item apart.
 *
 * @throws {@link PepsiError} `INVALID_INPUT`.
 */
export function itemParts(item: ServerItem): ItemParts {
  if (typeof item !== 'object' || item === null) return { id: item, values: NO_VALUES };
  const unknown = Object.keys(item).find((field) => !FIELDS.includes(field));
  if (unknown !== undefined) {
    const message = `An item has no field "${unknown}". Known: ${FIELDS.join(', ')}.`;
    throw new PepsiError('INVALID_INPUT', message);
  }
  const { id, label, value, values = value === undefined ? NO_VALUES : { value } } = item;
  if (value !== undefined && item.values !== undefined) {
    throw new PepsiError('INVALID_INPUT', 'An item may have value or values, but not both.');
  }
  if (typeof values !== 'object' || values === null || Array.isArray(values)) {
    throw new PepsiError('INVALID_INPUT', "An item's values must be an object of numbers by name.");
  }
  return { id, label: labelBytes(label), values };
}

/** Names a place. A negative number is the position of an item that was given no place. */
export function describePlace(place: Place): string {
  if (typeof place === 'string') return place;
  return place < 0 ? `item ${-place}` : `line ${place}`;
}

/** The same refusal, starting with the place of the item that caused it. */
export function atPlace(error: unknown, place: Place): unknown {
  if (!(error instanceof PepsiError)) return error;
  return new PepsiError(error.code, `${describePlace(place)}: ${error.message}`);
}
