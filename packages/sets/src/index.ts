/**
 * A server's set in memory: how it is built, edited, checked and read. Nothing here knows of encryption.
 * `core` exports the public part.
 *
 * @module
 */
export { createServerSet, ServerSetBuilder } from './builder.js';
export {
  dataRead,
  guardSet,
  openData,
  partsOf,
  type Data,
  type DataReader,
} from './data-source.js';
export { formatDecimal, parseDecimal, type Decimal, type FixedPoint } from './decimal.js';
export { ServerSetEditor, type EditCounts, type EditOptions } from './editor.js';
export { givenColumns } from './either-key.js';
export { Excerpt, excerptRowBytes } from './excerpt.js';
export { allocate, MAX_COLUMN_LENGTH } from './grow.js';
export { atPlace, itemParts, type Place, type ServerItem, type ServerRecord } from './item.js';
export { KeyIndex } from './key-index.js';
export { hasKeys, KEY_CHUNK_ROWS, keysInMemory, openKeys, type KeyReader } from './key-source.js';
export { KEY_WORDS, writeKey } from './keys.js';
export { labelAt, splitLabelList } from './labels.js';
export { DUPLICATE_POLICIES, type DuplicatePolicy, type ServerSetOptions } from './options.js';
export { RevisionWatch } from './revision-watch.js';
export { idsOfRow, type RowIds } from './row-ids.js';
export {
  openLabel,
  OPRF_KEY_NOTE,
  OPRF_LISTS_NOTE,
  oprfKeyOf,
  OUTPUT_BYTES,
  SEAL_BYTES,
  sealLabel,
  writeStandIn,
} from './sealing.js';
export {
  ID_KINDS,
  MAX_LABEL_BYTES,
  type Id,
  type IdKind,
  type LabelColumn,
  type ServerSet,
  type ValueColumn,
  type ValueFormat,
} from './server-set.js';
export { isNormalizing, Speller } from './speller.js';
export { spliceSets, type Run } from './splice.js';
export { checkDataSource, checkServerSet } from './validate.js';
export { checkSumRange, checkUnits, type SumRange } from './value-builder.js';
