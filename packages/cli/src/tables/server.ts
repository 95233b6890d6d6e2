import { PepsiError, ServerSetBuilder } from 'pepsi-psi/core';
import type { ServerSet, ServerSetOptions } from 'pepsi-psi/core';
import { createIdFormat, type IdFormat } from 'pepsi-psi/ids';
import { saveItems, type ItemSink, type SavedSet } from 'pepsi-psi/store';
import { readRecords, type Reading, type RecordOptions } from 'pepsi-psi/tables';
import { DEFAULT_REGION, formatFor } from '#ids';
import type { Warn } from '../output/warn.js';
import { recordOptions, warnOfUnused, type ServerTableFlags } from './flags.js';
import { joinLabel, labelAnnotations } from './labels.js';

/** The same refusal, after a prefix that names the file. */
function prefixed(prefix: string, error: unknown): unknown {
  return error instanceof PepsiError ? new PepsiError(error.code, prefix + error.message) : error;
}

/**
 * Streams the items of a file or a folder into a builder or a store.
 *
 * @param columns - The set's name for each of the value columns.
 * @param isOneOfMany - Whether an earlier line that a conflict names may be in another file.
 */
export function addItems(
  path: string,
  options: RecordOptions,
  columns: readonly string[],
  sink: ItemSink,
  isOneOfMany = false,
): Promise<Reading> {
  const isBare = !options.labels?.length && columns.length === 0;
  return readRecords(path, options, ({ id, labels, values, file, line }) => {
    const item = isBare
      ? id
      : {
          id,
          label: joinLabel(labels),
          values: Object.fromEntries(columns.map((name, at) => [name, values[at]])),
        };
    try {
      sink.add(item, isOneOfMany || file !== path ? `line ${line} of ${file}` : line);
    } catch (error) {
      throw prefixed(`${path}, `, error);
    }
  });
}

/** The format of ids that a server's flags describe. */
export function idFormatOf({ ids, key, eitherKey, normalize, region }: ServerTableFlags): IdFormat {
  if (eitherKey && new Set(eitherKey).size !== 2) {
    throw new PepsiError('INVALID_OPTION', 'Give --either-key twice, for two different columns.');
  }
  const keyColumns = (eitherKey ?? key)?.length || 1;
  return createIdFormat({ ids, normalize, region, keyColumns, eitherKey: eitherKey !== undefined });
}

/** The reader's options for the file that a set is first made from. */
export function serverOptions(flags: ServerTableFlags, warn: Warn): RecordOptions {
  const idFormat = formatFor('building', idFormatOf(flags));
  return { ...recordOptions(flags, warn), idFormat, labels: flags.label, values: flags.value };
}

/** A server's file, to be read once. */
export class ServerFile {
  /** The options of its set. The reader has normalized the ids. */
  readonly options: ServerSetOptions;
  /** What was read, once it has been. */
  reading?: Reading;

  /** @throws {@link PepsiError} `INVALID_OPTION`. */
  constructor(
    readonly path: string,
    private readonly flags: ServerTableFlags,
    private readonly warn: Warn,
  ) {
    const { label = [], value: values = [], duplicates, labelBytes } = flags;
    const { ids, annotations } = idFormatOf(flags);
    const labels = label.length > 0;
    if (!labels && (labelBytes !== undefined || duplicates === 'keep-labels')) {
      const option = labelBytes === undefined ? '--duplicates keep-labels' : '--label-bytes';
      throw new PepsiError('INVALID_OPTION', `${option} needs --label.`);
    }
    const notes = { ...annotations, ...labelAnnotations(label) };
    this.options = {
      ids,
      annotations: notes,
      duplicates,
      labels,
      labelBytes,
      values,
      normalize: false,
    };
  }

  /** Reads it into a set in memory. */
  async build(): Promise<ServerSet> {
    const builder = new ServerSetBuilder(this.options);
    await this.#fill(builder);
    try {
      const set = builder.build();
      return { ...set, annotations: { ...set.annotations, ...this.#learned() } };
    } catch (error) {
      throw prefixed(`${this.path}: `, error);
    }
  }

  /** Reads it into a stored set, without ever holding all of it. */
  store(out: string, save = saveItems): Promise<SavedSet> {
    const options = { ...this.options, origin: this.path, annotate: () => this.#learned() };
    return save(out, (sink) => this.#fill(sink), options);
  }

  async #fill(sink: ItemSink): Promise<void> {
    const { path, flags, warn } = this;
    this.reading = await addItems(path, serverOptions(flags, warn), flags.value ?? [], sink);
    if (flags.region === undefined && this.reading.hasNationalNumbers) {
      warn(`${path}: numbers without a country code are read as ${DEFAULT_REGION}. See --region.`);
    }
  }

  #learned(): Record<string, string> {
    return this.reading!.learned(this.flags.shape ?? true);
  }
}

/**
 * Reads the server's file into a stored set. How its ids were normalized goes into the annotations.
 *
 * @param save - Stores the items.
 * @throws {@link PepsiError} `INVALID_INPUT` or `INVALID_OPTION`.
 */
export async function storeServerSet(
  path: string,
  out: string,
  flags: ServerTableFlags,
  warn: Warn,
  save = saveItems,
): Promise<SavedSet> {
  const file = new ServerFile(path, flags, warn);
  const saved = await file.store(out, save);
  warnOfUnused(flags, [file.reading!], warn);
  return saved;
}
