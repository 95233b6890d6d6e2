/** What the library's own executors, stores and transports need of core. Users cannot import it. */

// Checking options
export { runOptions } from './function/steps.js';
export { checkSignal, pacer } from './progress.js';
export { functionSchema } from './function/schema.js';
export { backendSchema } from './schemas.js';
export { reusedMaskMessage } from './constant-weight/warnings.js';
export { MATCHERS } from './plan/problem.js';
export { MIN_SECURITY_BITS } from './security.js';
export { integer, validate } from './validate.js';

// Carrying messages
export { checkClientSize, listIds } from './client/ids.js';
export {
  checksumOf,
  DIGEST_BYTES,
  ENVELOPE_BYTES,
  fingerprintIn,
  FORMAT_VERSION,
  kindOf,
  readEnvelope,
  writeEnvelope,
  type MessageKind,
  type Stamp,
} from './messages/envelope.js';
export { adopt, MAX_PLAN_BYTES } from './planner/published.js';

// Evaluating elsewhere
export { importReference } from '#backend';
export { covers, type BatchRange } from './hashing/batch-range.js';
export type { Room } from './plan/matcher.js';
export { fromPortable, toPortable, type PortableProtocol } from './server/portable.js';
export { Evaluation, type PartialResult } from './server/evaluation.js';
export type { Job, Kept, Outcome, Runner, Task } from './server/executor.js';
export { inline } from './server/inline.js';
export { cpuQuota, defaultBudget, memoryLimit } from './server/memory-limit.js';
export { memorySchema } from './server/options.js';
export { openSite, reassign, restSite, type Site } from './server/site.js';

// Built-in functions
export { symmetric } from './function/symmetric.js';
export { interpolable, interpolableOf } from './function/interpolable.js';
export { allowEitherKey, readsOf, type AskedRow } from './function/either-key.js';

// Storing sets
export {
  allocate,
  atPlace,
  dataRead,
  DUPLICATE_POLICIES,
  guardSet,
  hasKeys,
  ID_KINDS,
  itemParts,
  KEY_CHUNK_ROWS,
  KEY_WORDS,
  KeyIndex,
  MAX_LABEL_BYTES,
  openData,
  openKeys,
  partsOf,
  RevisionWatch,
  writeKey,
  type DataReader,
  type KeyReader,
  MAX_COLUMN_LENGTH,
} from '#sets';
export { forOldFormats } from './plan/old-formats.js';
export { freshSeed } from './random.js';
export {
  checkDataSource,
  checkServerSet,
  checkSumRange,
  checkUnits,
  isNormalizing,
  Speller,
  spliceSets,
  type Run as RowRun,
  type SumRange,
} from '#sets';

// Sets whose rows match on either of two keys
export { isEitherKey } from '#spelling';
export { querySize } from './client/rows.js';
export { givenColumns, idsOfRow } from '#sets';

// Sets behind an oblivious PRF
export {
  openLabel,
  OPRF_KEY_NOTE,
  OPRF_LISTS_NOTE,
  OUTPUT_BYTES,
  SEAL_BYTES,
  sealLabel,
  writeStandIn,
} from '#sets';
