import { PepsiError } from 'pepsi-psi/backend';
import { parseNormalizer, type NormalizerParts } from './names.js';
import { quote } from './text.js';

/** What a set or a plan publishes about its ids. */
export interface Format {
  readonly ids: 'text' | 'uint32';
  readonly annotations: Readonly<Record<string, string>>;
  /** Set where a server reads its own ids: see {@link formatFor}. */
  readonly use?: 'building' | 'updating';
}

/** The region of phone numbers without a country code, unless the user names one. */
export const DEFAULT_REGION = 'US';

/** The most columns that make an id. */
export const MAX_KEY_COLUMNS = 64;

/** Whether a normalizer reads phone numbers. */
export const isPhone = ({ spelling }: NormalizerParts): boolean => spelling.startsWith('phone');

/**
 * The normalizer of each column of a text id.
 *
 * @throws {@link PepsiError} `UNSUPPORTED` if the annotations ask for something unknown.
 */
export function normalizersOf({ annotations }: Format): NormalizerParts[] {
  const { normalize = 'none', keyColumns = '1' } = annotations;
  const known = normalize.split(',').map(parseNormalizer);
  const columns = /^[1-9]\d*$/.test(keyColumns) ? Number(keyColumns) : Infinity;
  if (columns > MAX_KEY_COLUMNS || ![1, columns].includes(known.length) || !known.every(Boolean)) {
    throw new PepsiError(
      'UNSUPPORTED',
      `The set's ids have ${quote(keyColumns)} columns normalized by ${quote(normalize)}, ` +
        'which this release cannot reproduce.',
    );
  }
  return Array.from({ length: columns }, (_, at) => (known[at] ?? known[0])!);
}

/**
 * The format under which a server reads its own ids. What an earlier release would spell otherwise
 * is corrected while a set is built, when it can still change its normalizer's name, and refused in
 * an update.
 */
export function formatFor(use: 'building' | 'updating', { ids, annotations }: Format): Format {
  return { ids, annotations, use };
}
