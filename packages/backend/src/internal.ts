/** What the library's own parts share. Users cannot import it. */
export { checkScalar } from './checks.js';
export { canonicalJson } from './json.js';
export { centerMod, invertMod, isPrime } from './modular.js';
export { importReference, withOwnSource } from './source.js';
