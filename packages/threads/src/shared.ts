import type { ServerSet } from 'pepsi-psi/core';
import { dataRead } from '#core';

type Column = Uint8Array | Uint32Array | Float64Array | BigInt64Array;

/** The same contents in memory that threads share: copied once, or not at all if already there. */
export function shareArray<T extends Column>(array: T): T {
  if (array.buffer instanceof SharedArrayBuffer) return array;
  const buffer = new SharedArrayBuffer(array.byteLength);
  new Uint8Array(buffer).set(new Uint8Array(array.buffer, array.byteOffset, array.byteLength));
  const Type = array instanceof Uint8Array ? Uint8Array : array.constructor;
  return new (Type as new (buffer: SharedArrayBuffer) => T)(buffer);
}

/** A set in shared memory, with only the data that a function reads. What is in a file stays there. */
export function shareSet(set: ServerSet, reads: readonly string[] = []): ServerSet {
  const { labels, values } = dataRead(set, reads);
  const shared = { ...set, ...(!set.keySource && { keys: shareArray(set.keys) }), labels, values };
  if (set.dataSource) return shared;
  return {
    ...shared,
    labels: labels && {
      ...labels,
      offsets: shareArray(labels.offsets),
      bytes: shareArray(labels.bytes),
    },
    values: values.map((column) => ({ ...column, values: shareArray(column.values) })),
  };
}
