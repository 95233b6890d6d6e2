/** What the library's own parts share. Users cannot import it. */
export { requireAddon } from './addon.js';
export { batchOf, describeMatrix } from './batch-matrix.js';
export type { Code, Column } from './batch-matrix.js';
export { checkScalar } from './checks.js';
export { encryptBlocks, keyStream } from './ciphers.js';
export { canonicalJson } from './json.js';
export { binomial, centerMod, invertMod } from './modular.js';
export { isPrime, powerMod } from './primes.js';
export { IN_NODE, requireFrom } from './node.js';
export { importReference, withOwnSource } from './source.js';
export { DISCOUNT_PER_LAYER } from './meter.js';
