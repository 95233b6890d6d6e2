import { PepsiError } from 'pepsi-psi/backend';
import { isEitherKey } from '#spelling';
import { partsOf } from './data-source.js';
import { WEIGHT_COLUMN } from './either-key.js';
import { KeyIndex } from './key-index.js';
import { hasKeys } from './key-source.js';
import { KEY_WORDS } from './keys.js';
import { labelAt, splitLabelList } from './labels.js';
import { checkSetOptions } from './options.js';
import type { LabelColumn, ServerSet } from './server-set.js';
import { checkSumRange, type SumRange } from './value-builder.js';

function demand(condition: boolean, what: string): void {
  if (!condition) throw new PepsiError('INVALID_INPUT', `A server set must have ${what}.`);
}

function checkLabels(column: LabelColumn, size: number): void {
  const { offsets, bytes, limit, lists } = column;
  demand(bytes instanceof Uint8Array && offsets instanceof Float64Array, 'labels in typed arrays');
  demand(offsets[0] === 0 && offsets[size] === bytes.length, 'label offsets that span the bytes');
  for (let row = 0; row < size; row++) {
    const length = offsets[row + 1] - offsets[row];
    demand(Number.isInteger(length) && length >= 0 && length <= limit, 'no label over its limit');
    if (lists) demand(splitLabelList(labelAt(column, row)).length > 0, 'no empty list of labels');
  }
}

/**
 * Checks everything that a builder guarantees, for a set that came from somewhere else.
 *
 * @throws {@link PepsiError} naming the first rule that is broken.
 */
export function checkServerSet(set: ServerSet): void {
  demand(
    hasKeys(set) && Array.isArray(set.values) && set.annotations !== undefined,
    'keys, values and annotations, as createServerSet makes them',
  );
  const { ids, size, labels, values, annotations } = set;
  const formats = values.map(({ name, decimals }) => ({ name, decimals }));
  checkSetOptions({ ids, labelBytes: labels?.limit, values: formats, annotations });
  demand(
    isEitherKey(set) === (values.at(-1)?.name === WEIGHT_COLUMN),
    'the annotations that it was built with, which say whether its rows match on either key',
  );
  // Keys that are elsewhere are for their source to check.
  if (!set.keySource) {
    const { keys } = set;
    demand(Number.isInteger(size) && keys.length === size * KEY_WORDS[ids], 'a key for each item');
    demand(KeyIndex.areDistinct(KEY_WORDS[ids], keys), 'distinct ids');
  }
  if (!set.dataSource) checkData(set, []);
}

/**
 * Checks the labels and values that {@link checkServerSet} passes over because they are elsewhere.
 *
 * @param afterPart - Awaited after each part.
 * @throws {@link PepsiError} naming the first rule that is broken.
 */
export async function checkDataSource(
  set: ServerSet,
  afterPart: () => Promise<void>,
): Promise<void> {
  if (!set.dataSource) return;
  let ranges: SumRange[] = [];
  for await (const part of partsOf(set)) {
    ranges = checkData(part, ranges);
    await afterPart();
  }
}

function checkData({ size, labels, values }: ServerSet, before: readonly SumRange[]): SumRange[] {
  if (labels) checkLabels(labels, size);
  return values.map((column, at) => {
    demand(
      column.values instanceof BigInt64Array && column.values.length === size,
      'a number in each column for each item',
    );
    return checkSumRange(column, before[at]);
  });
}
