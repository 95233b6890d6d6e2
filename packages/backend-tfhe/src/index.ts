/**
 * The adapter for TFHE-rs: one value in each ciphertext, and equality by a programmable bootstrap.
 *
 * A client needs the npm package `node-tfhe`, or `tfhe` in a browser. A server needs the addon that
 * `npm run build:tfhe` compiles. Neither is loaded before it is used.
 *
 * @module pepsi-psi/backend-tfhe
 */
export type { TfheParameters } from './parameters.js';
export { tfhe } from './tfhe.js';
