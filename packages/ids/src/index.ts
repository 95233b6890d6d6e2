/**
 * Ids match only if they are equal, so both parties bring theirs to one spelling. A set publishes
 * its rules in its annotations. A server starts at {@link createIdFormat}. A client applies the rules
 * by itself, and {@link normalizeEach} shows what they make of its ids.
 *
 * It runs in a browser, and loads the metadata of phone numbers only for a set of phone numbers.
 *
 * @module pepsi-psi/ids
 */
export { eitherKey } from './either-key.js';
export { createIdFormat, type IdFormat, type IdFormatOptions } from './format.js';
export type { DateOrder, HashName, NormalizerName, SpellingName } from '#spelling';
export { isPlaceholder } from './placeholders.js';
export { loadIdRules, normalizeEach, normalizeIds } from './rules.js';
export type { IdRules, IdRulesOptions, NormalizedEntry, WrittenId } from './rules.js';
