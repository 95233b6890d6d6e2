/** What the table reader, the store and the command need of ids. Users cannot import it. */
export { clockText, counted, DATE_ORDERS, DEFAULT_REGION, formatFor, HASHES } from '#spelling';
export { isEitherKey, joinParts, loadParts, momentText, parseNormalizer, quote } from '#spelling';
export { SCIENTIFIC, SPELLINGS, trim, type IdParts } from '#spelling';
export { ShapeCensus } from './census.js';
export { learnedAnnotations } from './format.js';
export { shapeOf } from './shapes.js';
