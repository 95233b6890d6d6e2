/** The rules by which a set spells its ids. `core` applies them, and `ids` offers them to users. */
export { DATE_ORDERS, type DateOrder } from './dates.js';
export { DIGEST_BYTES, digestInHex, hashInHex } from './digests.js';
export { EITHER_KEY_NOTE, isEitherKey, keysOfRow } from './either-key.js';
export { DEFAULT_REGION, formatFor, isPhone, MAX_KEY_COLUMNS, normalizersOf } from './format.js';
export { HASHES, parseNormalizer, SPELLINGS } from './names.js';
export type { HashName, NormalizerName, SpellingName } from './names.js';
export { joinParts, loadLibraries, loadParts, partsOf, type IdParts } from './parts.js';
export { counted, quote, SCIENTIFIC, trim } from './text.js';
export { clockText, momentText } from './times.js';
