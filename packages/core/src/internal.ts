/** What the library's own executors and transports need of core. Users cannot import it. */
export { isCircuitFunction } from './function/define.js';
export type { AnyFunction } from './function/definition.js';
export type { BatchRange } from './hashing/server-table.js';
export { peekFingerprint } from './messages/envelope.js';
export { isBackend } from './plan/options.js';
export type { Protocol } from './plan/protocol.js';
export { checkSignal } from './progress.js';
export { fromPortable, importReference, toPortable, type PortableProtocol } from './reference.js';
export { covers, Evaluation, type PartialResult } from './server/evaluation.js';
export type { Job, Outcome, Runner, Task } from './server/executor.js';
export { inline } from './server/inline.js';
export { openSite, reassign, type Site } from './server/site.js';
export { integer, validate } from './validate.js';
export { KEY_WORDS } from './set/keys.js';
export { DUPLICATE_POLICIES } from './set/options.js';
export { checkServerSet } from './set/validate.js';
