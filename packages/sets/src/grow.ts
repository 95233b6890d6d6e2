import { PepsiError } from 'pepsi-psi/backend';

type Column = Uint8Array | Uint16Array | Int32Array | Uint32Array | Float64Array | BigInt64Array;

/** The longest typed array that Node 20 makes. */
export const MAX_COLUMN_LENGTH = 2 ** 32;

/**
 * Allocates a column.
 *
 * @throws {@link PepsiError} `LIMIT_EXCEEDED` if the platform refuses.
 */
export function allocate<T extends Column>(Type: new (length: number) => T, length: number): T {
  try {
    return new Type(length);
  } catch (cause) {
    const message = `The set is too large: a column of ${length} entries cannot be allocated.`;
    throw new PepsiError('LIMIT_EXCEEDED', message, { cause });
  }
}

/** The array itself if it has `length` entries, and otherwise a copy with room to spare. */
export function withRoom<T extends Column>(array: T, length: number): T {
  if (length <= array.length) return array;
  const Type = array.constructor as new (length: number) => T;
  const larger = allocate(Type, Math.max(length, Math.min(2 * array.length, MAX_COLUMN_LENGTH)));
  larger.set(array as never);
  return larger;
}
