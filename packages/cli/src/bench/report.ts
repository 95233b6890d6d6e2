import { csvRow } from '../output/csv.js';
import { formatBytes, formatSeconds, formatTable } from '../output/format.js';
import type { Row } from './isolate.js';
import type { Case, Figures } from './measure.js';

/** What tells one row from another, with its heading. */
const SETTINGS = {
  function: 'function',
  ids: 'ids',
  serverSize: 'n',
  clientSize: 'm',
  circuitPrivacy: 'privacy',
  codewordCheck: 'check',
  backend: 'backend',
  kernel: 'kernel',
  threads: 'threads',
  cacheBytes: 'cache',
} satisfies Partial<Record<keyof Case, string>>;

const FIGURES = {
  slots: 'N',
  hammingWeight: 'h',
  codeLength: 'ℓ',
  segments: 'g',
  serverSeconds: 'server',
  speedup: 'speed-up',
  clientSeconds: 'client',
  prepareSeconds: 'prepare',
  requestBytes: 'request',
  keyBytes: 'keys',
  responseBytes: 'response',
  peakMemoryBytes: 'memory',
  multiplyPlain: 'plain ×',
  multiply: 'cipher ×',
  lookup: 'lookups',
  rotate: 'rotations',
  matcher: 'matcher',
} satisfies Record<Exclude<keyof Figures, keyof Case> | 'speedup', string>;

type Cells = Record<string, string | number | boolean | undefined>;

/** Flat records, each with its speed as a multiple of the first measured row's. */
export function toRecords(rows: readonly Row[]): Cells[] {
  const first = rows.find((row) => 'serverSeconds' in row);
  return rows.map((row) => {
    const speedup =
      first && 'serverSeconds' in row ? first.serverSeconds / row.serverSeconds : undefined;
    const all = { ...row, speedup } as unknown as Cells;
    const keys = [...Object.keys(SETTINGS), ...Object.keys(FIGURES), 'skipped'];
    return Object.fromEntries(keys.map((key) => [key, all[key]]));
  });
}

/** The records as CSV, in bytes and seconds. */
export function toCsv(records: readonly Cells[]): string {
  const cells = records.map((record) => Object.values(record).map((value) => String(value ?? '')));
  return [Object.keys(records[0]), ...cells].map(csvRow).join('\n');
}

/** The records side by side for reading, under the settings that they all share. */
export function toText(records: readonly Cells[]): string {
  const varies = ([key]: [string, string]): boolean =>
    key === 'backend' || records.some((record) => record[key] !== records[0][key]);
  const settings = Object.entries(SETTINGS);
  const common = settings.filter((setting) => !varies(setting));
  const columns = [...settings.filter(varies), ...Object.entries(FIGURES)];
  const reasons = new Set(
    records.flatMap(({ skipped }) => (skipped ? [`Skipped: ${skipped}`] : [])),
  );
  return [
    `${common.map(([key, heading]) => `${heading} ${show(key, records[0][key])}`).join(', ')}`,
    formatTable([
      columns.map(([, heading]) => heading),
      ...records.map((record) => columns.map(([key]) => show(key, record[key]))),
    ]),
    [...reasons, 'Every result was checked against cleartext.'].join('\n'),
  ].join('\n\n');
}

function show(key: string, value: Cells[string]): string {
  if (typeof value === 'boolean') return value ? 'on' : 'off';
  if (typeof value !== 'number') return value ?? '-';
  if (key.endsWith('Seconds')) return formatSeconds(value);
  if (key.endsWith('Bytes')) return formatBytes(value);
  return key === 'speedup' ? `${value.toFixed(2)}×` : String(value);
}
