/**
 * BFV and BGV on openfhe-wasm, which the user builds: it is not on npm.
 *
 * OpenFHE does all the arithmetic. This adapter chooses its parameters, and keeps a peer's bytes
 * away from its parser: only residues cross the wire.
 *
 * @module pepsi-psi/backend-openfhe
 */
export { createOpenFhe, openfhe, type OpenFheOptions } from './openfhe.js';
export type { OpenFheParameters } from './parameters.js';
