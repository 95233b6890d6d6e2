/** The columns that follow the keys: read into memory, or left in the file. */
import type { LabelColumn, ServerSet, ValueColumn } from 'pepsi-psi/core';
import { dataSourceOf, toOffsets } from './data-file.js';
import type { Header } from './header.js';
import type { SectionReader } from './section-reader.js';

async function readLabels(reader: SectionReader, header: Header): Promise<LabelColumn | undefined> {
  if (header.labels === null) return undefined;
  const { limit, lists, bytes } = header.labels;
  const lengths = await reader.read(Uint16Array, header.size);
  const offsets = toOffsets(lengths, reader.allocate(Float64Array, header.size + 1));
  return { offsets, bytes: await reader.read(Uint8Array, bytes), limit, lists };
}

/** Reads the columns. */
export async function loadData(
  reader: SectionReader,
  header: Header,
): Promise<Pick<ServerSet, 'labels' | 'values'>> {
  const values: ValueColumn[] = [];
  for (const format of header.values) {
    values.push({ ...format, values: await reader.read(BigInt64Array, header.size) });
  }
  const labels = await readLabels(reader, header);
  return { ...(labels && { labels }), values };
}

/** In place of the columns: their formats, and where they are. */
export async function leaveData(reader: SectionReader, header: Header): Promise<object> {
  const { labels, values } = header;
  return {
    ...(labels && { labels: { limit: labels.limit, lists: labels.lists } }),
    values,
    dataSource: dataSourceOf(await reader.passData(header)),
  };
}

/** The memory that {@link loadData} takes: a label has an offset, and at first a length. */
export function dataBytesOf({ size, labels, values }: Header): number {
  return 8 * values.length * size + (labels ? 10 * size + labels.bytes : 0);
}
