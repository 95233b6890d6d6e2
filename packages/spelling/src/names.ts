/** A way to bring a text id to one spelling. */
export type SpellingName =
  | 'default'
  | 'lower'
  | 'email'
  | 'phone'
  | 'phone-v2'
  | 'integer'
  | 'uuid'
  | 'digest'
  | 'none'
  | 'email-v2'
  | 'phone-v3'
  | 'phone-digits'
  | 'date';

/** A hash by which parties may already hold their ids. */
export type HashName = 'sha256' | 'sha512' | 'sha1' | 'md5';

/** A spelling, and optionally the hash that is then taken of it, as in `email+sha256`. */
export type NormalizerName = SpellingName | `${SpellingName}+${HashName}`;

/** Every {@link SpellingName}. A name never changes what it makes of an id that it accepts. */
export const SPELLINGS: readonly SpellingName[] = [
  'default',
  'lower',
  'email',
  'email-v2',
  'phone',
  'phone-v2',
  'phone-v3',
  'phone-digits',
  'date',
  'integer',
  'uuid',
  'digest',
  'none',
];

/** Every {@link HashName}. */
export const HASHES: readonly HashName[] = ['sha256', 'sha512', 'sha1', 'md5'];

/** A normalizer's name, taken apart. */
export interface NormalizerParts {
  readonly spelling: SpellingName;
  readonly hash?: HashName;
}

/** The parts of a normalizer's name, if there is such a normalizer. */
export function parseNormalizer(name: string): NormalizerParts | undefined {
  const [spelling, hash, ...rest] = name.split('+') as [SpellingName, HashName?];
  if (!SPELLINGS.includes(spelling) || rest.length > 0) return undefined;
  // Without its plus, a number would not be read as itself a second time.
  if (hash === undefined) return spelling === 'phone-digits' ? undefined : { spelling };
  // An id could not be told from its own hash.
  const isAmbiguous = spelling === 'digest' || (spelling === 'uuid' && hash === 'md5');
  return HASHES.includes(hash) && !isAmbiguous ? { spelling, hash } : undefined;
}
