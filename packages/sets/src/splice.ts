import { PepsiError } from 'pepsi-psi/backend';
import { allocate } from './grow.js';
import { KEY_WORDS } from './keys.js';
import type { LabelColumn, ServerSet, ValueColumn } from './server-set.js';
import { checkSumRange, checkUnits } from './value-builder.js';

/** Consecutive rows of a set, from `start` up to `end`. */
export interface Run {
  readonly set: ServerSet;
  readonly start: number;
  readonly end: number;
}

/** The runs that make up a new set, in order. There can be millions, so they are not stored. */
export type Runs = () => Iterable<Run>;

function spliceLabels(runs: Runs, size: number, { limit, lists }: LabelColumn): LabelColumn {
  const offsets = allocate(Float64Array, size + 1);
  let row = 0;
  for (const { set, start, end } of runs()) {
    const from = set.labels!.offsets;
    for (let at = start; at < end; at++, row++) {
      const length = from[at + 1] - from[at];
      if (length > limit) {
        const message = `The set has a label of ${length} bytes, so its limit cannot be ${limit}.`;
        throw new PepsiError('INVALID_INPUT', message);
      }
      offsets[row + 1] = offsets[row] + length;
    }
  }
  const bytes = allocate(Uint8Array, offsets[size]);
  row = 0;
  for (const { set, start, end } of runs()) {
    const from = set.labels!;
    bytes.set(from.bytes.subarray(from.offsets[start], from.offsets[end]), offsets[row]);
    row += end - start;
  }
  return { offsets, bytes, limit, lists };
}

function spliceValues(runs: Runs, size: number, format: ValueColumn, index: number): ValueColumn {
  const column = { ...format, values: allocate(BigInt64Array, size) };
  let row = 0;
  for (const { set, start, end } of runs()) {
    const { values, decimals } = set.values[index];
    const scale = 10n ** BigInt(format.decimals - decimals);
    for (let at = start; at < end; at++) {
      column.values[row++] = checkUnits(values[at] * scale, column);
    }
  }
  checkSumRange(column);
  return column;
}

/**
 * Joins runs of rows, which have no id in common, into a set.
 *
 * @param shape - Gives the label limit and the decimals, which are at least those of every run.
 * @throws {@link PepsiError} `INVALID_INPUT` if a label or a sum does not fit.
 */
export function spliceSets(runs: Runs, shape: ServerSet): ServerSet {
  const words = KEY_WORDS[shape.ids];
  let size = 0;
  for (const { start, end } of runs()) size += end - start;
  const keys = allocate(Uint32Array, size * words);
  let row = 0;
  for (const { set, start, end } of runs()) {
    keys.set(set.keys.subarray(start * words, end * words), row * words);
    row += end - start;
  }
  return {
    ids: shape.ids,
    size,
    keys,
    ...(shape.labels && { labels: spliceLabels(runs, size, shape.labels) }),
    values: shape.values.map((format, index) => spliceValues(runs, size, format, index)),
    annotations: shape.annotations,
  };
}
