/** What the library's own parts share. Users cannot import it. */
export { checkScalar } from './checks.js';
export { centerMod, invertMod, isPrime } from './modular.js';
export { withOwnSource } from './source.js';
