import { PepsiError, ServerSetBuilder } from 'pepsi-psi/core';
import type { ServerItem, ServerSet, ServerSetOptions } from 'pepsi-psi/core';
import { saveItems, type ItemSink, type SavedSet } from 'pepsi-psi/store';
import type { Warn } from '../output/warn.js';
import type { ServerTableFlags } from './flags.js';
import { DEFAULT_REGION, idFormatOf } from './id-rules.js';
import { readRecords, type RecordRequest } from './records.js';

/** The same refusal, after a prefix that names the file. */
function prefixed(prefix: string, error: unknown): unknown {
  return error instanceof PepsiError ? new PepsiError(error.code, prefix + error.message) : error;
}

/**
 * Streams a file's items into a builder or an editor.
 *
 * @param columns - The set's name for each of the request's value columns.
 */
export async function addItems(
  request: RecordRequest,
  columns: readonly string[],
  target: { add(item: ServerItem, line: number): unknown },
): Promise<void> {
  const isBare = request.label === undefined && columns.length === 0;
  await readRecords(request, ({ id, label, values, line }) => {
    const item = isBare
      ? id
      : { id, label, values: Object.fromEntries(columns.map((name, at) => [name, values[at]])) };
    try {
      target.add(item, line);
    } catch (error) {
      throw prefixed(`${request.file}, `, error);
    }
  });
}

/** The options of the set that a file gives, and the step that reads its items. */
function openServerFile(
  file: string,
  flags: ServerTableFlags,
  warn: Warn,
): [ServerSetOptions, (sink: ItemSink) => Promise<void>] {
  const { key: keys = [], label, value: values = [], duplicates, labelBytes } = flags;
  const format = idFormatOf(flags);
  if (label === undefined && (labelBytes !== undefined || duplicates === 'keep-labels')) {
    const option = labelBytes === undefined ? '--duplicates keep-labels' : '--label-bytes';
    throw new PepsiError('INVALID_OPTION', `${option} needs --label.`);
  }
  if (format.annotations.region !== undefined && flags.region === undefined) {
    warn(`${file}: numbers without a country code are read as ${DEFAULT_REGION}. See --region.`);
  }
  const labels = label !== undefined;
  return [
    { ...format, duplicates, labels, labelBytes, values },
    (sink) => addItems({ file, flags, format, keys, label, values, warn }, values, sink),
  ];
}

/**
 * Reads the server's file. How its ids were normalized goes into the set's annotations.
 *
 * @throws {@link PepsiError} `INVALID_INPUT` or `INVALID_OPTION`.
 */
export async function readServerSet(
  file: string,
  flags: ServerTableFlags,
  warn: Warn,
): Promise<ServerSet> {
  const [options, fill] = openServerFile(file, flags, warn);
  const builder = new ServerSetBuilder(options);
  await fill(builder);
  try {
    return builder.build();
  } catch (error) {
    throw prefixed(`${file}: `, error);
  }
}

/** As {@link readServerSet}, but into a stored set, without ever holding all of it. */
export async function storeServerSet(
  file: string,
  out: string,
  flags: ServerTableFlags,
  warn: Warn,
): Promise<SavedSet> {
  const [options, fill] = openServerFile(file, flags, warn);
  return saveItems(out, fill, { ...options, origin: file });
}
