import { PepsiError } from 'pepsi-psi/backend';
import type { LabelColumn } from './server-set.js';

/** In a list, each label follows its length, which takes this many bytes. */
export const LIST_PREFIX_BYTES = 2;

/** One row's label, as a view into the column. If `column.lists`, see {@link splitLabelList}. */
export function labelAt(column: LabelColumn, row: number): Uint8Array {
  return column.bytes.subarray(column.offsets[row], column.offsets[row + 1]);
}

/**
 * The labels of one id in a set built with `duplicates: 'keep-labels'`, in the order they were
 * added, as views into `bytes`.
 *
 * @throws {@link PepsiError} `MALFORMED_MESSAGE` if the bytes are not such a list.
 */
export function splitLabelList(bytes: Uint8Array): Uint8Array[] {
  const labels: Uint8Array[] = [];
  for (let at = 0; at < bytes.length;) {
    const start = at + LIST_PREFIX_BYTES;
    at = start > bytes.length ? start : start + bytes[at] + (bytes[at + 1] << 8);
    if (at > bytes.length) {
      throw new PepsiError('MALFORMED_MESSAGE', 'A list of labels ends in the middle of a label.');
    }
    labels.push(bytes.subarray(start, at));
  }
  return labels;
}
