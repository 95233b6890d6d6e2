import { checkKeys, PepsiError, type IdKind } from 'pepsi-psi/core';
import {
  DEFAULT_REGION,
  EITHER_KEY_NOTE,
  isPhone,
  MAX_KEY_COLUMNS,
  normalizersOf,
  parseNormalizer,
} from '#spelling';
import { quote, type IdParts, type NormalizerName } from '#spelling';

/** What a server publishes about its ids. A set is one, and so is a plan. */
export interface IdFormat {
  /** How the ids are compared. */
  readonly ids: IdKind;
  /** The public notes, which hold the rules. Without any, ids are taken as they are. */
  readonly annotations: Readonly<Record<string, string>>;
}

/** The rules that a server chooses. */
export interface IdFormatOptions {
  /** Default: `'text'`. */
  readonly ids?: IdKind;
  /** One normalizer for all the columns of the key, or one for each. Default: `'default'`. */
  readonly normalize?: NormalizerName | readonly NormalizerName[];
  /** The number of columns that make an id. Default: 1. */
  readonly keyColumns?: number;
  /**
   * Whether a row has two keys, of which either may match. Its id is then made by {@link eitherKey},
   * and `keyColumns` is 2. Default: `false`, so that all of a key's columns must match.
   */
  readonly eitherKey?: boolean;
  /** The country of phone numbers that have no country code. Default: `'US'`. */
  readonly region?: string;
}

function refuse(message: string): never {
  throw new PepsiError('INVALID_OPTION', message);
}

/**
 * The options that make a set publish its rules. `createServerSet` applies them to its ids, and
 * every client to what it is asked.
 *
 * @example
 * ```ts
 * import { createServerSet } from 'pepsi-psi/core';
 * import { createIdFormat } from 'pepsi-psi/ids';
 *
 * const format = createIdFormat({ normalize: 'email' });
 * const set = createServerSet(['Ann@Example.org', 'ann@example.org'], format);
 * console.log(set.size); // 1
 * ```
 * @throws {@link PepsiError} `INVALID_OPTION`.
 */
export function createIdFormat(options: IdFormatOptions = {}): IdFormat {
  checkKeys(options, ['ids', 'normalize', 'keyColumns', 'eitherKey', 'region'], 'a format of ids');
  const { ids = 'text', eitherKey = false, keyColumns = eitherKey ? 2 : 1, region } = options;
  if (typeof eitherKey !== 'boolean') refuse('eitherKey must be true or false.');
  if (eitherKey && keyColumns !== 2) refuse('Matching on either key takes two columns.');
  if (eitherKey && ids === 'uint32') refuse('--either-key needs --ids text.');
  const names = [options.normalize ?? 'default'].flat();
  const normalizers = names.map(
    (name) => parseNormalizer(String(name)) ?? refuse(`There is no normalizer ${quote(name)}.`),
  );
  const hasPhones = normalizers.some(isPhone);
  if (!Number.isInteger(keyColumns) || keyColumns < 1 || keyColumns > MAX_KEY_COLUMNS) {
    refuse(`A key has from 1 to ${MAX_KEY_COLUMNS} columns.`);
  }
  if (region !== undefined && !hasPhones) refuse('--region needs --normalize phone.');
  if (ids === 'uint32') {
    if (keyColumns > 1) refuse('A key of several columns needs --ids text.');
    if (names.some((name) => !['default', 'none', 'integer'].includes(name))) {
      refuse(`--normalize ${names.join()} needs --ids text.`);
    }
    return { ids, annotations: {} };
  }
  if (ids !== 'text') refuse('--ids is text or uint32.');
  if (names.length !== 1 && names.length !== keyColumns) {
    const flag = eitherKey ? '--either-key' : '--key';
    refuse(`--normalize takes one name, or one for each ${flag}, but has ${names.length}.`);
  }
  const annotations = {
    normalize: names.join(),
    keyColumns: String(keyColumns),
    ...(eitherKey && { [EITHER_KEY_NOTE]: 'true' }),
    ...(hasPhones && { region: region ?? DEFAULT_REGION }),
  };
  return { ids, annotations };
}

/**
 * What a set adds to its annotations once its ids have all been read with corrections allowed.
 *
 * @param census - One for each column, unless what the ids look like is kept private.
 */
export function learnedAnnotations(
  format: IdFormat,
  parts: IdParts,
  census: readonly { readonly shape?: string | undefined }[] = [],
): Record<string, string> {
  if (format.ids !== 'text') return {};
  const normalizers = normalizersOf(format);
  const learned = parts.learned(census.length > 0);
  // A set that is still called `phone` holds no number that release 0.1 misread, and says so.
  const { normalize = 'none' } = { ...format.annotations, ...learned };
  if (normalize.split(',').includes('phone')) learned.phoneVersion = '2';
  // The other normalizers say the shape themselves.
  const shapes = census.map((column, at) => {
    const { spelling, hash } = normalizers[at];
    const isOpen = !hash && ['default', 'lower', 'digest', 'none'].includes(spelling);
    return (isOpen && column.shape) || '';
  });
  if (shapes.some(Boolean)) learned.shape = shapes.join(';');
  return learned;
}
