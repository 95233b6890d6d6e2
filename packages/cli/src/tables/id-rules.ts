import { PepsiError, type Id, type ServerSet } from 'pepsi-psi/core';
import { quote } from '../output/format.js';
import type { ServerTableFlags } from './flags.js';
import { loadNormalizer, NORMALIZERS, trim, type NormalizerName } from './normalizers.js';
import { SCIENTIFIC } from './numbers.js';
import { CellError } from './problems.js';

/** What a server publishes about its ids, which is all that a client needs to spell its own. */
export type IdFormat = Pick<ServerSet, 'ids' | 'annotations'>;

/** Reads one cell of an id, which is not blank, or throws a {@link CellError}. */
export type IdPartReader = (cell: string) => Id;

/** The region of phone numbers without a country code, unless the user names one. */
export const DEFAULT_REGION = 'US';

const MAX_KEY_COLUMNS = 64;

/**
 * The format that a server's options describe.
 *
 * @throws {@link PepsiError} `INVALID_OPTION`.
 */
export function idFormatOf({
  ids = 'text',
  key = [],
  normalize,
  region,
}: ServerTableFlags): IdFormat {
  const refuse = (message: string): never => {
    throw new PepsiError('INVALID_OPTION', message);
  };
  const columns = Math.max(key.length, 1);
  const names = normalize ?? ['default'];
  if (region !== undefined && !names.includes('phone')) refuse('--region needs --normalize phone.');
  if (ids === 'uint32') {
    if (columns > 1) refuse('A key of several columns needs --ids text.');
    if (names.some((name) => name !== 'default' && name !== 'none')) {
      refuse(`--normalize ${names.join()} needs --ids text.`);
    }
    return { ids, annotations: {} };
  }
  if (names.length !== 1 && names.length !== columns) {
    refuse(`--normalize takes one name, or one for each --key, but has ${names.length}.`);
  }
  const annotations = {
    normalize: names.join(),
    keyColumns: String(columns),
    ...(names.includes('phone') && { region: region ?? DEFAULT_REGION }),
  };
  return { ids, annotations };
}

function checkNotRounded(text: string, advice = ''): void {
  if (!SCIENTIFIC.test(text)) return;
  throw new CellError(
    `${quote(text)} looks like a long id that a spreadsheet rounded to scientific notation. ` +
      `Export the column again, formatted as text.${advice}`,
  );
}

function readUint32(cell: string): number {
  const text = trim(cell);
  // Data frames write 7 as 7.0. With three zeros, the point could mark thousands.
  if (/^\d+(\.00?)?$/.test(text) && Number(text) <= 0xffffffff) return Number(text);
  checkNotRounded(text);
  throw new CellError(
    `${quote(text)} is not an integer from 0 to 4294967295. Other ids need --ids text.`,
  );
}

async function textReader(name: NormalizerName, region: string): Promise<IdPartReader> {
  const normalize = await loadNormalizer(name, region);
  if (normalize === undefined) {
    const message = `Unknown region ${quote(region)}. Use a country's two letters, such as GB.`;
    throw new PepsiError('INVALID_OPTION', message);
  }
  return (cell) => {
    if (/\p{Surrogate}/u.test(cell)) throw new CellError('The id holds half of a character.');
    if (name !== 'none') checkNotRounded(trim(cell), ' If it is the id, use --normalize none.');
    return normalize(cell);
  };
}

/**
 * A reader for each column of an id. A set without annotations was built in code, from exact
 * strings, so nothing is normalized.
 *
 * @param region - Replaces the server's region for numbers without a country code.
 * @throws {@link PepsiError} `UNSUPPORTED` if the annotations ask for something unknown.
 */
export async function idPartReaders(format: IdFormat, region?: string): Promise<IdPartReader[]> {
  if (format.ids === 'uint32') return [readUint32];
  const { normalize = 'none', keyColumns = '1' } = format.annotations;
  const names = normalize.split(',') as NormalizerName[];
  const columns = /^[1-9]\d*$/.test(keyColumns) ? Number(keyColumns) : Infinity;
  if (
    columns > MAX_KEY_COLUMNS ||
    (names.length !== 1 && names.length !== columns) ||
    !names.every((name) => NORMALIZERS.includes(name))
  ) {
    throw new PepsiError(
      'UNSUPPORTED',
      `The set's ids have ${quote(keyColumns)} columns normalized by ${quote(normalize)}, ` +
        'which this release cannot reproduce.',
    );
  }
  const where = region ?? format.annotations.region ?? DEFAULT_REGION;
  return Promise.all(
    Array.from({ length: columns }, (_, at) => textReader(names[at] ?? names[0], where)),
  );
}

/** One id from its columns. As a JSON array, ("ab", "c") and ("a", "bc") stay different. */
export function joinIdParts(parts: readonly Id[]): Id {
  return parts.length === 1 ? parts[0] : JSON.stringify(parts);
}
